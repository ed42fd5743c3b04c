"""The state at rest: loads, supports and construction."""
