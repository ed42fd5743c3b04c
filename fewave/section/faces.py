"""The faces of a ground surface: one for a slope, two for a dam or a pit."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

LEAST_HEIGHT = 0.2  # of the whole relief; a lower rise is roughness
FLAT = 0.25  # of a face's own gradient; flatter ground at its ends is not part of it


@dataclass(frozen=True)
class Face:
    toe: np.ndarray
    crest: np.ndarray
    toe_direction: int  # −1 or +1, along x

    @property
    def height(self) -> float:
        return float(self.crest[1] - self.toe[1])

    @property
    def run(self) -> float:
        return float(abs(self.crest[0] - self.toe[0]))


def faces_of(surface: np.ndarray) -> list[Face]:
    """From left to right; level ground has none."""
    relief = np.ptp(surface[:, 1])
    if relief <= 1e-6 * np.ptp(surface[:, 0]):
        return []
    turns = _turns(surface[:, 1], LEAST_HEIGHT * relief)
    return [_face(surface[first : last + 1]) for first, last in pairwise(turns)]


def _turns(levels: np.ndarray, least: float) -> list[int]:
    """Highs and lows in turn, each at least `least` above or below the one before."""
    start = int(np.argmax(np.maximum.accumulate(levels) - np.minimum.accumulate(levels) >= least))
    sign = 1 if levels[start] > levels[0] else -1
    turns = [int(np.argmin(sign * levels[:start])), start]
    for point in range(start + 1, len(levels)):
        onward = sign * (levels[point] - levels[turns[-1]])
        if onward > 0:
            turns[-1] = point
        elif onward <= -least:
            turns.append(point)
            sign = -sign
    return turns


def _face(stretch: np.ndarray) -> Face:
    toe_direction = -1 if stretch[0, 1] < stretch[-1, 1] else 1
    upwards = stretch[::-toe_direction]
    along, level = abs(upwards[:, 0] - upwards[0, 0]), upwards[:, 1]
    height = level[-1] - level[0]
    low, high = (int(np.argmax(level >= level[0] + share * height)) for share in (0.1, 0.9))
    gradient = (level[high] - level[low - 1]) / max(along[high] - along[low - 1], height)
    lead = level - FLAT * gradient * along
    middle = int(np.argmax(level >= level[0] + height / 2))
    return Face(upwards[np.argmin(lead[:middle])], upwards[middle + np.argmax(lead[middle:])], toe_direction)
