"""The model, meshed into the one body that the solver moves."""
