"""The tasks of a dask worker. Each works in a scratch folder, and returns a text in place of raising an error."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from distributed import get_worker

from fewave import __version__
from fewave.base.errors import ComputationError
from fewave.dynamics.plan import build_initial_state
from fewave.dynamics.rest.construction import InitialState
from fewave.jobs.study.shipping import Files, Parcel, results_in
from fewave.jobs.study.tasks import Worker
from fewave.jobs.study.worker import describe
from fewave.study.outcome import Job


@contextmanager
def _scratch(version: str) -> Iterator[Path]:
    """Dask clears its own folder, also that of a worker which was killed."""
    if version != __version__:
        raise ComputationError(f"a worker has fewave {__version__} and the study {version}; install the same on all")
    with tempfile.TemporaryDirectory(prefix="fewave-", dir=get_worker().local_directory) as folder:
        yield Path(folder).absolute()


def build_ground(version: str, parcel: Parcel, contents: dict[str, Files], threads: int) -> InitialState | str:
    try:
        with _scratch(version) as folder:
            return build_initial_state(parcel.unpack(contents, folder), threads)
    except Exception as error:
        return describe(error)


def shake(
    version: str,
    key: str,
    parcels: tuple[Parcel, dict[str, Parcel]],
    contents: dict[str, Files],
    ground: InitialState | str | None,
    earlier: Files,
    threads: int,
) -> Files | str:
    """`parcels` are the run's model and those of its checks; `earlier` is its result if only a check is missing."""
    if isinstance(ground, str):
        return ground
    try:
        with _scratch(version) as folder:
            checks = {check: parcel.unpack(contents, folder) for check, parcel in parcels[1].items()}
            job = Job(key, parcels[0].unpack(contents, folder), folder / key, checks)
            job.folder.mkdir()
            for name, content in earlier.items():
                (job.folder / name).write_bytes(content)
            Worker().carry_out(job, ground, threads)
            return results_in(job.folder)
    except Exception as error:
        return describe(error)
