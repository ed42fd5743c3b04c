"""A run from end to end: model, mesh, state at rest, shaking, forces, result."""
