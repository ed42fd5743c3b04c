"""The compiled time loop and its parts."""
