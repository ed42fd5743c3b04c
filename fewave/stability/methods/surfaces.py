"""A batch of slip surfaces in the sliding frame."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fewave.section.outline import SlipPath


@dataclass(frozen=True, eq=False)
class Surfaces:
    direction: int  # in which the bodies slide: −1 or +1 in the model's x
    paths: np.ndarray  # [surface, corner from toe to head, x or y]; NaN where there is no such surface
    circles: np.ndarray  # [surface, centre x, centre y or radius]; NaN for polylines

    @classmethod
    def of_polylines(cls, direction: int, paths: np.ndarray) -> "Surfaces":
        return cls(direction, paths, np.full((len(paths), 3), np.nan))

    @classmethod
    def of_slip(cls, slip: SlipPath, direction: int, chords: int) -> "Surfaces":
        mirror = np.array([-direction, 1.0])
        path = np.ascontiguousarray((slip.points * mirror)[::-direction])
        if slip.centre is None or slip.radius is None:
            return cls.of_polylines(direction, path[None])
        centre = slip.centre * mirror
        first, last = (math.atan2(x, -y) for x, y in path[[0, -1]] - centre)
        angles = np.linspace(first, last, chords + 1)
        arc = centre + slip.radius * np.column_stack([np.sin(angles), -np.cos(angles)])
        arc[[0, -1]] = path[[0, -1]]
        if len(on_base := path[path[:, 1] == path[:, 1].min()]) == 2 and centre[1] - slip.radius < on_base[0, 1]:
            start, end = np.searchsorted(arc[:, 0], on_base[:, 0])  # the base cuts the circle off
            level = np.linspace(on_base[0], on_base[1], end - start + 2)
            arc = np.vstack([arc[:start], level, arc[end:][arc[end:, 0] > on_base[1, 0]]])
        return cls(direction, arc[None], np.array([[*centre, slip.radius]]))

    def __len__(self) -> int:
        return len(self.paths)

    def __getitem__(self, chosen: slice | np.ndarray | list[int]) -> "Surfaces":
        return Surfaces(self.direction, self.paths[chosen], self.circles[chosen])

    @property
    def are_circles(self) -> bool:
        return not np.isnan(self.circles).all()

    @property
    def is_cut_off(self) -> bool:
        """Whether the first surface is a circle that follows the base for more than a chord."""
        return self.are_circles and bool(np.count_nonzero(np.diff(self.paths[0, :, 1]) == 0) > 1)

    @property
    def points(self) -> np.ndarray:
        """The paths in the model's frame, from left to right."""
        return (self.paths * [-self.direction, 1])[:, :: -self.direction]

    @property
    def centres(self) -> np.ndarray:
        """In the model's frame."""
        return self.circles[:, :2] * [-self.direction, 1]

    @property
    def radii(self) -> np.ndarray:
        return self.circles[:, 2]

    def reversed(self) -> "Surfaces":
        """The same bodies, sliding the other way."""
        return Surfaces(-self.direction, self.paths[:, ::-1] * [-1.0, 1.0], self.circles * [-1.0, 1.0, 1.0])

    def describe(self) -> dict[str, Any]:
        """The first surface in the words of `[slips]`."""
        points, towards = self.points[0] + 0.0, "left" if self.direction < 0 else "right"
        if not self.are_circles:
            return {"polyline": points.tolist(), "towards": towards}
        circle = {"centre": self.centres[0].tolist(), "radius": float(self.radii[0])}
        return circle | {"through": points[[0, -1]].tolist(), "towards": towards}
