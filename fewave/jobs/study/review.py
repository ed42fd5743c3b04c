"""Reading every record and meshing every ground before anything runs, so that no fault waits for its turn."""

from collections.abc import Iterator
from dataclasses import dataclass

from fewave.base.limits import memory_needed
from fewave.base.progress import Progress
from fewave.dynamics.excitation.ground_motion import given_motion
from fewave.dynamics.plan import Plan, SiteCache, plan_run
from fewave.dynamics.recording.frames import LONGEST_FRAME_INTERVAL, kept_region
from fewave.dynamics.site.size_checks import check_duration
from fewave.model.fingerprint import digest
from fewave.model.study import Study
from fewave.model.table import unknown
from fewave.study.cases import Case
from fewave.study.limits import stored_bytes
from fewave.study.outcome import Job
from fewave.study.signal_sets import target_of


@dataclass(frozen=True)
class Size:
    memory: float  # bytes
    stored_bytes: float


def check_names(study: Study, cases: list[Case]) -> None:
    """Refuse published values and design points that name no slip or point, and a signal set that lacks a value."""
    for case in cases:
        target_of(study, case)
        model = case.runs[0].model
        for key in case.published:
            for group, names in (("slips", model.slips), ("points", model.points)):
                rest = key.removeprefix(f"{group}.")
                if rest != key and not any(rest.startswith(f"{name}.") for name in names):
                    reason = unknown(rest.partition(".")[0], names, group[:-1]) if names else f"it has no [{group}]"
                    raise study.error(f'case {case.name!r}: published."{key}"', reason)
    points = {name: None for case in cases for name in case.runs[0].model.points}
    for name in study.table.design.points or ():
        if name not in points:
            raise study.error("design.points", unknown(name, points, "point") if points else "there are no [points]")


def review(jobs: list[Job], progress: Progress) -> Iterator[Size]:
    """Each distinct site and each distinct motion is tried once. Seeds do not differ in what can be refused."""
    sites: dict[str, tuple[int, int, float]] = {}
    durations: dict[str, float] = {}
    meshed = SiteCache()
    for number, job in enumerate(jobs):
        progress("checking the models and the records", number / len(jobs))
        model = job.model
        values = model.values()
        motion = values.pop("motion", {})
        motion.pop("seed", None)
        site = digest([values, bool(motion), motion.get("location"), motion.get("x")])
        shaking = digest([motion, values["boundaries"], values["analysis"]])
        if site not in sites:
            plan = plan_run(model, job.scheme, meshed)
            state = max(soil.law.fields.length for soil in plan.site.body.soils)
            sites[site] = plan.site.elements, _nodes_in_frames(plan), memory_needed(plan.site.elements, state)
            durations[shaking] = plan.given.duration
        elif shaking not in durations:
            durations[shaking] = given_motion(model).duration
        (elements, nodes, memory), duration = sites[site], model.time.duration or durations[shaking]
        check_duration(model, duration)
        yield Size(memory, stored_bytes(model, elements, duration, 4 * nodes * duration / LONGEST_FRAME_INTERVAL))


def _nodes_in_frames(plan: Plan) -> int:
    region, nodes = (
        kept_region(plan.site, plan.given, plan.least_duration / LONGEST_FRAME_INTERVAL),
        plan.site.mesh.nodes,
    )
    return 0 if region is None else int(((nodes >= region[0]) & (nodes <= region[1])).all(axis=1).sum())
