"""All that can be read, meshed and refused before anything is computed or written."""

from dataclasses import dataclass

from fewave.base.limits import available_cores
from fewave.base.progress import Progress, silent
from fewave.dynamics.excitation.deconvolution import deconvolution_place
from fewave.dynamics.excitation.ground_motion import GroundMotion, given_motion
from fewave.dynamics.recording.bodies import SlipBody, point_probe, point_probes, slip_bodies
from fewave.dynamics.rest.construction import InitialState, check_fill, construct
from fewave.dynamics.scheme import CURRENT, Scheme
from fewave.dynamics.site.site import Meshed, Site, build_site
from fewave.dynamics.site.size_checks import check_duration, check_memory
from fewave.model import Model
from fewave.model.fingerprint import site_fingerprint
from fewave.solver.grid import Grid
from fewave.solver.kernels.probes import VelocityProbe

TARGET = ("deconvolution", "surface")  # the point at which a surface motion is wanted
LARGEST_KEPT_SITE = 500_000  # elements


@dataclass(frozen=True)
class Plan:
    site: Site
    given: GroundMotion
    bodies: dict[str, SlipBody]
    points: dict[tuple[str, str], VelocityProbe]
    warnings: list[str]

    @property
    def model(self) -> Model:
        return self.site.model

    @property
    def scheme(self) -> Scheme:
        return self.site.scheme

    @property
    def least_duration(self) -> float:
        return self.model.time.duration or self.given.duration


class SiteCache:
    """Lets a series of runs on one ground mesh it, and solve its seepage, once."""

    def __init__(self) -> None:
        self._last: dict[tuple[str, Scheme], Site] = {}

    def site_of(self, model: Model, scheme: Scheme = CURRENT) -> Site:
        key = site_fingerprint(model), scheme
        site = build_site(model, self._last.get(key), scheme)
        is_unchanged = site_fingerprint(model) == key[0]  # a mesh file may have been replaced meanwhile
        self._last = {key: site} if is_unchanged and site.elements <= LARGEST_KEPT_SITE else {}
        return site


def plan_run(
    model: Model, scheme: Scheme = CURRENT, sites: SiteCache | None = None, meshed: Meshed | None = None
) -> Plan:
    """`meshed` is that of a stopped run which is to go on."""
    if model.motion is None and model.time.duration is None:
        raise model.error("time.duration", "this value is missing; give it, or a [motion] to shake the ground with")
    given = given_motion(model, scheme)
    check_duration(model, model.time.duration or given.duration)
    site = build_site(model, None, scheme, meshed) if meshed else (sites or SiteCache()).site_of(model, scheme)
    check_memory(model, len(site.body.cells), "mesh")
    check_fill(site)
    points = {("points", name): probe for name, probe in point_probes(site).items()}
    if model.motion is not None and model.motion.location == "surface":
        points[TARGET] = point_probe(site, deconvolution_place(site))
    notices = [*site.mesh.notices, *getattr(site.water, "warnings", ())]
    return Plan(site, given, slip_bodies(site), points, [*model.input_warnings(), *notices])


def build_initial_state(
    model: Model,
    threads: int | None = None,
    progress: Progress = silent,
    sites: SiteCache | None = None,
    scheme: Scheme = CURRENT,
) -> InitialState:
    """The state at rest, for `run(..., initial=...)` of every model with the same `site_fingerprint` and scheme."""
    site = (sites or SiteCache()).site_of(model, scheme)
    check_fill(site)
    return construct(site, Grid(site.body, threads or available_cores()), progress)
