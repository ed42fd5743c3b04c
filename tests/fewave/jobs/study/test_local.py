"""Whole studies on this machine."""

import csv
import os
import shutil
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest

import fewave
from fewave.cli import main
from fewave.jobs.stability import check_stability
from fewave.jobs.study import pool

HOSTILE = '=cmd|../<b>"ü"$x^$'
posix = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def finished(new_desk):
    desk = new_desk()
    published = {"slips.deep.chi": 9.0, "slips.deep.mass": 32 * 1900, "slips.deep.chii": 1}
    cases = [{"name": "a", "published": published}, {"name": HOSTILE, "set": {"motion.pga": 2}}, {"name": "same"}]
    desk.write(title="<script>alert(1)</script>", seeds=3, cases=cases)
    assert desk.run("--workers", 2) == 0
    return desk


def copy_of(finished, desk):
    shutil.copytree(finished.folder, desk.folder, dirs_exist_ok=True)
    return desk


def test_statistics_are_those_of_single_runs(finished):
    model = fewave.load(finished.folder / "model.toml", {"output.chi_map": False})
    slips = [fewave.run(model.replace({"motion.seed": seed})).slips["deep"] for seed in (1, 2, 3)]
    chi, quantities = [slip.chi for slip in slips], finished.quantities()
    found = quantities["a"]["slips.deep.chi"]
    assert (found["min"], found["max"]) == (min(chi), max(chi))
    assert [found["mean"], found["sd"]] == pytest.approx([np.mean(chi), np.std(chi, ddof=1)], rel=1e-12)
    assert quantities[HOSTILE]["slips.deep.chi"]["mean"] == pytest.approx(found["mean"], rel=1e-3)  # the soil is linear
    design = finished.read()["design"]["rows"]["a"]["slips"]["deep"]["base"]
    assert design["unrounded"] == np.percentile([max(slip.chi, slip.chi_opposite) for slip in slips], 84)
    assert [float(row["slips.deep.chi"]) for row in rows_of(finished.out / "runs.csv")[:3]] == pytest.approx(chi)


def test_identical_runs_are_computed_once(finished):
    summary = finished.read()
    assert (summary["runs"], summary["computed"], len(list((finished.out / "runs").iterdir()))) == (9, 6, 6)
    result = fewave.open_result(finished.out / finished.read("runs.json")["runs"][0]["folder"])
    assert not result.has("frames") and (result.folder / "histories.csv").is_file()
    assert not (finished.out / "grounds").exists()


def test_published_values_are_shown_and_misses_are_misses(finished, desk, capsys):
    assert copy_of(finished, desk).run("--resume") == 0
    printed = capsys.readouterr()
    assert "MISS" in next(line for line in printed.out.split("\n") if "slips.deep.chi " in line)
    assert "unknown quantity 'slips.deep.chii'" in printed.err
    found = desk.quantities()["a"]
    assert found["slips.deep.chi"]["deviation"] == pytest.approx(found["slips.deep.chi"]["mean"] / 9 - 1)
    assert found["slips.deep.mass"]["within_range"] and found["slips.deep.mass"]["deviation"] == pytest.approx(0)


def test_users_text_stays_text(finished):
    for name, column in (("runs.csv", "case"), ("statistics.csv", "case"), ("design.csv", "row")):
        assert f"'{HOSTILE}" in {row[column] for row in rows_of(finished.out / name)}
    page = (finished.out / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page and "<b>" not in page and "&lt;script&gt;" in page
    assert "Hynes-Griffin" in page and "84th percentile" in page and page.count("data:image/png") == 2


def test_a_browser_shows_the_names_as_text(finished, tmp_path):
    browser = shutil.which("chromium") or shutil.which("google-chrome") or pytest.skip("there is no Chromium or Chrome")
    options = ["--headless", "--no-sandbox", "--disable-background-networking", f"--user-data-dir={tmp_path}"]
    command = [browser, *options, "--dump-dom", (finished.out / "report.html").as_uri()]
    page = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=60, check=True).stdout
    assert "<h1>&lt;script&gt;alert(1)&lt;/script&gt;</h1>" in page
    assert f"<td>{HOSTILE.replace('<b>', '&lt;b&gt;')}</td>" in page and page.count("<img") == 2


def test_the_report_can_be_written_again(finished, desk):
    (copy_of(finished, desk).out / "report.html").unlink()
    assert main(["report", str(desk.out)]) == 0
    assert (desk.out / "report.html").read_bytes() == (finished.out / "report.html").read_bytes()


def test_resume_computes_only_what_is_new_or_damaged(finished, desk, monkeypatch):
    copy_of(finished, desk)
    stamps = {path: path.stat().st_mtime_ns for path in desk.out.glob("runs/*/result.h5")}
    next(desk.out.glob("runs/*/outcome.json")).write_text("{")
    started, start = [], pool.Pool.start
    monkeypatch.setattr(pool.Pool, "start", lambda self, task: (started.append(task.name), start(self, task)))
    assert desk.run("--resume", "--set", "seeds=4", "--workers", 1) == 0
    assert (desk.read()["computed"], desk.read()["reused"], desk.read()["runs"]) == (3, 5, 12)
    assert started == ["compile_kernels", "store_ground", *["shake_stored_ground"] * 3]
    assert stamps == {path: path.stat().st_mtime_ns for path in stamps}
    new = [run for run in desk.read("runs.json")["runs"] if run["signal"] == "seed 4"]
    assert max(run["seconds"]["construction"] for run in new) < 1e-3  # they were handed the ground


def test_nothing_is_overwritten_without_force(finished, desk, capsys):
    copy_of(finished, desk)
    assert desk.run() == 2
    desk.path = desk.path.rename(desk.folder / "other.toml")
    assert desk.run("--resume", "--set", "gravity=5") == 2
    errors = capsys.readouterr().err
    assert "holds a finished study" in errors and "holds another study" in errors
    assert desk.read() == finished.read()
    (desk.out / "runs" / "notes.txt").write_text("mine")
    assert desk.run("--force", "--cases", "a", "--set", "seeds=1") == 0
    assert desk.read()["computed"] == 1 and len(list((desk.out / "runs").iterdir())) == 2
    desk.out = desk.out / desk.read("runs.json")["runs"][0]["folder"]
    assert desk.run("--resume") == 2  # the result of a run is no study to resume


def test_failed_runs_are_counted_and_stability_is_collected(desk, capsys):
    soil = {"model": "elastic", "vs": 200, "nu": 0.3, "density": 2000, "friction_angle": 30, "cohesion": 5e3}
    model = {
        "section": {"surface": [[-40, -10], [0, -10], [30, 0], [80, 0]], "base": -24},
        "materials": {"soil": soil},
        "mesh": {"size": 4},
        "motion": {"spectrum": "din4149:A-R", "duration": 3, "pga": 1.0},
        "slips": {"body": {"through": [[0, -10], [40, 0]], "radius": 40}},
        "stability": {"methods": ["bishop"], "search": "none"},
    }
    sand = {"preset": "rhenish-dump", "void_ratio": 0.8, "density": 1500, "friction_angle": 30}
    cliff = {"section.surface": [[-40, -10], [0, -10], [1, 0], [80, 0]], "materials.soil": sand, "mesh.size": 2}
    fixed = {"name": "fixed", "set": {"stability.kh": 0.2}}
    desk.write(model, seeds=2, cases=[{"name": "cliff", "set": cliff}, {"name": "slope"}, fixed])
    assert desk.run("--json") == 1
    assert "2 of 6 runs failed" in capsys.readouterr().err
    summary = desk.read()
    assert [(case["runs"], case["failed"]) for case in summary["cases"].values()] == [(0, 2), (2, 0), (2, 0)]
    assert summary["computed"] == 4 and summary["cases"]["cliff"]["quantities"] == {}
    assert "cannot stand" in rows_of(desk.out / "runs.csv")[0]["error"]
    assert any("leave out the failed runs" in warning for warning in summary["warnings"])
    assert "cannot stand" in (desk.out / "report.html").read_text(encoding="utf-8")

    run, key = desk.read("runs.json")["runs"][2], "stability.slips.body.bishop."
    result = fewave.open_result(desk.out / run["folder"])
    expected = check_stability(result.model, result).summary["slips"]["body"]["bishop"]
    assert run["quantities"][key + "factor"] == expected["factor"]
    assert summary["cases"]["fixed"]["quantities"][key + "kh"]["mean"] == 0.2 != expected["kh"]


def test_a_task_that_kills_every_worker_fails_alone():
    class Fatal:
        def __reduce__(self):
            return os._exit, (9,)

    with pool.Pool() as workers:
        workers.start(pool.Task("carry_out", (Fatal(),), "fatal", attempts=pool.ATTEMPTS - 1))
        workers.start(pool.Task("compile_kernels", (), "sound"))
        ended = {}
        while workers.busy:
            ended |= {task.subject: failure for task, failure in workers.finished(1)}
    assert ended["sound"] is None and "exit status 9" in ended["fatal"]


@pytest.fixture(scope="module")
def unbroken(new_desk, slow_column):
    desk = new_desk()
    desk.write(slow_column, seeds=2)
    assert desk.run("--workers", 2) == 0
    return desk.quantities()


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@posix
def test_a_study_that_is_stopped_in_every_way_resumes_to_the_same_numbers(desk, slow_column, unbroken):
    desk.write(slow_column, seeds=2)

    def checkpoints():
        return set(desk.out.glob("runs/*/checkpoint-*"))

    for number, send, status in (
        (signal.SIGINT, os.killpg, 130),  # a terminal sends it to the whole group
        (signal.SIGTERM, os.kill, 143),
        (signal.SIGKILL, os.kill, -9),
    ):
        earlier = checkpoints()
        study = desk.start("--resume", "--workers", 2)
        desk.wait_for(lambda earlier=earlier: checkpoints() - earlier, study)
        children = psutil.Process(study.pid).children(recursive=True)
        send(study.pid, number)
        assert study.wait(60) == status
        assert "Traceback" not in desk.log(study) and len(children) >= 2
        desk.wait_for(lambda children=children: all(map(is_gone, children)))
        assert not list(desk.out.glob("runs/*/outcome.json"))  # no worker went on to the end

    assert desk.run() == 2
    earlier = checkpoints()
    study = desk.start("--resume", "--workers", 2)
    desk.wait_for(lambda: checkpoints() - earlier, study)
    workers = [child for child in psutil.Process(study.pid).children() if "spawn_main" in " ".join(child.cmdline())]
    assert {worker.environ()["OPENBLAS_NUM_THREADS"] for worker in workers} == {"1"}
    workers[0].kill()
    assert desk.run("--resume") == 2  # the folder is locked
    assert study.wait(120) == 0
    assert desk.quantities() == unbroken
    assert any(run["resumed_from"] > 0 for run in desk.read("runs.json")["runs"])
