"""Whole studies, computed in the process of the tests."""

import csv
import errno
import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import fewave
from fewave.cli import main
from fewave.jobs.stability import check_stability
from fewave.jobs.study import tasks
from fewave.jobs.study.job import run_study
from fewave.study.result import open_study

HOSTILE = '=cmd|../<b>"ü"$x^$'


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def finished(new_desk):
    desk = new_desk()
    published = {"slips.deep.chi": 9.0, "slips.deep.mass": 32 * 1900, "slips.deep.chii": 1}
    cases = [{"name": "a", "published": published}, {"name": HOSTILE, "set": {"motion.pga": 2}}, {"name": "same"}]
    desk.write(title="<script>alert(1)</script>", seeds=3, cases=cases)
    assert desk.run("--workers", 2, report=True) == 0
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
    logarithms = np.log([max(slip.chi, slip.chi_opposite) for slip in slips])
    factor = stats.nct.ppf(0.75, 2, stats.norm.ppf(0.84) * np.sqrt(3)) / np.sqrt(3)
    assert design["unrounded"] == pytest.approx(np.exp(logarithms.mean() + factor * logarithms.std(ddof=1)))
    assert 0 <= design["kh"] - design["unrounded"] / model.gravity < 0.001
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


def test_resume_computes_only_what_is_new_or_damaged(finished, desk):
    copy_of(finished, desk)
    stamps = {path: path.stat().st_mtime_ns for path in desk.out.glob("runs/*/result.h5")}
    cut, altered = list(desk.out.glob("runs/*/outcome.json"))[:2]
    cut.write_text("{")
    altered.write_text(altered.read_text().replace('"chi": ', '"chi": -'))  # still JSON
    assert desk.run("--resume", "--set", "seeds=4", "--workers", 1) == 0
    assert (desk.read()["computed"], desk.read()["reused"], desk.read()["runs"]) == (4, 4, 12)
    assert desk.quantities()["a"]["slips.deep.chi"]["min"] > 0
    assert desk.pool.started == ["compile_kernels", "store_ground", *["shake_stored_ground"] * 4]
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
    assert desk.run("--json", report=True) == 1
    assert "2 of 6 runs failed" in capsys.readouterr().err
    summary = desk.read()
    assert [(case["runs"], case["failed"]) for case in summary["cases"].values()] == [(0, 2), (2, 0), (2, 0)]
    assert summary["computed"] == 4 and summary["cases"]["cliff"]["quantities"] == {}
    assert "cannot stand" in rows_of(desk.out / "runs.csv")[0]["error"]
    assert any("leave out the failed runs" in warning for warning in summary["warnings"])
    assert summary["design"]["envelope"]["reservations"][0] == "2 of 6 runs failed"
    assert summary["cases"]["cliff"]["verdicts"] == {"undecided": 2} and summary["verdict"] not in (
        "safe",
        "acceptable",
    )
    assert "cannot stand" in (desk.out / "report.html").read_text(encoding="utf-8")

    run, key = desk.read("runs.json")["runs"][2], "stability.slips.body.bishop."
    result = fewave.open_result(desk.out / run["folder"])
    expected = check_stability(result.model, result).summary["slips"]["body"]["bishop"]
    assert run["quantities"][key + "factor"] == expected["factor"]
    assert summary["cases"]["fixed"]["quantities"][key + "kh"]["mean"] == 0.2 != expected["kh"]


def test_the_design_values_lead(finished, desk, capsys):
    assert copy_of(finished, desk).run("--resume") == 0
    lines = [line.split() for line in capsys.readouterr().out.split("\n") if line.strip()]
    deep = open_study(desk.out).design.rows["a"].slips["deep"].base
    assert lines[1] == ["Design", "values"] and lines[2][1:5] == ["slip", "chi_design", "(χᵘ)", "kh"]
    assert ["a", "deep", f"{deep.chi_design:.2f}", f"{deep.kh:.3f}"] in [line[:4] for line in lines[3:6]]


def test_runs_that_liquefy_or_end_early_make_the_design_values_invalid(desk, column, capsys):
    sand = {"preset": "rhenish-dump", "void_ratio": 0.88, "density": 1500, "saturated_density": 1940}
    cases = [
        {"name": "sound"},
        {"name": "loose", "set": {"materials.soil": sand, "section.water_level": 0, "motion.pga": 4}},
        {"name": "cut", "set": {"time.duration": 0.8}},
    ]
    desk.write(column | {"mesh": {"size": 2}}, seeds=2, cases=cases)
    assert desk.run() == 0
    study = open_study(desk.out)
    rows = study.design.rows
    assert rows["sound"].valid and not (rows["loose"].valid or rows["cut"].valid or study.design.envelope.valid)
    assert rows["loose"].reservations[0] == "2 of 2 runs liquefied" and study.unsound == 4
    assert rows["cut"].reservations == ["2 of 2 runs ended too early"]
    assert "NOT VALID: 2 of 2 runs liquefied" in capsys.readouterr().out
    assert {row["row"] for row in rows_of(desk.out / "design.csv") if row["reservations"]} == {
        "loose",
        "cut",
        "all cases",
    }


def write_record(desk, frequency):
    times = np.arange(0, 1, 0.01)
    np.savetxt(desk.folder / "record.txt", np.c_[times, np.sin(2 * np.pi * frequency * times)])


@pytest.mark.parametrize("moment", ["before the run", "as the run starts"])
def test_a_record_that_is_swapped_meanwhile_is_never_taken_for_the_first(desk, monkeypatch, moment):
    desk.write(records=[{"file": "record.txt", "unit": "m/s2"}])
    write_record(desk, 4.0)
    with desk.in_this_process():
        clean = run_study(desk.path).cases["base"].quantities["slips.deep.chi"].mean
    owner, name = (tasks.Worker, "carry_out") if moment == "before the run" else (tasks, "run")
    original = getattr(owner, name)

    def swapped(*arguments, **options):
        if options.get("resume", owner is tasks.Worker):
            write_record(desk, 1.0)
        return original(*arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(owner, name, swapped)
        assert desk.run() == 1
    assert "has changed since the study started" in desk.read("runs.json")["runs"][0]["error"]
    write_record(desk, 4.0)
    assert desk.run("--resume") == 0
    assert desk.quantities()["base"]["slips.deep.chi"]["mean"] == clean


@pytest.mark.parametrize("name", ["outcome.json", "study.json"])
def test_an_error_of_the_drive_is_no_damage(finished, desk, monkeypatch, capsys, name):
    copy_of(finished, desk)
    before, read = {path: path.read_bytes() for path in desk.out.rglob("*.*")}, Path.read_bytes

    def failing(path):
        if path.name == name:
            raise OSError(errno.EIO, "Input/output error", str(path))
        return read(path)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "read_bytes", failing)
        assert desk.run("--resume") == 1
    assert name in capsys.readouterr().err
    assert {path: path.read_bytes() for path in desk.out.rglob("*.*")} == before


@pytest.mark.parametrize("name", ["summary.json", "runs.json", "study.json"])
def test_a_damaged_file_of_the_study_is_named_and_costs_no_run(finished, desk, name):
    path = copy_of(finished, desk).out / name
    path.write_text(json.dumps(json.loads(path.read_text(encoding="utf-8")) | {"failed": 1}))
    if name != "study.json":
        with pytest.raises(fewave.InputError, match=f"{name} is damaged"):
            open_study(desk.out)
    assert desk.run("--resume") == 0
    assert desk.read()["computed"] == 0 and open_study(desk.out).cases == finished.read()["cases"]


def test_ratios_pair_the_runs_of_each_signal(desk):
    cases = [
        {"name": "a", "published": {"slips.deep.chi": 2.0, "slips.shallow.chi": 3.0}},
        {"name": "b", "set": {"motion.pga": 2}, "seeds": [2, 1, 7], "published": {"points.A.pga": 5.0}},
    ]
    comparisons = [
        {"title": "bodies", "cases": ["a"], "quantity": "slips.shallow.chi", "to_quantity": "slips.deep.chi"},
        {"title": "peaks", "to_case": "a", "quantity": "points.A.pga", "published": 2.5},
        {"title": "other", "cases": ["a"], "quantity": "slips.deep.chi_opposite", "published": "slips.deep.chi"},
    ]
    desk.write(seeds=2, cases=cases, comparisons=comparisons)
    with desk.in_this_process():
        study = run_study(desk.path)
    bodies, peaks, other = study.comparisons
    ratios = [run.quantities["slips.shallow.chi"] / run.quantities["slips.deep.chi"] for run in study.records[:2]]
    assert (bodies.published, bodies.min, bodies.max) == (1.5, min(ratios), max(ratios))
    assert (peaks.case, peaks.count, peaks.within_range) == ("b", 2, False)
    assert [peaks.min, peaks.max] == pytest.approx([2, 2], rel=1e-3)  # the soil is linear
    assert (other.published, other.mean) == (2, study.cases["a"].quantities["slips.deep.chi_opposite"].mean)
    assert study.published.count == 3  # comparisons do not count
