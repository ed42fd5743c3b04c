"""One file for each material law, and what they share."""
