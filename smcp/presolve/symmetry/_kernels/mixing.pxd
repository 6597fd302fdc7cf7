from libc.stdint cimport uint64_t


cdef inline uint64_t mix(uint64_t v) noexcept nogil:
    """A bijection that scatters the bits, and keeps zero. The factor is 2^64 over the golden ratio."""
    v = (v ^ (v >> 32)) * <uint64_t>0x9E3779B97F4A7C15ULL
    v = (v ^ (v >> 29)) * <uint64_t>0x9E3779B97F4A7C15ULL
    return v ^ (v >> 32)
