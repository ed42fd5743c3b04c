"""Static equilibrium on the kernels that also shake the ground."""
