"""What a worker does, on this machine or on another: build a ground, or shake it and check it."""

import dataclasses
import io
import json
from pathlib import Path

import numpy as np

from fewave import __version__
from fewave.base.errors import InputError
from fewave.base.folder import atomic
from fewave.base.progress import Progress, silent
from fewave.dynamics.plan import SiteCache, build_initial_state
from fewave.dynamics.rest.construction import InitialState, Stage
from fewave.dynamics.scheme import Scheme, stored_scheme
from fewave.jobs.run import run
from fewave.jobs.stability import check_stability
from fewave.model import Model
from fewave.model.fingerprint import run_fingerprint, site_fingerprint
from fewave.study.outcome import Job

GROUND_VERSIONS = {"format_version": 2, "program_version": __version__}  # any other ground is built again


class Worker:
    """Each method is a task. The worker keeps its last site, as its next task is mostly on the same ground."""

    def __init__(self, progress: Progress = silent) -> None:
        self._sites, self._progress = SiteCache(), progress

    def compile_kernels(self) -> None:
        """Shake a small column, which leaves the solver's kernels in the disk cache for all other workers."""
        soil = {"model": "elastic", "vs": 200, "nu": 0.3, "density": 2000}
        ground = {"section": {"surface": 0, "base": -10}, "materials": {"soil": soil}, "mesh": {"size": 5}}
        shaking = {"motion": {"ricker": 10}, "slips": {"top": {"level": -5}}, "output": {"chi_map": False}}
        run(Model(analysis="column", **ground, **shaking), threads=1)

    def carry_out(self, job: Job, initial: InitialState | None, threads: int) -> None:
        """The folder is named after the model, so any other result in it is damaged and may be replaced."""
        _refuse_changed_files(job.key, run_fingerprint(job.model))
        result = run(
            job.model,
            job.folder,
            threads=threads,
            resume=True,
            force=True,
            progress=self._progress,
            initial=initial,
            sites=self._sites,
            scheme=job.scheme,
        )
        _refuse_changed_files(job.key, result.fingerprint)
        checks = {key: check_stability(model, result, threads=threads).summary for key, model in job.checks.items()}
        if checks:
            _refuse_changed_files(job.key, run_fingerprint(job.model))
        job.store(result, checks)

    def build_ground(self, key: str, model: Model, scheme: Scheme, threads: int) -> InitialState:
        """`key` is the fingerprint that the site had when the study started."""
        _refuse_changed_files(key, site_fingerprint(model))
        ground = build_initial_state(model, threads, self._progress, self._sites, scheme)
        _refuse_changed_files(key, site_fingerprint(model))
        return ground

    def store_ground(self, job: Job, path: Path, threads: int) -> None:
        """Build the state at rest, unless an earlier start of the study has left it."""
        if _stored_ground(path, job.scheme) is not None:
            return
        arrays = dataclasses.asdict(self.build_ground(job.ground, job.model, job.scheme, threads))
        facts = {**GROUND_VERSIONS, "scheme": dataclasses.asdict(job.scheme), "stages": arrays.pop("stages")}
        path.parent.mkdir(exist_ok=True)
        with atomic(path) as temporary:
            np.savez(temporary, facts=np.array(json.dumps(facts)), **arrays)

    def shake_stored_ground(self, job: Job, path: Path, threads: int) -> None:
        self.carry_out(job, _stored_ground(path, job.scheme), threads)


def _refuse_changed_files(key: str, fingerprint: str) -> None:
    if not fingerprint.startswith(key):
        raise InputError(
            "a record, spectrum or mesh file of this run has changed since the study started; --resume goes on with "
            "the files as they are then"
        )


def _stored_ground(path: Path, scheme: Scheme) -> InitialState | None:
    """None if it is missing, of another scheme, or damaged, which the archive's checksums show."""
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        return None
    try:
        arrays = dict(np.load(io.BytesIO(content)))
        facts = json.loads(str(arrays.pop("facts")))
    except MemoryError:
        raise
    except Exception:  # the drive has no part in it any more
        return None
    if not GROUND_VERSIONS.items() <= facts.items() or stored_scheme(facts.get("scheme", {})) != scheme:
        return None
    return InitialState(**arrays, stages=tuple(Stage(**stage) for stage in facts["stages"]))
