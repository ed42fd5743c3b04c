"""Vectors, tensors and the compile cache that all kernels are written on. It holds no mechanics."""
