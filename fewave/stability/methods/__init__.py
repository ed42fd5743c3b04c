"""Slices, and the methods that give one surface its factor of safety or its sliding displacement."""
