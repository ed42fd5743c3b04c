"""Mesh files. Each format's module turns a file into a `Listing`, and `assembly` makes a checked mesh of that."""
