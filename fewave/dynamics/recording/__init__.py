"""What is read off a running simulation: forces on slip bodies, motion at points, and frames."""
