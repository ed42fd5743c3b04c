"""The names that the kernels share with the code that calls them."""

import math
from enum import IntEnum
from typing import NamedTuple


class Method(IntEnum):
    FELLENIUS = 0
    BISHOP = 1
    SPENCER = 2
    BOROWICKA = 3
    FROEHLICH = 4
    MOELLER = 5
    KREY = 6
    VISCHER = 7
    MORGENSTERN_PRICE = 11
    JANBU = KREY
    # Second forms, which are reported beside their method.
    SWEDISH = 8
    FROEHLICH_FELLENIUS = 9
    VISCHER_FELLENIUS = 10

    @classmethod
    def named(cls, name: str) -> "Method":
        return cls[name.upper().replace("-", "_")]


class Status(IntEnum):
    """What became of a surface. Only OK can be the result of a search; STEEP and UNPHYSICAL come with a value."""

    OK = 0
    OUTSIDE = 1
    SHALLOW = 2
    NO_DRIVE = 3
    STEEP = 4
    NOT_CONVERGED = 5
    SEVERAL_SOILS = 6
    NO_COEFFICIENT = 7
    NO_YIELD = 8
    UNPHYSICAL = 9


REASONS = {
    Status.OUTSIDE: "it leaves the ground or the search region",
    Status.SHALLOW: "it is shallower than the least depth",
    Status.NO_DRIVE: "nothing drives the body towards its toe",
    Status.STEEP: "it is too steep at one end for the method, whose normal forces grow without bound there",
    Status.NOT_CONVERGED: "the method finds no equilibrium",
    Status.SEVERAL_SOILS: "the method needs one friction angle along the whole arc",
    Status.NO_COEFFICIENT: "the run kept no accelerations for this body",
    Status.NO_YIELD: "no horizontal load makes it slide",
    Status.UNPHYSICAL: "its only equilibrium pulls on a base so hard that the shear there drives the body",
}


class Reading(IntEnum):
    """Which sudden stress the pore water takes its share pu of."""

    VERTICAL = 0  # A: Goldscheider
    HORIZONTAL = 1  # B: Triantafyllidis (2013), section 1.3
    WATER_ALONE = 2  # B′


class Loads(NamedTuple):
    """What acts on every surface, apart from its own earthquake."""

    lake_drop: float = 0.0  # m
    drawn_level: float = math.inf  # of the lake after a staged drawdown
    drawdown: float = 0.0  # m: how far it falls to that level
    checks_favourable: bool = False  # whether variable surcharge is also tried without its favourable part
    crack_depth: float = 0.0  # m
    crack_filling: float = 0.0
    pu_fall: float = 0.7
    reading: int = int(Reading.HORIZONTAL)


class Quake(NamedTuple):
    """The seismic coefficients of one body."""

    kh: float
    kv_first: float  # positive downward; the lower factor of the two counts
    kv_second: float


class Lake(NamedTuple):
    """Open water stands no higher than `ceiling`, and suddenly falls by `drop`."""

    ceiling: float
    drop: float


class Slicing(NamedTuple):
    slices: int  # a polyline gets at least this many slices; a circle comes as that many chords
    tolerance: float  # m: how far a surface may leave the ground
    min_depth: float  # m


class Circle(NamedTuple):
    x: float
    y: float
    radius: float
