"""Accelerogram files: one module for each family of formats, and `record` to choose among them."""
