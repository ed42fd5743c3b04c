"""All that can be read, meshed and refused before anything is computed or written."""

from dataclasses import dataclass

import numpy as np

from fewave.forces.bodies import SlipBody, point_probe, point_probes, slip_bodies
from fewave.model import Model
from fewave.results.fingerprint import ground_fingerprint
from fewave.site.construction import InitialState, Progress, check_fill, construct
from fewave.site.deconvolution import deconvolution_place
from fewave.site.grading import GRADING
from fewave.site.limits import check_duration, check_memory
from fewave.site.motion import GroundMotion, given_motion
from fewave.site.site import Site, build_site
from fewave.solver.grid import Grid
from fewave.solver.probes import VelocityProbe
from fewave.solver.threads import available_cores

TARGET = ("deconvolution", "surface")  # the point at which a surface motion is wanted
WHOLE_MESH_BYTES = 100e6  # up to this, the accelerations of the whole mesh are kept for further slip bodies
LONGEST_FRAME_INTERVAL = 0.01  # s
FRAMES_PER_PERIOD = 16
LARGEST_KEPT_SITE = 500_000  # elements


@dataclass(frozen=True)
class Plan:
    site: Site
    given: GroundMotion
    bodies: dict[str, SlipBody]
    points: dict[tuple[str, str], VelocityProbe]
    warnings: list[str]
    grading: int

    @property
    def model(self) -> Model:
        return self.site.model

    @property
    def least_duration(self) -> float:
        return self.model.time.duration or self.given.duration


_last_site: dict[tuple[str, int], Site] = {}  # by the fingerprint of its ground, and its grading


def _site_of(model: Model, grading: int = GRADING) -> Site:
    """A series of runs on one ground meshes it, and solves its seepage, once."""
    key = ground_fingerprint(model), grading
    site = build_site(model, _last_site.get(key), grading)
    _last_site.clear()
    if site.elements <= LARGEST_KEPT_SITE:
        _last_site[key] = site
    return site


def plan_run(model: Model, grading: int = GRADING) -> Plan:
    if model.motion is None and model.time.duration is None:
        raise model.error("time.duration", "this value is missing; give it, or a [motion] to shake the ground with")
    given = given_motion(model)
    check_duration(model, model.time.duration or given.duration)
    site = _site_of(model, grading)
    check_memory(model, len(site.body.cells), "mesh")
    check_fill(site)
    points = {("points", name): probe for name, probe in point_probes(site).items()}
    if model.motion is not None and model.motion.location == "surface":
        points[TARGET] = point_probe(site, deconvolution_place(site))
    notices = [*site.mesh.notices, *getattr(site.water, "warnings", ())]
    return Plan(site, given, slip_bodies(site), points, [*model.doubts(), *notices], grading)


def silent(task: str, share: float) -> None:
    """Shows no progress."""


def build_initial_state(model: Model, threads: int | None = None, progress: Progress = silent) -> InitialState:
    """The state at rest, for `run(..., initial=...)` of every model with the same `ground_fingerprint`."""
    site = _site_of(model)
    check_fill(site)
    return construct(site, Grid(site.body, threads or available_cores()), progress)


def frame_interval(motion: GroundMotion, resolved_frequency: float) -> float:
    """Between the velocities kept for further slip bodies: short enough for what the mesh carries of the signal."""
    if motion.horizontal is None:
        return LONGEST_FRAME_INTERVAL
    samples = motion.horizontal.acceleration
    energy = np.cumsum(abs(np.fft.rfft(samples)) ** 2)
    highest = np.fft.rfftfreq(len(samples), motion.horizontal.dt)[np.searchsorted(energy, 0.99 * energy[-1])]
    return min(LONGEST_FRAME_INTERVAL, 1 / (FRAMES_PER_PERIOD * max(min(highest, 4 * resolved_frequency), 1e-9)))


def kept_region(plan: Plan, frames: float) -> np.ndarray | None:
    """The lower left and upper right corner of the part in which further slip bodies may lie."""
    site, output = plan.site, plan.model.output
    if not output.chi_map or plan.given.horizontal is None:
        return None
    if plan.model.analysis == "lamellae" and plan.model.lamellae.foot == "slip":
        return None  # such lamellae belong to their own slip path
    whole = np.array([site.mesh.nodes.min(axis=0), site.mesh.nodes.max(axis=0)])
    if output.chi_region is not None and site.section is not None:
        return np.sort(output.chi_region, axis=0)
    if site.section is None or 4 * frames * len(site.mesh.nodes) <= WHOLE_MESH_BYTES:
        return whole
    rises = abs(np.diff(site.surface, axis=0))
    is_steep = rises[:, 1] * rises[:, 0].sum() > 0.5 * rises[:, 0] * rises[:, 1].sum()  # against the mean gradient
    marks = np.vstack(
        [site.surface[:-1][is_steep], site.surface[1:][is_steep], *(path.points for path in site.paths.values())]
    )
    if not len(marks):
        return np.array([[whole[0, 0], whole[1, 1] - np.ptp(whole[:, 1]) / 4], whole[1]])
    margin = max(np.ptp(marks[:, 1]), np.ptp(marks[:, 0]) / 4)
    return np.clip([marks.min(axis=0) - [2 * margin, margin], marks.max(axis=0) + 2 * margin], *whole)
