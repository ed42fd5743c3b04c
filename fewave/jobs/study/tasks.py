"""What a worker does, on this machine or on another: build a ground, or shake it and check it."""

import dataclasses
import json
import zipfile
from pathlib import Path

import numpy as np

from fewave import __version__
from fewave.base.folder import atomic
from fewave.dynamics.plan import SiteCache, build_initial_state
from fewave.dynamics.rest.construction import InitialState, Stage
from fewave.jobs.run import run
from fewave.jobs.stability import check_stability
from fewave.model import Model
from fewave.study.outcome import Job

GROUND_VERSIONS = {"format_version": 2, "program_version": __version__}  # any other ground is built again


class Worker:
    """Each method is a task. The worker keeps its last site, as its next task is mostly on the same ground."""

    def __init__(self) -> None:
        self._sites = SiteCache()

    def compile_kernels(self) -> None:
        """Shake a small column, which leaves the solver's kernels in the disk cache for all other workers."""
        soil = {"model": "elastic", "vs": 200, "nu": 0.3, "density": 2000}
        ground = {"section": {"surface": 0, "base": -10}, "materials": {"soil": soil}, "mesh": {"size": 5}}
        shaking = {"motion": {"ricker": 10}, "slips": {"top": {"level": -5}}, "output": {"chi_map": False}}
        run(Model(analysis="column", **ground, **shaking), threads=1)

    def carry_out(self, job: Job, initial: InitialState | None, threads: int) -> None:
        """The folder is named after the model, so whatever else lies in it is damaged and may be replaced."""
        result = run(
            job.model, job.folder, threads=threads, resume=True, force=True, initial=initial, sites=self._sites
        )
        checks = {key: check_stability(model, result, threads=threads).summary for key, model in job.checks.items()}
        job.store(result.summary, checks)

    def store_ground(self, model: Model, path: Path, threads: int) -> None:
        """Build the state at rest, unless an earlier start of the study has left it."""
        if _stored_ground(path) is not None:
            return
        arrays = dataclasses.asdict(build_initial_state(model, threads, sites=self._sites))
        facts = json.dumps({**GROUND_VERSIONS, "stages": arrays.pop("stages")})
        path.parent.mkdir(exist_ok=True)
        with atomic(path) as temporary:
            np.savez(temporary, facts=np.array(facts), **arrays)

    def shake_stored_ground(self, job: Job, path: Path, threads: int) -> None:
        self.carry_out(job, _stored_ground(path), threads)


def _stored_ground(path: Path) -> InitialState | None:
    try:
        with path.open("rb") as file, np.load(file) as archive:
            arrays = dict(archive)
        facts = json.loads(str(arrays.pop("facts")))
    except (OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile):
        return None
    if not GROUND_VERSIONS.items() <= facts.items():
        return None
    return InitialState(**arrays, stages=tuple(Stage(**stage) for stage in facts["stages"]))
