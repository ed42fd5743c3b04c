"""`fewave run` as a user meets it."""

import csv
import json
import subprocess
import sys

import h5py
import numpy as np
import pytest

import fewave
from fewave.cli import main
from fewave.examples import example_path

MODEL = """\
title = "Böschung"
[section]
surface = [[-80, -20], [0, -20], [60, 0], [160, 0]]
base = "-0.048 km"
[materials.soil]
model = "elastic"
E = "200 MPa"
nu = 0.3
density = "2 t/m3"
[mesh]
size = 5
[motion]
ricker = 2.0
pga = "0.1 g"
[time]
duration = 1.5
[output]
report = false
[slips.body]
through = [[0, -20], [80, 0]]
radius = 80
[points]
A = [64, 0]
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    place = tmp_path / "Böschung [neu] 1"
    place.mkdir()
    (place / "slope.toml").write_text(MODEL, encoding="utf-8")
    monkeypatch.chdir(place)
    return place


def test_run_writes_one_result_in_every_form(folder, capsys):
    assert main(["run", "slope.toml", "--json", "--set", "output.report=true"]) == 0
    printed, out = json.loads(capsys.readouterr().out), folder / "slope-result"
    tables = {"histories.csv", "profiles.csv", "spectra.csv"}
    assert {path.name for path in out.iterdir()} == tables | {"report.html", "result.h5", "summary.json"}
    assert printed == json.loads((out / "summary.json").read_text())
    result = fewave.open_result(out)
    body = result.slips["body"]
    assert body.chi == printed["slips"]["body"]["chi"] == pytest.approx(body.peak_force / (body.mass * 0.980665))
    assert result.model == fewave.load("slope.toml", {"output.report": True})
    assert result.signal().pga == result.base_pga == pytest.approx(0.980665)
    header, *rows = csv.reader((out / "histories.csv").read_text().splitlines())
    assert header == [
        "time",
        "base.ax",
        "body.force",
        "A.ax",
        "A.ay",
        "A.ux",
        "A.uy",
        "A.shear_strain",
        "A.shear_stress",
        "A.excess_pore_pressure",
    ]
    time, _, force, top, *_ = np.array(rows, float).T
    assert time == pytest.approx(np.arange(301) * 0.005)
    assert (-force.min(), force.max()) == pytest.approx((body.peak_force, body.peak_force_opposite), rel=0.005)
    assert body.chi_surface["A"] == pytest.approx(force.min() / (body.mass * top.min()), rel=0.005)


def test_result_is_replaced_only_with_force(folder, capsys):
    assert main(["run", "slope.toml"]) == 0
    assert "χ opposite" in capsys.readouterr().out
    first = (folder / "slope-result" / "result.h5").read_bytes()
    for more in ([], ["--resume"]):
        assert main(["run", "slope.toml", "--set", "motion.pga=2", *more]) == 2
    assert (folder / "slope-result" / "result.h5").read_bytes() == first
    assert main(["run", "slope.toml", "--set", "motion.pga=2", "--force"]) == 0
    assert fewave.open_result("slope-result").base_pga == 2


def test_result_of_a_newer_format_is_refused(folder):
    fewave.run(fewave.load("slope.toml"), "out")
    with h5py.File("out/result.h5", "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(fewave.InputError, match="upgrade"):
        fewave.open_result("out")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("density", "densty", ["materials.soil.densty", "did you mean 'density'"]),
        ("[mesh]", "[mesch]", ["mesch", "did you mean 'mesh'"]),
        ("nu = 0.3", "", ["materials.soil.nu", "missing"]),
        ('density = "2 t/m3"', "", ["materials.soil.density", "missing"]),
        ("size = 5", "", ["mesh", "give size"]),
        ("size = 5", "size = 1e-4", ["mesh.size", "limit"]),
        ("nu = 0.3", "nu = nan", ["materials.soil.nu", "finite"]),
        ("nu = 0.3", "nu = 0.5", ["materials.soil.nu", "between"]),
        ("nu = 0.3", "nu = 0,3", ["line 8", "decimal point"]),
        ('"200 MPa"', "200 MPa", ["line 7", "in quotes"]),
        ('"200 MPa"', '"200 m/s"', ["materials.soil.E", "MPa"]),
        ('"0.1 g"', '"0,1 g"', ["motion.pga", "0.1 g"]),
        ("duration = 1.5", "duration = 1e9", ["time.duration", "limit"]),
        ("radius = 80", "radius = 42", ["slips.body"]),
        ("through = [[0, -20], [80, 0]]\nradius = 80", "polyline = [[0, -20], [30, 5], [80, 0]]", ["slips.body"]),
        ("A = [64, 0]", "A = [64, 30]", ["points.A"]),
        ("[mesh]", '[[zones]]\nmaterial = "soil"\nbelow = -30\n[mesh]', ["zones"]),
        ("[mesh]", '[[zones]]\nmaterial = "sand"\n[mesh]', ["zones[1].material", "soil"]),
        ("ricker = 2.0", 'file = "absent.AT2"', ["motion.file", "absent.AT2"]),
        ("ricker = 2.0", 'file = "C:\\Users\\x.AT2"', ["Windows path"]),
        ("ricker = 2.0", 'file = "C:\\temp\\ba.txt"', ["motion.file", "Windows path"]),
        ("ricker = 2.0", 'ricker = 2.0\nlocation = "outcrop"', ["motion.location", "compliant", "within"]),
        ("[time]", '[boundaries]\nbase = "compliant"\nrock = {density=2400, vs=900}\n[time]', ["location", "outcrop"]),
        ("[time]", '[boundaries]\nsides = "tied"\n[time]', ["boundaries.sides", "free-field"]),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(old, new, words, folder, capsys):
    (folder / "slope.toml").write_text(MODEL.replace(old, new), encoding="utf-8")
    assert main(["run", "slope.toml"]) == 2
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    for word in ("slope.toml", *words):
        assert word in printed.err
    assert [path.name for path in folder.iterdir()] == ["slope.toml"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_model_file_in_any_encoding(encoding, line_end, folder):
    (folder / "other.toml").write_bytes(MODEL.replace("\n", line_end).encode(encoding))
    assert fewave.load("other.toml") == fewave.load("slope.toml")


def test_surface_from_a_table(folder):
    (folder / "Profil ä.csv").write_text("x [m];y [m]\n-80,0;-20,0\n0,0;-20,0\n60,0;0,0\n160,0;0,0\n")
    assert fewave.load("slope.toml", {"section.surface": "Profil ä.csv"}) == fewave.load("slope.toml")


def test_kilopascals_taken_for_pascals_are_warned_about(folder):
    assert "kPa" in fewave.load("slope.toml", {"materials.soil.E": 9e5}).input_warnings()[0]
    assert "materials.dump.hs" in fewave.load(example_path("inden"), {"materials.dump.hs": 3.5e5}).input_warnings()[0]
    assert not fewave.load(example_path("inden")).input_warnings()


def test_example_runs_with_a_record(reference, folder, capsys):
    record = reference / "records" / "RSN763_LOMAP_GIL067.AT2"
    settings = [f"motion={{file='{record}'}}", "mesh.size=25", "time.duration=10", "output.report=false"]
    assert main(["run", "--example", "inden", "--json", *(f"--set={each}" for each in settings)]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["base_pga"] == pytest.approx(3.516, rel=1e-3)
    assert 0 < summary["slips"]["deep"]["chi"] < summary["slips"]["shallow"]["chi"] < 1


@pytest.mark.parametrize(("name", "cells", "x"), [("slope_gmsh21.msh", 2598, 1000), ("soil_tri_gmsh41.msh", 390, 0)])
def test_real_meshes_run(name, cells, x, reference):
    """Stiff soil follows the base, whatever the mesh."""
    soil = {"model": "elastic", "vs": 30_000, "nu": 0.3, "density": 2000}
    mesh = {"file": reference / "meshes" / name}
    point = [x, 100 if x else 0]
    result = fewave.run(fewave.Model(materials={"soil": soil}, mesh=mesh, motion={"ricker": 1.0}, points={"A": point}))
    assert result.elements == cells
    assert result.points["A"].pga == pytest.approx(1, abs=0.02)


def python(code, folder):
    return subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("name", ["signals", "meshes"])
def test_hidden_package_names_the_file_to_rename(name, tmp_path):
    (tmp_path / f"{name}.py").write_text("")
    assert f"{name}.py hides" in python("import fewave", tmp_path).stderr


def test_help_loads_no_heavy_library(tmp_path):
    loaded = python("import sys, fewave.cli; fewave.cli.main(['--help']); print(*sys.modules)", tmp_path).stdout.split()
    assert "typer" in loaded
    assert not {"numba", "numpy", "matplotlib", "scipy", "pydantic"} & set(loaded)
