import json

import pytest
import tomli_w

import fewave
import meshes
from fewave.cli import main
from fewave.jobs.check import check as check_job

SOIL = {"model": "elastic", "vs": 200, "nu": 0.3, "density": 1900}
BANK = {
    "section": {"surface": [[-30, 0], [0, 0], [20, 10], [50, 10]], "base": -15},
    "materials": {"soil": SOIL},
    "mesh": {"size": 2.5},
    "motion": {"ricker": 8},
    "slips": {"toe": {"through": [[0, 0], [28, 10]], "radius": 25}},
    "points": {"crest": [20, 10]},
}
COLUMN = {"analysis": "column", "section": {"surface": 0, "base": -20}, "slips": {}, "points": {}}
PULSE = [0, 0.1, -0.2, 0.1, 0, 0, 0, 0, 0, 0, 0, 0]
STRONG = {"soil": {"density": 1900, "friction_angle": 30}}


@pytest.fixture
def check(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def command(changes, *words):
        values = {key: value for key, value in (BANK | changes).items() if value is not None}
        (tmp_path / "bank.toml").write_text(tomli_w.dumps(values))
        status = main(["check", "bank.toml", "--json", "--threads", "1", *words])
        printed = capsys.readouterr()
        return json.loads(printed.out) if status == 0 else (status, printed.err)

    return command


@pytest.mark.parametrize("changes", [{}, {"analysis": "lamellae"}, COLUMN])
def test_the_figures_are_those_of_the_run(check, tmp_path, changes):
    stated = check(changes)
    assert [path.name for path in (tmp_path / "bank-check").iterdir()] == ["section.png"]
    result = fewave.run(fewave.load("bank.toml", {"output.report": False}), tmp_path / "run", threads=1)
    for key in ("elements", "time_step", "resolved_frequency", "duration"):
        assert stated[key] == pytest.approx(result.summary[key])
    assert stated["steps"] == pytest.approx(result.steps, rel=0.02)
    assert set(stated["warnings"]) <= set(result.warnings)
    assert stated["run_time"] > 0 and stated["disk"] > result.path.stat().st_size


def test_a_column_resolves_the_frequency_of_its_element_size(check):
    assert check(COLUMN | {"mesh": {"size": 2.5, "mass": "lumped"}})["resolved_frequency"] == pytest.approx(200 / 20)
    assert check(COLUMN)["resolved_frequency"] == pytest.approx(200 / (4.87 * 2.5), rel=1e-3)


def test_a_mesh_too_coarse_for_the_signal_is_warned_of(check):
    assert any("resolves only" in warning for warning in check({"mesh": {"size": 8}})["warnings"])


def test_nothing_is_overwritten_without_force(check, tmp_path):
    assert check({})["picture"] != check({})["picture"]
    (tmp_path / "mesh.msh").write_text("mine")
    assert check({}, "--out", "bank-check")[0] == check({}, "--export-mesh", "mesh.msh")[0] == 2
    assert (tmp_path / "mesh.msh").read_text() == "mine"


def test_the_exported_mesh_serves_as_a_mesh_file(check):
    first = check({}, "--export-mesh", "mesh.inp")
    assert len(meshes.read_mesh("mesh.inp").cells) == first["elements"]
    second = check({"mesh": {"file": "mesh.inp"}, "section": None})
    assert second["time_step"] == pytest.approx(first["time_step"])


@pytest.mark.parametrize(
    ("changes", "commands", "has_mesh", "has_step"),
    [
        ({"materials": STRONG, "mesh": None, "motion": None}, ["stability"], False, False),
        ({"materials": STRONG, "stability": {"kh": 0.1}}, ["stability"], True, False),
        (
            {"materials": {"soil": {"permeability": 1e-5}}, "seepage": {"left_level": 1, "right_level": 8}},
            ["seepage"],
            True,
            False,
        ),
        ({"materials": {"soil": SOIL | STRONG["soil"]}}, ["run", "stability"], True, True),
        ({"motion": None}, ["run"], True, True),
    ],
)
def test_a_model_is_checked_as_far_as_it_goes(check, tmp_path, changes, commands, has_mesh, has_step):
    stated = check(changes)
    assert stated["commands"] == commands and (tmp_path / stated["picture"]).is_file()
    assert (stated["elements"] is not None, stated["time_step"] is not None) == (has_mesh, has_step)


@pytest.mark.parametrize(
    ("changes", "words", "hint"),
    [
        ({"slips": {"toe": {"polyline": [[0, 0], [10, -90], [30, 12]]}}}, [], "slips.toe"),
        ({"points": {"sky": [0, 30]}}, [], "points.sky"),
        ({"mesh": {"size": 0.001}}, [], "mesh.size"),
        ({"materials": {"soil": {"density": 1900}}}, [], "materials.soil.model"),
        ({"stability": {"kh": 0.1}, "materials": {"soil": {"density": 1900}}}, [], "no strength"),
        ({"materials": {"soil": {"density": 1900}}, "seepage": {"left_level": 5}}, [], "permeability"),
        ({}, ["--export-mesh", "mesh.dxf"], ".msh"),
        ({}, ["--export-mesh", "absent/mesh.msh"], "absent"),
        (COLUMN, ["--export-mesh", "mesh.msh"], "no 2-D mesh"),
    ],
)
def test_bad_input_is_refused_and_nothing_written(check, tmp_path, changes, words, hint):
    status, message = check(changes, *words)
    assert status == 2 and hint in message
    assert [path.name for path in tmp_path.iterdir()] == ["bank.toml"]


def test_check_names_what_it_read_and_what_the_law_ignores(tmp_path):
    (tmp_path / "ground.csv").write_text("x [ft],y [ft]\n-100,0\n0,0\n60,30\n160,30\n")
    (tmp_path / "quake.csv").write_text("t [s],a [g]\n" + "".join(f"{n / 50},{a}\n" for n, a in enumerate(PULSE)))
    changes = {"section": {"surface": "ground.csv", "base": -15}, "motion": {"file": "quake.csv", "pga": 1}}
    changes |= {"materials": {"soil": SOIL | {"cohesion": 5e3, "friction_angle": 30}}, "slips": {}, "points": {}}
    found = check_job(fewave.Model.from_values(BANK | changes, tmp_path).replace({"title": "changed"}), threads=1)
    assert found.ignored_while_shaking == {"soil": ["cohesion", "friction_angle"]} and found.picture is None
    assert "ground.csv" in found.inputs["section.surface"] and "= 0.2 g" in found.inputs["motion.file"]
    profile, record = (axes.lines[0].get_xydata() for axes in found.figure().axes[-2:])
    assert profile[-1] == pytest.approx([160 * 0.3048, 30 * 0.3048])
    assert record[:, 1] == pytest.approx([9.80665 * a for a in PULSE])


def test_a_copy_of_the_site_example_is_sound_wherever_it_lies(tmp_path, capsysbinary):
    assert main(["example", "site"]) == 0
    (tmp_path / "site.toml").write_bytes(capsysbinary.readouterr().out)
    found = check_job(fewave.load(tmp_path / "site.toml"), threads=1)
    assert found.commands == ["run", "stability"] and not found.warnings and not found.ignored_while_shaking
    words = ["example", "site", "--out", str(tmp_path / "copy")]
    assert [main(words), main(words), main([*words, "--force"])] == [0, 2, 0]
    copy = fewave.load(tmp_path / "copy" / "site.toml")
    assert copy.motion.file == str(tmp_path / "copy" / "record.csv") and len(copy.materials) == 4
