"""One function for each command: check the folder, compute, store, report."""
