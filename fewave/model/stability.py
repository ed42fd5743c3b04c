"""The table `[stability]`."""

from fewave.model.table import Table
from fewave.model.units import Number


class Stability(Table):
    methods: tuple[str, ...] = ("bishop", "spencer")
    kh: Number = 0.0
    search: str = "circles"
