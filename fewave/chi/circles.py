"""Circles through the toe of a face, on a grid of exit points and depths."""

from dataclasses import dataclass

import numpy as np

import meshes
from fewave.section.faces import Face

SAMPLES = 256  # of the surface, along one circle
LOWEST_EXIT = 0.2  # of the face's height
DEEPEST = 1.5  # heights of the face
SHALLOWEST = 0.03  # of the greatest depth
TRIAL_SIDE = 24


@dataclass(frozen=True)
class Circles:
    """Grids are indexed [exit, depth]. A radius is NaN where no such circle lies in the ground."""

    toe: np.ndarray
    exits: np.ndarray  # (n, 2) upper ends, away from the toe
    depths: np.ndarray  # the greatest thickness of a body, measured vertically
    centres: np.ndarray
    radii: np.ndarray

    @property
    def exist(self) -> np.ndarray:
        return np.isfinite(self.radii)


def toe_circles(surface: np.ndarray, face: Face, region: np.ndarray, count: int) -> Circles | None:
    """At least `count` circles within `region`, and not many more; None if there is no room for any."""
    span = _exit_span(surface, face, region)
    if span is None:
        return None
    deepest = DEEPEST * face.height
    for _ in range(2):
        trial = _grid(surface, face, region, span, deepest, TRIAL_SIDE)
        if not trial.exist.any():
            return None
        deepest = trial.depths[min(np.flatnonzero(trial.exist.any(axis=0))[-1] + 1, TRIAL_SIDE - 1)]
    side = max(int(np.sqrt(count / trial.exist.mean())), 2)
    while (circles := _grid(surface, face, region, span, deepest, side)).exist.sum() < count:
        side += 1 + side // 100
    return circles


def _exit_span(surface: np.ndarray, face: Face, region: np.ndarray) -> tuple[float, float] | None:
    """From low on the face to well behind the crest, for as long as the ground stays above the toe."""
    reach = face.crest[0] - face.toe_direction * max(2 * face.height, face.run / 2)
    x = np.linspace(face.toe[0], np.clip(reach, *region[:, 0]), 2001)[1:]
    level = meshes.ground_level(surface, x)
    is_high = (level >= face.toe[1] + LOWEST_EXIT * face.height) & (face.toe_direction * (x - face.toe[0]) < 0)
    if not is_high.any() or not region[0, 0] <= face.toe[0] <= region[1, 0]:
        return None
    first = int(np.argmax(is_high))
    is_beyond = ~is_high & (face.toe_direction * (x - face.crest[0]) < 0)
    last = int(np.argmax(np.append(is_beyond, True))) - 1
    return (float(x[first]), float(x[last])) if last > first else None


def _grid(
    surface: np.ndarray, face: Face, region: np.ndarray, span: tuple[float, float], deepest: float, side: int
) -> Circles:
    x = np.linspace(*span, side)
    exits, depths = np.column_stack([x, meshes.ground_level(surface, x)]), deepest * _shares(side)
    centres = np.array([_centres(surface, face.toe, end, depths, region) for end in exits])
    return Circles(face.toe, exits, depths, centres, np.linalg.norm(centres - face.toe, axis=-1))


def _shares(count: int) -> np.ndarray:
    """Of the greatest depth; closer together near the surface, where χ changes fastest."""
    return np.linspace(np.sqrt(SHALLOWEST), 1, count) ** 2


def _centres(
    surface: np.ndarray, toe: np.ndarray, end: np.ndarray, depths: np.ndarray, region: np.ndarray
) -> np.ndarray:
    left, right = sorted([toe[0], end[0]])
    top = meshes.ground_between(surface, left, right, SAMPLES)[:, 1].max()
    centres, _ = meshes.circles_by_thickness(surface, toe, end, depths, region[0, 1], SAMPLES)
    return np.where(top <= region[1, 1] + 5e-8 * np.linalg.norm(end - toe), centres, np.nan)
