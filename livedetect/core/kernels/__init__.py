"""The means to write kernels, which are the functions that numba compiles."""
