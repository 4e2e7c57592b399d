"""How perfexp compiles its kernels with numba, and keeps them on disk."""
