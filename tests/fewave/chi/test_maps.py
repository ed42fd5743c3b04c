import csv
import json

import numpy as np
import pytest

import fewave
import meshes
from fewave.chi.maps import chi_map
from fewave.cli import main
from fewave.jobs import chi as jobs
from fewave.section.faces import faces_of


@pytest.mark.parametrize(
    ("surface", "expected"),
    [
        ([[0, 0], [1, 0]], []),
        ([[0, 0], [50, 10]], [(0, 50, -1)]),
        ([[-900, -2], [0, 0], [80, 40], [900, 43]], [(0, 80, -1)]),
        ([[-50, 10], [0, 10], [0, 0], [50, 0]], [(0, 0, 1)]),
        ([[-50, 0], [0, 0], [10, 10], [50, 10], [60, 20], [100, 20], [110, 30], [200, 30]], [(0, 110, -1)]),
        ([[-30, 0], [0, 0], [40, 20], [46, 20], [80, 2], [120, 2]], [(0, 40, -1), (80, 46, 1)]),
        ([[-90, 30], [-60, 30], [-10, 0], [10, 0], [60, 20], [90, 20]], [(-10, -60, 1), (10, 60, -1)]),
    ],
)
def test_faces_are_found(surface, expected):
    faces = faces_of(np.array(surface, float))
    assert [(face.toe[0], face.crest[0], face.toe_direction) for face in faces] == expected


@pytest.mark.parametrize("kind", ["slope", "mirrored", "dam", "cliff", "lamellae"])
def test_the_circles_of_a_map_give_the_same_chi_when_they_are_named(shaken, kind):
    result = shaken(kind)
    found = chi_map(result, 400)
    assert 400 <= found.summary()["circles"] < 500
    rows = [dict(zip(found.columns, row, strict=True)) for row in found.rows()]
    chosen = {f"c{number}": rows[number] for number in np.random.default_rng(3).choice(len(rows), 12, replace=False)}
    slips = {
        name: {"through": [[row["toe_x"], row["toe_y"]], [row["exit_x"], row["exit_y"]]], "radius": row["radius"]}
        for name, row in chosen.items()
    }
    # The widest body lays out the lamellae, so it stays.
    widest = {"deep": result.model.values()["slips"]["deep"]} if kind == "lamellae" else {}
    named = fewave.run(result.model.replace({"slips": slips | widest}), threads=1)
    surface = result.array("mesh/surface")
    for number, (name, row) in enumerate(chosen.items()):
        for key in ("chi", "chi_opposite", "area", "mass"):
            assert row[key] == pytest.approx(named.slips[name][key], rel=0.004), key
        path = named.array(f"slip_paths/{number}")
        x = np.union1d(path[:, 0], surface[:, 0].clip(path[0, 0], path[-1, 0]))
        assert (meshes.ground_level(surface, x) - np.interp(x, *path.T)).max() == pytest.approx(row["depth"], rel=4e-5)


def test_a_mirrored_slope_has_the_mirrored_map(shaken):
    one, other = (chi_map(shaken(kind), 200).faces[0] for kind in ("slope", "mirrored"))
    assert one.circles.exits[:, 0] == pytest.approx(-other.circles.exits[:, 0])
    assert one.chi == pytest.approx(other.chi, rel=4e-4, nan_ok=True)


def test_a_dam_has_a_map_for_each_face(shaken):
    assert [face["toe_direction"] for face in chi_map(shaken("dam"), 100).summary()["faces"]] == [-1, 1]


def test_a_column_has_a_profile_that_ends_with_the_whole_column(shaken):
    result = shaken("column")
    level, depth, chi, opposite, area, _ = chi_map(result, 50).levels[-1]
    assert (level, depth, area) == pytest.approx((-40, 40, 40))
    assert (chi, opposite) == pytest.approx((result.slips["all"].chi, result.slips["all"].chi_opposite), rel=0.003)


def chi(capsys, *words):
    status = main(["chi", *map(str, words), "--json"])
    printed = capsys.readouterr()
    return json.loads(printed.out) if status == 0 else (status, printed.err)


def test_all_ways_to_give_a_body_agree_and_write_nothing(shaken, capsys, tmp_path, monkeypatch):
    result = shaken("slope")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "more.toml").write_text('[slips."Kreis 1.2"]\nthrough = [[0, 0], [60, 20]]\nradius = 45\n')
    centre = meshes.circle_through([0, 0], [60, 20], 45)[0]
    slips = chi(
        capsys,
        *(result.folder, "--slips", "more.toml", "--through", "0,0,60,20,45", "--through", "0,0 60,20 45"),
        *("--set", "slips.x={through=[[0,0],[60,20]], radius=45}", "--set", "slips.deep.radius=45"),
        *("--circle", f"{centre[0]},{centre[1]},45", "--polyline", "0,0,45,6,45,20"),
    )["slips"]
    assert slips.pop("polyline")["chi"] == pytest.approx(result.slips["wedge"].chi, rel=5e-4)
    assert sorted(slips) == ["Kreis 1.2", "circle", "deep", "through", "through-2", "x"]
    assert [slip["chi"] for slip in slips.values()] == pytest.approx([result.slips["deep"].chi] * 6, rel=0.0012)
    assert [path.name for path in tmp_path.iterdir()] == ["more.toml"]


def test_the_map_is_written_once_and_leaves_the_run_alone(shaken, capsys):
    folder = shaken("dam").folder
    before = {path: path.read_bytes() for path in folder.iterdir()}
    summary = chi(capsys, folder, "--circles", 300, "--out", folder)
    with (folder / "chi-map.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == summary["map"]["circles"]
    largest = summary["map"]["faces"][1]["largest"]
    assert max(largest["chi"], largest["chi_opposite"]) == pytest.approx(
        max(float(row[key]) for row in rows if row["face"] == "2" for key in ("chi", "chi_opposite"))
    )
    assert (folder / "chi-map.png").read_bytes().startswith(b"\x89PNG")
    assert chi(capsys, folder, "--out", folder)[0] == 2
    assert chi(capsys, folder, "--toe", 10, "--circles", 9, "--out", folder, "--force")["map"]["faces"][0]["toe"] == [
        10,
        5,
    ]
    assert {path: path.read_bytes() for path in before} == before


@pytest.mark.parametrize(
    ("kind", "words", "hint"),
    [
        ("slope", ["--set", "motion.pga=2"], "needs a new run"),
        ("slope", ["--set", "slips.x.radius=2"], "slips.x"),
        ("slope", ["--circle", "1,2"], "X,Y,RADIUS"),
        ("slope", ["--circle", "20,90,nan"], "radius"),
        ("slope", ["--circle", "20,90,5"], "misses the ground"),
        ("slope", ["--level", "-3"], "column"),
        ("slope", ["--circles", "0"], "between 1 and"),
        ("slope", ["--toe", "90"], "no face rises"),
        ("column", ["--level", "-50"], "between the base"),
        ("lamellae", ["--through", "0,0,90,20,100"], "name a wider one"),
    ],
)
def test_bad_input_is_refused(shaken, capsys, tmp_path, kind, words, hint):
    status, message = chi(capsys, shaken(kind).folder, *words, "--out", tmp_path / "out")
    assert status == 2 and hint in message
    assert not (tmp_path / "out").exists()


def test_the_python_function_gives_design_values_and_removes_only_its_own_files(shaken, tmp_path):
    result, body = shaken("slope"), {"x": {"through": [[0, 0], [60, 20]], "radius": 45}}
    (tmp_path / "chi-forces.csv").write_text("mine")
    found = jobs.chi_map(result.folder, tmp_path, circles=20, force=True)
    assert (tmp_path / "chi-forces.csv").read_text() == "mine"
    design = np.maximum(found.table["chi"], found.table["chi_opposite"])
    assert found.table["kh"] == pytest.approx(design * 1.5 / 9.81)
    assert found.map.faces[0].largest.chi_design == design.max()
    found = jobs.chi_map(result, tmp_path, slips=body, force=True)
    assert found.slips.x.kh == pytest.approx(result.slips["deep"].kh, rel=1e-3) and found.map is None
    assert sorted(path.name for path in tmp_path.iterdir()) == ["chi-forces.csv", "chi.json"]
