"""The forces on slip bodies, and χ."""
