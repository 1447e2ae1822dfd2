from hitchcock.backends.native.types cimport Index, Real


# The cycle that an entering arc closes in the tree. The names are LEMON's.
cdef struct Cycle:
    Index in_arc  # the entering arc
    Index first  # flow goes down from `join` to `first`, along `in_arc`, and up from `second`
    Index second
    Index join  # the nearest common ancestor of `first` and `second`
    Index first_length  # the number of arcs from `first` up to `join`
    Index second_length
    Real delta  # the least residual capacity on the cycle
    Index u_out  # the node whose `pred` arc leaves, or -1 if `in_arc` goes to its other bound
    Index u_in  # the end of `in_arc` in the subtree of `u_out`
    Index v_in  # its other end
