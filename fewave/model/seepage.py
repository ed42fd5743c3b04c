"""The table `[seepage]`."""

from fewave.model.table import Table
from fewave.model.units import Length


class Seepage(Table):
    left_level: Length | None = None
    right_level: Length | None = None
