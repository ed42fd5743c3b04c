"""Explicit plane-strain finite elements. The solver knows nothing of model files, results or plots."""
