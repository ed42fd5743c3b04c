"""The search for critical surfaces."""
