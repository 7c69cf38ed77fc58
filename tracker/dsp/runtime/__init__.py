"""What kernels are written with: compiling, the cache, records and SIMD."""
