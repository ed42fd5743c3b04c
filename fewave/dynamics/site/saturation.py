"""How much of each element lies below the water table."""

import numpy as np


def wet_shares(heads: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """From the nodes' pressure heads, taken as linear over the four triangles around an element's centre."""
    wet_corners = (heads > 0)[cells].sum(axis=1)
    shares = (wet_corners == 4).astype(float)
    crossed = np.flatnonzero((wet_corners > 0) & (wet_corners < 4))
    corners = heads[cells[crossed]]
    is_edge = cells[crossed] != np.roll(cells[crossed], -1, axis=1)
    centre = np.broadcast_to(np.average(corners, axis=1, weights=is_edge)[:, None], corners.shape)
    low, middle, high = np.sort([corners, np.roll(corners, -1, axis=1), centre], axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        one_wet, one_dry = high**2 / ((high - middle) * (high - low)), 1 - low**2 / ((middle - low) * (high - low))
    in_triangle = np.select([high <= 0, low >= 0, middle <= 0], [0, 1, one_wet], one_dry)
    shares[crossed] = np.average(in_triangle, axis=1, weights=is_edge)
    return shares
