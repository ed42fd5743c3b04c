"""The three ways to a dask scheduler: the user's own, one that workers join with a key, and one with SLURM jobs.

Whoever may talk to a scheduler can run any code on its workers. So those that are started here speak TLS on a port of
chance, with credentials that are made for one study, and have no dashboard.
"""

import ipaddress
import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from fewave.base.errors import ComputationError, InputError
from fewave.base.progress import Progress
from fewave.model.study import Slurm

try:
    from distributed import Client, LocalCluster, Security
except ImportError:
    raise InputError('a study on several machines needs dask; install it with pip install "fewave[cluster]"') from None

from fewave.jobs.study.cluster import Cluster, Scheduler

__all__ = ["Cluster", "connected", "listening", "on_slurm"]

CONNECT_TIMEOUT = 10  # s
KEY_FILE, SLURM_FOLDER = "workers.pem", "slurm"
NO_PAGE = "127.0.0.1:0"  # dask serves a page on its health even without a dashboard


def _patience(wait: float) -> Callable[[float | None], str | None]:
    reason = f"all workers are lost, and none has joined within {wait:g} s (--wait)"
    return lambda seconds: reason if seconds is not None and seconds >= wait else None


@contextmanager
def connected(address: str, wait: float, progress: Progress) -> Iterator[Scheduler]:
    """`address` may be a scheduler file. TLS is set in dask's own configuration. Closing a client cancels its tasks."""
    if not address.strip():
        raise InputError("--scheduler: the address is empty; give the one that `dask scheduler` prints")
    if "://" not in address and (address.endswith(".json") or os.path.isfile(address)):
        address = _address_in(Path(address))
    try:
        client = Client(address, timeout=CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        remedy = "give the address that `dask scheduler` prints"
        if address.startswith("tls://"):
            remedy += ", and name its certificates under distributed.comm.tls in dask's configuration"
        raise InputError(f"--scheduler: nothing answers at {address} ({error}); {remedy}") from None
    with client:
        if is_open_to_all(client.scheduler.address):
            progress("note: this scheduler runs the code of anyone who reaches its port; use TLS, or --listen", 0.0)
        yield Scheduler(client, _patience(wait))


def _address_in(path: Path) -> str:
    try:
        return str(json.loads(path.read_text(encoding="utf-8"))["address"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        reason = getattr(error, "strerror", None) or "it holds no address"
        raise InputError(f"--scheduler: {path}: {reason}; give the file that `dask scheduler` has written") from None


def is_open_to_all(address: str) -> bool:
    parts = urlsplit(address)
    try:
        is_local = ipaddress.ip_address(parts.hostname or "").is_loopback
    except ValueError:
        is_local = parts.hostname == "localhost"
    return parts.scheme in ("tcp", "ws") and not is_local


@contextmanager
def _temporary_credentials(folder: Path) -> Iterator[Security]:
    """One file that only its owner can read holds the certificate and its key, for every role."""
    try:
        made = Security.temporary().get_tls_config_for_role("worker")
    except ImportError:
        raise InputError('TLS needs cryptography; install it with pip install "fewave[cluster]"') from None
    key_file = folder.absolute() / KEY_FILE
    key_file.unlink(missing_ok=True)  # that of a study which was killed
    roles = [f"tls_{role}_{part}" for role in ("client", "scheduler", "worker") for part in ("cert", "key")]
    try:
        with open(key_file, "x", encoding="ascii", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            file.write(made["cert"] + made["key"])
        yield Security(require_encryption=True, **dict.fromkeys(["tls_ca_file", *roles], str(key_file)))
    finally:
        key_file.unlink(missing_ok=True)


@contextmanager
def listening(host: str, folder: Path, wait: float, progress: Progress) -> Iterator[Scheduler]:
    """Only workers that hold the key file can join. It is removed, and worthless, when the study ends."""
    if not host.strip():
        raise InputError("--listen: the name is empty; give that by which the other machines reach this one")
    with ExitStack() as stack:
        security = stack.enter_context(_temporary_credentials(folder))
        options = {"dashboard_address": NO_PAGE, "scheduler_kwargs": {"dashboard": False}, "security": security}
        try:
            cluster = stack.enter_context(LocalCluster(n_workers=0, host=host, protocol="tls://", **options))
        except (OSError, RuntimeError, ValueError) as error:
            raise InputError(f"--listen: cannot listen at {host} ({error}); give a name of this machine") from None
        client = stack.enter_context(Client(cluster, set_as_default=False))
        keys = " ".join(f"--tls-{what} {KEY_FILE}" for what in ("ca-file", "cert", "key"))
        command = f"dask worker {cluster.scheduler_address} --nworkers -1 --nthreads 1 {keys}"
        command += f" --no-dashboard --dashboard-address {NO_PAGE}"
        progress(f"note: copy {folder / KEY_FILE} to each machine, keep it secret, and start there:\n{command}", 0.0)
        yield Scheduler(client, _patience(wait))


@contextmanager
def on_slurm(settings: Slurm, folder: Path, threads: int, runs: int, progress: Progress) -> Iterator[Scheduler]:
    """The jobs are cancelled when the study ends. They read their credentials from the study's folder."""
    try:
        from dask_jobqueue import SLURMCluster
    except ImportError:
        raise InputError('SLURM needs dask-jobqueue; install it with pip install "fewave[cluster]"') from None
    if shutil.which("sbatch") is None:
        raise InputError("--scheduler slurm: there is no sbatch here; start the study on the cluster's login node")
    logs = folder.absolute() / SLURM_FOLDER
    for path in (str(logs), sys.executable):
        if not re.fullmatch(r"[\w./+@,=-]+", path):
            raise InputError(f"--scheduler slurm: {path} cannot stand in a job's script; avoid blanks and signs in it")
    with ExitStack() as stack:
        security = stack.enter_context(_temporary_credentials(folder))
        stack.callback(_remove_if_empty, logs)
        try:
            cluster = stack.enter_context(SLURMCluster(security=security, **_slurm_options(settings, logs, threads)))
        except (OSError, RuntimeError, ValueError) as error:
            raise InputError(f"--scheduler slurm: {error}; check [slurm] in the study") from None
        trial = _command("sbatch", "--test-only", script=cluster.job_script())
        if trial.returncode:
            raise InputError(f"--scheduler slurm: {' '.join(trial.stderr.split())}; check [slurm] in the study")
        client = stack.enter_context(Client(cluster, set_as_default=False))
        cluster.scale(jobs=min(settings.jobs, -(-runs // settings.workers)))
        cluster.sync(_submitted, cluster)
        jobs = [job.job_id for job in cluster.workers.values()]
        progress(f"note: submitted the SLURM jobs {', '.join(jobs)}; their logs go to {logs}", 0.0)
        reason = f"all SLURM jobs have ended, at their walltime or for a reason that the logs in {logs} give"
        yield Scheduler(client, lambda _: None if _may_be_queued(jobs) else reason)


async def _submitted(cluster: Any) -> None:
    try:
        await cluster
    except RuntimeError as error:
        raise ComputationError(f"SLURM has refused a job: {str(error).rpartition('stderr:')[2].strip()}") from None


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _slurm_options(settings: Slurm, logs: Path, threads: int) -> dict[str, Any]:
    """For dask-jobqueue. To dask each worker has one thread, so it takes one run at a time, which uses `threads`."""
    return {
        "job_name": "fewave",
        "cores": settings.workers,
        "processes": settings.workers,
        "job_cpu": settings.workers * threads,
        "memory": f"{settings.workers * settings.memory_gb}GiB",
        "job_mem": f"{round(1024 * settings.workers * settings.memory_gb)}M",
        "walltime": settings.walltime,
        "queue": settings.partition,
        "account": settings.account,
        "interface": settings.interface,
        "job_extra_directives": list(settings.directives),
        "log_directory": str(logs),
        "protocol": "tls://",
        "scheduler_options": {"dashboard": False, "dashboard_address": NO_PAGE},
        "worker_extra_args": ["--no-dashboard", "--dashboard-address", NO_PAGE],
    }


def _may_be_queued(jobs: list[str]) -> bool:
    """Whether one is waiting or running. A controller that does not answer has not said that they ended."""
    listed = _command("squeue", "--noheader", "--me", "--format=%A")
    return listed.returncode != 0 or not set(listed.stdout.split()).isdisjoint(jobs)


def _command(*words: str, script: str = "") -> "subprocess.CompletedProcess[str]":
    return subprocess.run(words, input=script, capture_output=True, text=True, check=False)
