cimport cython

from hitchcock.backends.native.types cimport Index, Real


@cython.final
cdef class Scanner:
    cdef object source, chunks
    cdef str text
    cdef Index at, current_line, line_start, count

    # The token that was scanned last. `indent` is -1 unless it begins its line.
    cdef str kind, word
    cdef Real value
    cdef Index line, indent

    cdef object scan(self)
    cdef object found(self, str kind, str word, Real value)
    cdef object skip_comment(self)
    cdef str comparison(self, Py_UCS4 first)
    cdef object label(self, Index start)
    cdef Real number(self, Index start) except -1.0
    cdef str name(self, Index start)
    cdef Index after_index(self, Index at, Py_UCS4 closing) except? -1
