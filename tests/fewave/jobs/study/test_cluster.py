"""Studies on a real dask scheduler, which the tests start on 127.0.0.1."""

import json
import shutil
import socket

import numpy as np
import pytest

import fewave
import meshes
from fewave.jobs.study.job import run_study
from fewave.jobs.study.shipping import Parcel
from fewave.model.inputs import files_of
from fewave.model.study import load_study

distributed = pytest.importorskip("distributed")


def start_cluster(desk):
    """The address, and the workers by their scratch folders."""
    file, private = desk.folder / "scheduler.json", ("--host", "127.0.0.1", "--no-dashboard")
    private += ("--dashboard-address", "127.0.0.1:0")  # dask serves its health page even without a dashboard
    scheduler = desk.launch("dask", "scheduler", *private, "--port", 0, "--scheduler-file", file)
    desk.wait_for(lambda: file.is_file() and file.read_text().rstrip().endswith("}"), scheduler)
    address, workers = json.loads(file.read_text())["address"], {}
    for folder in (desk.folder / "one", desk.folder / "two"):
        folder.mkdir()
        options = ("--no-nanny", "--nthreads", 1, "--local-directory", folder)
        workers[folder] = desk.launch("dask", "worker", address, *private, *options, cwd=folder)
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
    return address, scheduler, workers


def test_two_workers_give_the_local_numbers_though_one_is_killed(new_desk, slow_column, monkeypatch):
    local, desk, site = new_desk(), new_desk(), new_desk()
    for each in (local, desk):
        np.savetxt(each.folder / "record.txt", np.sin(np.arange(300) / 6) * np.hanning(300))
        record = {"file": "record.txt", "unit": "m/s2", "dt": 0.01}
        cases = [{"name": "seeded", "seeds": 3}, {"name": "recorded", "records": [record], "set": {"mesh.size": 2}}]
        each.write(slow_column, cases=cases, set={"time.duration": 10})
    assert local.run() == 0

    address, scheduler, workers = start_cluster(site)
    study = desk.start("--scheduler", address)
    busy = desk.wait_for(lambda: [folder for folder in workers if has_checkpoint(folder)], study)
    workers[busy[0]].kill()
    assert study.wait(180) == 0, desk.log(study)
    assert desk.quantities() == local.quantities()
    runs = desk.read("runs.json")["runs"]
    assert max(run["seconds"]["construction"] for run in runs[:3]) < 1e-3  # they were handed the ground
    for run in runs:
        histories = [(each.out / run["folder"] / "histories.csv").read_bytes() for each in (local, desk)]
        assert histories[0] == histories[1]
    assert fewave.open_result(desk.out / runs[3]["folder"]).model.motion.file == str(desk.folder / "record.txt")

    (desk.out / runs[0]["folder"] / "outcome.json").unlink()  # its result travels along and is not computed again
    assert desk.run("--scheduler", address, "--resume") == 0
    assert desk.read()["computed"] == 1 and desk.read("runs.json")["runs"] == runs

    def end_the_scheduler(task, share):
        if task.startswith("computing") and any(has_checkpoint(folder) for folder in workers if folder != busy[0]):
            scheduler.kill()

    monkeypatch.setattr("fewave.jobs.study.cluster.CONNECT_TIMEOUT", 2)
    longer = load_study(desk.path, {"time.duration": 300})
    with pytest.raises(fewave.ComputationError, match="the scheduler is gone"):
        run_study(longer, desk.out, scheduler=address, resume=True, progress=end_the_scheduler)
    site.clear()


def has_checkpoint(folder):
    try:
        return any(folder.rglob("checkpoint-*.npz"))
    except FileNotFoundError:  # a run has just ended
        return False


def test_a_missing_scheduler_is_bad_input(desk, capsys, monkeypatch):
    monkeypatch.setattr("fewave.jobs.study.cluster.CONNECT_TIMEOUT", 0.3)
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
