"""The ground's outline, its zones and the slip paths inside it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

import meshes
from fewave.model import Model
from fewave.model.geometry import Slip, Zone
from meshes.surface import without_repeats
from signals import SignalError


@contextmanager
def blaming(model: Model, key: str) -> Iterator[None]:
    """Report a fault that `meshes` or `signals` finds as bad input under `key`."""
    try:
        yield
    except (meshes.MeshError, SignalError) as error:
        raise model.error(key, error) from error


def _zones(model: Model, surface: np.ndarray | None) -> tuple[Zone, ...]:
    return model.layers if surface is None else model.zones_under(surface)


def zone_shapes(model: Model, surface: np.ndarray | None = None) -> list[meshes.Zone]:
    """`surface` is that of a mesh file."""
    return [
        meshes.Zone(
            polygon=None if zone.polygon is None else np.array(zone.polygon), below=zone.below, group=zone.group
        )
        for zone in _zones(model, surface)
    ]


def zone_materials(model: Model, surface: np.ndarray | None = None) -> np.ndarray:
    """For each zone, the position of its material in `model.materials`."""
    names = list(model.materials)
    return np.array([names.index(zone.material) for zone in _zones(model, surface)], np.int16)


@dataclass(frozen=True)
class SlipPath:
    points: np.ndarray  # (k, 2), left to right, from surface to surface
    centre: np.ndarray | None = None  # of a circle
    radius: float | None = None

    @property
    def toe_direction(self) -> int:
        """−1 if the lower end is the left one (or the ends are level), else +1."""
        return 1 if self.points[-1, 1] < self.points[0, 1] else -1


def slip_path(slip: Slip, surface: np.ndarray, base: float) -> SlipPath:
    """The part of a slip circle or polyline that lies in the ground. Raises MeshError if it leaves it."""
    if slip.level is not None:
        raise meshes.MeshError('level belongs to analysis = "column"; give a circle or a polyline')
    if slip.polyline is not None:
        path = SlipPath(meshes.polyline_path(surface, np.array(slip.polyline)))
    else:
        assert slip.radius is not None
        ends = None if slip.through is None else np.array(slip.through)
        centre = np.array(slip.centre) if ends is None else meshes.circle_through(ends[0], ends[1], slip.radius)[0]
        arc = meshes.circle_path(surface, centre, slip.radius, ends)
        path = SlipPath(_along_base(arc, base), np.asarray(centre), slip.radius)
    meshes.check_inside(path.points, base, surface)
    return path


def _along_base(arc: np.ndarray, base: float) -> np.ndarray:
    """A circle that the base cuts off follows the base."""
    if not len(below := np.flatnonzero(arc[:, 1] < base)):
        return arc
    first, last = max(below[0], 1), min(below[-1], len(arc) - 2)
    x = [np.interp(base, arc[[i, j], 1], arc[[i, j], 0]) for i, j in ((first, first - 1), (last, last + 1))]
    return without_repeats(np.vstack([arc[:first], [[x[0], base], [x[1], base]], arc[last + 1 :]]))


def slip_paths(model: Model, surface: np.ndarray, base: float) -> dict[str, SlipPath]:
    paths = {}
    for name, slip in model.slips.items():
        with blaming(model, f"slips.{name}"):
            paths[name] = slip_path(slip, surface, base)
    return paths
