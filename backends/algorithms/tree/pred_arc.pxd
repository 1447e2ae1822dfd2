from hitchcock.backends.native.types cimport Real


# The basic arc that a node holds, with its column of the constraint matrix.
cdef struct PredArc:
    int arc
    int cycle_end  # the other end of a root's extra arc, and otherwise 0
    Real own_coef  # the arc's coefficient in the row of the node that holds it
    Real other_coef  # and in the row of its other end


# An arc's state: basic, or the directions in which a nonbasic arc's flow can move, as bits.
cdef enum:
    CAN_INCREASE = 1
    CAN_DECREASE = 2
    BASIC = 4
