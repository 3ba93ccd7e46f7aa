"""The ways in which functions are compiled. All cache their code and release the GIL."""

from numba import njit

compiled = njit(cache=True, nogil=True, error_model="numpy")

# Numba counts references to every array that is passed to a function, with atomic operations.
# Functions that allocate nothing can do without, which makes small kernels several times faster.
uncounted = njit(cache=True, nogil=True, error_model="numpy", _nrt=False)

# A tuple of arrays is passed field by field, which costs more than a short function's own work.
inlined = njit(cache=True, nogil=True, error_model="numpy", _nrt=False, forceinline=True)
