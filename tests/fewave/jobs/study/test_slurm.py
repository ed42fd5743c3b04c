"""Studies on SLURM. The real one is started on 127.0.0.1 and needs root, so it runs only with FEWAVE_TEST_SLURM=1."""

import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import psutil
import pytest

import fewave
from fewave.jobs.study.job import run_study

pytest.importorskip("dask_jobqueue")

CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket={folder}/munge.socket
SlurmUser=root
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/controller.pid
SlurmdPidFile={folder}/node.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000 State=IDLE
PartitionName=short Nodes={host} Default=YES MaxTime=INFINITE State=UP
"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def output_of(*command):
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout.split()


@pytest.fixture
def slurm(desk, monkeypatch):
    if not os.environ.get("FEWAVE_TEST_SLURM"):
        pytest.skip("set FEWAVE_TEST_SLURM=1 as root, with munged, slurmctld and slurmd installed")
    folder, host = Path(tempfile.mkdtemp(prefix="slurm-")), socket.gethostname().partition(".")[0]
    folder.chmod(0o755)
    (folder / "slurm.conf").write_text(CONFIGURATION.format(host=host, folder=folder, ports=[free_port(), free_port()]))
    (folder / "munge.key").write_bytes(os.urandom(128))
    (folder / "munge.key").chmod(0o600)
    monkeypatch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
    files = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed")]
    daemons = [subprocess.Popen(["munged", "--foreground", f"--socket={folder}/munge.socket", *files])]
    try:
        desk.wait_for((folder / "munge.socket").exists)
        daemons += [subprocess.Popen([name, "-D"]) for name in ("slurmctld", "slurmd")]
        desk.wait_for(lambda: output_of("sinfo", "--noheader", "--format=%t") == ["idle"])
        yield daemons
    finally:
        output_of("scancel", "--partition=short")
        for daemon in reversed(daemons):
            daemon.terminate()
            daemon.wait(30)
        shutil.rmtree(folder)


def test_a_study_on_a_real_slurm(new_desk, desk, slurm, slow_column):
    local, settings = new_desk(), {"jobs": 2, "memory_gb": 1.5, "walltime": "10", "interface": "lo"}
    for each in (local, desk):
        each.write(slow_column, seeds=3, slurm=settings)
    assert local.run() == 0
    with pytest.raises(fewave.InputError, match=r"(?i)invalid partition"):
        run_study(desk.path, desk.out, scheduler="slurm", overrides={"slurm.partition": "none"})
    assert not desk.out.exists()

    addresses = set()

    def cancel_the_jobs(task, share):
        if any(desk.out.glob("runs/*/checkpoint-*")) and not addresses:
            steps = [
                each for each in psutil.process_iter(["cmdline"]) if str(desk.out) in " ".join(each.info["cmdline"])
            ]
            for process in [psutil.Process(), *psutil.Process().children(recursive=True), *steps]:
                addresses.update(each.laddr.ip for each in process.net_connections() if each.status == "LISTEN")
            output_of("scancel", "--partition=short")

    with pytest.raises(fewave.ComputationError, match="all SLURM jobs have ended"):
        run_study(desk.path, desk.out, scheduler="slurm", progress=cancel_the_jobs)
    assert addresses == {"127.0.0.1"}
    assert desk.run("--scheduler", "slurm", "--resume") == 0
    assert desk.quantities() == local.quantities()
    assert any(run["resumed_from"] > 0 for run in desk.read("runs.json")["runs"])
    assert all(
        "tls://127.0.0.1" in path.read_text() for path in (desk.out / "slurm").glob("*.err") if path.stat().st_size
    )
    assert not (desk.out / "workers.pem").exists()
    desk.wait_for(lambda: not output_of("squeue", "--noheader"))


@pytest.mark.parametrize(
    ("settings", "folder", "message"),
    [
        ({"partition": "short\necho"}, "out", "slurm.partition: expected one word"),
        ({"walltime": "1 h"}, "out", "slurm.walltime"),
        ({}, "my results", "cannot stand in a job's script"),
    ],
)
def test_no_text_reaches_a_job_script_that_its_shell_would_read(desk, capsys, monkeypatch, settings, folder, message):
    monkeypatch.setattr(shutil, "which", lambda name: name)
    desk.write(slurm=settings)
    desk.out = desk.folder / folder
    assert desk.run("--scheduler", "slurm") == 2
    assert message in capsys.readouterr().err and not desk.out.exists()
