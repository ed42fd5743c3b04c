"""χ of slip bodies that were not named before the run: single ones, and the map over depth and exit point."""
