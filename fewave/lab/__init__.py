"""Element tests of a model file's materials."""

from fewave.lab.element import ElementTest, element_test

__all__ = ["ElementTest", "element_test"]
