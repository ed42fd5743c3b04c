"""The design check: factors of safety, yield coefficients and sliding displacements."""
