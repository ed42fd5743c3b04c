"""Strain, stress and pore pressure at the points, and the peaks along the vertical through each of them."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

import meshes
from fewave.dynamics.recording.bodies import summed
from fewave.dynamics.site.resolution import Vertical, vertical_at
from fewave.dynamics.site.site import Site
from fewave.solver.kernels.probes import TractionProbe, VelocityProbe

MAX_PROFILES = 6
MAX_STATIONS = 48  # of one profile; the peaks are straight between them
QUANTITIES = ("shear_strain", "shear_stress", "excess_pore_pressure")


class Gauge(NamedTuple):
    """The rate of γxy is the x that `along_y` reads plus the y that `along_x` reads."""

    along_y: VelocityProbe
    along_x: VelocityProbe
    stress: TractionProbe  # on a vertical plane


class Profile(NamedTuple):
    x: float
    vertical: Vertical
    stations: np.ndarray  # the positions along the vertical of the cells that are watched


@dataclass(frozen=True)
class Gauges:
    """Profiles are named by their first point. The peaks of all their stations are kept one after the other."""

    points: dict[str, Gauge] = field(default_factory=dict)
    profiles: dict[str, Profile] = field(default_factory=dict)
    station_velocities: list[VelocityProbe] = field(default_factory=list)
    station_stresses: list[TractionProbe] = field(default_factory=list)


def gauges_of(site: Site) -> Gauges:
    model = site.model
    if not site.scheme.records_soil:
        return Gauges()
    is_column = model.analysis == "column"
    places: dict[float, str] = {}
    verticals = {x: vertical_at(site, x) for x in {x for x, _ in model.points.values()} | {site.surface[0, 0]}}
    points = {}
    for name, (x, y) in model.points.items():
        points[name] = _gauge(site, verticals[x], float(meshes.ground_level(site.surface, x)) - y)
        places.setdefault(x, name)
    profiles = {
        name: Profile(x, verticals[x], _stations(len(verticals[x].cells)))
        for x, name in ([(site.surface[0, 0], "column")] if is_column else list(places.items())[:MAX_PROFILES])
    }
    cells = [cell for profile in profiles.values() for cell in profile.vertical.cells[profile.stations]]
    corners = [np.unique(site.body.cells[cell]) for cell in cells]
    return Gauges(
        points,
        profiles,
        [VelocityProbe(nodes, np.full(len(nodes), 1 / len(nodes))) for nodes in corners],
        [TractionProbe(np.array([cell]), np.array([[1.0, 0.0]])) for cell in cells],
    )


def centre_depths(vertical: Vertical) -> np.ndarray:
    return np.cumsum(vertical.thickness) - vertical.thickness / 2


def _stations(cells: int) -> np.ndarray:
    """Closer together near the surface."""
    return (
        np.arange(cells)
        if cells <= MAX_STATIONS
        else np.unique(np.round(np.geomspace(8, cells + 7, MAX_STATIONS)).astype(int) - 8)
    )


def _gauge(site: Site, vertical: Vertical, depth: float) -> Gauge:
    """Straight between the centres of two elements of one soil, one above the other; else the element's own values."""
    body, last = site.body, len(vertical.cells) - 1
    position = np.interp(depth, centre_depths(vertical), np.arange(last + 1))
    upper = int(position)
    cells, shares = vertical.cells[[upper, min(upper + 1, last)]], np.array([upper + 1 - position, position - upper])
    if np.ptp(body.soil[cells]) or np.ptp(body.water_modulus[cells]):
        is_below = depth > vertical.thickness[: upper + 1].sum() * (1 + 1e-9)
        shares = np.array([not is_below, is_below], float)
    gradients = np.concatenate([body.gradients[cells], -body.gradients[cells]], axis=1) * shares[:, None, None]
    along_x, along_y = (
        VelocityProbe(*summed(body.cells[cells].ravel(), each.ravel())) for each in gradients.transpose(2, 0, 1)
    )
    return Gauge(along_y, along_x, TractionProbe(*summed(cells, shares[:, None] * [1.0, 0.0])))
