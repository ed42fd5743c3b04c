"""The model file: its tables, their units and their checks."""

from fewave.model.files import load, load_for_command, read_toml
from fewave.model.material import Material
from fewave.model.model import Model

__all__ = ["Material", "Model", "load", "load_for_command", "read_toml"]
