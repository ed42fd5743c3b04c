"""Studies on a real dask scheduler, which the tests start on 127.0.0.1."""

import json
import os
import shutil
import socket
import time

import numpy as np
import pytest

import fewave
import meshes
from fewave.jobs.study.job import run_study
from fewave.jobs.study.shipping import Parcel
from fewave.model.inputs import files_of

distributed = pytest.importorskip("distributed")
schedulers = pytest.importorskip("fewave.jobs.study.schedulers")


class Stopped(Exception):
    pass


def start_worker(desk, *arguments):
    folder = desk.folder / f"scratch-{len(desk.processes)}"
    folder.mkdir()
    options = ("--host", "127.0.0.1", "--no-nanny", "--nthreads", 1, "--local-directory", folder)
    return folder, desk.launch(
        "-m", "dask", "worker", *arguments, *options, cwd=desk.out if desk.out.exists() else folder
    )


def is_shaking(folder):
    try:
        return any(folder.rglob("checkpoint-*.npz"))
    except FileNotFoundError:  # a run has just ended
        return False


@pytest.fixture
def scheduler():
    options = {"dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", **options) as cluster:
        yield cluster


def test_a_study_survives_the_loss_of_one_worker_and_tells_of_that_of_both(new_desk, slow_column):
    """On a scheduler of its own, with the very command that it prints."""
    local, desk = new_desk(), new_desk()
    for each in (local, desk):
        np.savetxt(each.folder / "record.txt", np.sin(np.arange(300) / 6) * np.hanning(300))
        record = {"file": "record.txt", "unit": "m/s2", "dt": 0.01}
        cases = [{"name": "seeded", "seeds": 2}, {"name": "recorded", "records": [record], "set": {"mesh.size": 2}}]
        each.write(slow_column, cases=cases)
    assert local.run() == 0
    workers, notes = {}, []

    def lose_workers(task, share):
        if task.startswith("note:"):
            notes.append(task)
        if "dask worker" in task:
            words = task.partition("dask worker")[2].replace("--nworkers -1 --nthreads 1", "").split()
            assert words[0].startswith("tls://") and (
                os.name == "nt" or (desk.out / "workers.pem").stat().st_mode & 0o77 == 0
            )
            with pytest.raises((OSError, RuntimeError)):  # one without this study's key stays outside
                distributed.Client(words[0], security=distributed.Security.temporary(), timeout=0.5)
            workers.update(start_worker(desk, *words) for _ in range(2))
        is_going_on = any("goes on from its checkpoint" in note for note in notes)
        if len(workers) == 2 and is_shaking(desk.out):
            arrived = {path.parent.name for path in desk.out.glob("runs/*/checkpoint-*")}
            for folder in [folder for folder in workers if any(folder.rglob(min(arrived, default="none")))][:1]:
                workers.pop(folder).kill()
        elif workers and is_going_on and any(run["summary"]["resumed_from"] for run in outcomes(desk)):
            workers.popitem()[1].kill()

    longer = {"seeds": 6}  # so that work is left when the second worker is lost
    with desk.in_this_process(), pytest.raises(fewave.ComputationError, match="all workers are lost"):
        run_study(desk.path, desk.out, overrides=longer, listen="127.0.0.1", wait=0, progress=lose_workers)
    assert "all workers are lost" in notes[-1] and not (desk.out / "workers.pem").exists()
    assert (
        max(run["summary"]["seconds"]["construction"] for run in outcomes(desk) if run["summary"]["elements"] > 20)
        < 1e-3
    )

    assert desk.run("--resume") == 0 and desk.read()["reused"] > 0
    assert desk.quantities() == local.quantities()
    for run in desk.read("runs.json")["runs"]:
        histories = [(each.out / run["folder"] / "histories.csv").read_bytes() for each in (local, desk)]
        assert histories[0] == histories[1]


def outcomes(desk):
    return [json.loads(path.read_text()) for path in desk.out.glob("runs/*/outcome.json")]


def test_a_scheduler_of_the_user(desk, slow_column, scheduler, monkeypatch):
    np.savetxt(desk.folder / "record.txt", np.sin(np.arange(300) / 6) * np.hanning(300))
    desk.write(slow_column, records=[{"file": "record.txt", "unit": "m/s2", "dt": 0.01}], set={"time.duration": 4})
    file = desk.folder / "scheduler.json"
    file.write_text(json.dumps({"address": scheduler.scheduler_address}))
    private = ("--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    scratch, worker = start_worker(desk, scheduler.scheduler_address, *private)
    assert desk.run("--scheduler", file) == 0
    runs = desk.read("runs.json")["runs"]
    assert fewave.open_result(desk.out / runs[0]["folder"]).model.motion.file == str(desk.folder / "record.txt")

    (desk.out / runs[0]["folder"] / "outcome.json").unlink()  # its result travels along and is not computed again
    assert desk.run("--scheduler", scheduler.scheduler_address, "--resume") == 0
    assert desk.read()["computed"] == 1 and desk.read("runs.json")["runs"] == runs

    def stop(task, share):
        if is_shaking(desk.out):
            raise Stopped

    options = {"overrides": {"time.duration": 3000}, "scheduler": file, "resume": True}
    with pytest.raises(Stopped):
        run_study(desk.path, desk.out, progress=stop, **options)
    stopped = time.monotonic()
    desk.wait_for(lambda: not is_shaking(scratch), worker)
    assert time.monotonic() < stopped + 20 and is_shaking(desk.out)  # the worker has let go of its long run

    def end_the_scheduler(task, share):
        if is_shaking(scratch):
            scheduler.close()

    monkeypatch.setattr("fewave.jobs.study.schedulers.CONNECT_TIMEOUT", 1)
    with pytest.raises(fewave.ComputationError, match=r"the scheduler is gone|all workers are lost"):
        run_study(desk.path, desk.out, progress=end_the_scheduler, **options)


@pytest.mark.parametrize(
    ("address", "is_open"),
    [("tcp://127.0.0.1:8786", False), ("tcp://[::1]:1", False), ("tcp://alpha:8786", True), ("tls://alpha:1", False)],
)
def test_a_scheduler_that_anyone_may_use_is_known(address, is_open):
    assert schedulers.is_open_to_all(address) == is_open


def test_a_missing_scheduler_is_bad_input(desk, capsys, monkeypatch):
    monkeypatch.setattr("fewave.jobs.study.schedulers.CONNECT_TIMEOUT", 0.3)
    desk.write()
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        assert desk.run("--scheduler", f"tcp://127.0.0.1:{closed.getsockname()[1]}") == 2
    assert "nothing answers" in capsys.readouterr().err and not desk.out.exists()


@pytest.mark.parametrize("name", ["block.msh", "block.xdmf", "decks/block.inp"])
def test_a_parcel_needs_none_of_its_files(tmp_path, name):
    home = tmp_path / "home"
    (home / "decks").mkdir(parents=True)
    x, y = np.meshgrid(np.arange(5.0), np.arange(4.0), indexing="ij")
    corners = np.arange(20).reshape(5, 4)[:-1, :-1].reshape(-1, 1)
    mesh = meshes.Mesh(5 * np.column_stack([x.ravel(), y.ravel()]), corners + np.array([0, 4, 5, 1]))
    meshes.write_mesh(mesh, home / name)
    if name.endswith(".inp"):
        (home / name).rename(home / "included.txt")
        (home / name).write_text("*INCLUDE, INPUT=../included.txt\n")
    (home / "spectrum.csv").write_text("T [s],Sa [m/s2]\n0.01,1\n0.1,2.5\n0.4,2.5\n1,1\n2,0.5\n4,0.125\n")
    np.savetxt(home / "up.txt", np.sin(np.arange(100) / 3))
    motion = {"spectrum": "spectrum.csv", "duration": 4, "vertical": {"file": "up.txt", "unit": "m/s2", "dt": 0.01}}
    soil = {"model": "elastic", "vs": 200, "nu": 0.3, "density": 2000}
    values = {"materials": {"soil": soil}, "mesh": {"file": name}, "motion": motion, "points": {"A": [10, 15]}}
    model = fewave.Model.from_values(values | {"time": {"duration": 0.5}}, home)
    expected = fewave.run(model, threads=1)

    parcel = Parcel.of(model)
    contents = {path: files_of(path) for path in parcel.paths}
    shutil.rmtree(home)
    found = fewave.run(parcel.unpack(contents, tmp_path / "away"), threads=1)
    assert (found.fingerprint, found.points) == (expected.fingerprint, expected.points)
