"""The built-in mesher."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from .mesh import Floats, Mesh
from .surface import as_polyline
from .zones import Zone


def column_levels(top: float, base: float, size: float, breaks: Sequence[float] = ()) -> Floats:
    """Node levels from the base up."""
    stops = np.unique([base, top, *(y for y in breaks if base < y < top)])
    parts = [np.linspace(a, b, max(1, int(np.ceil((b - a) / size - 0.25))) + 1)[1:] for a, b in pairwise(stops)]
    return np.concatenate([[base], *parts])


def generate(
    surface: ArrayLike, base: float, size: float, zones: Sequence[Zone] = (), levels: Sequence[float] = ()
) -> Mesh:
    """A mapped grid of quadrilaterals between the base and the surface."""
    ground = as_polyline(surface, "the surface")
    x = column_levels(ground[-1, 0], ground[0, 0], size, list(ground[:, 0]))
    rows = len(column_levels(ground[:, 1].mean(), base, size))
    y = np.linspace(base, np.interp(x, *ground.T), rows, axis=1)
    index = np.arange(y.size).reshape(y.shape)
    cells = np.stack([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]], axis=-1).reshape(-1, 4)
    return Mesh(np.column_stack([np.repeat(x, rows), y.ravel()]), cells)
