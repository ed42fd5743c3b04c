"""What the solver is given, and the arrays in which the kernels hold it."""
