"""Measured tests beside simulated ones, and the fit to them. The lab's own files stand in for a laboratory's."""

import json
import tomllib

import numpy as np
import pytest

import fewave
from constitutive import PRESETS
from constitutive.laboratory.calibration import RANGES, Space
from fewave.base.text import write_csv
from fewave.cli import main
from fewave.jobs.lab import fit_lab, run_lab
from fewave.lab.measured import Entry, read_tests
from fewave.lab.schedule import TESTS

SAND = {"preset": "hochstetten-sand"}
ROCK = {"model": "elastic", "E": 5e7, "nu": 0.25}
SPECIMENS = {
    "loose": ("drained-triaxial", 0.82, 1e5),
    "dense": ("drained-triaxial", 0.62, 3e5),
    "loose-oedometer": ("oedometer", 0.9, 2e4),
    "dense-oedometer": ("oedometer", 0.65, 5e4),
    "medium": ("drained-triaxial", 0.72, 5e4),
    "undrained": ("undrained-triaxial", 0.75, 2e5),
}
TRIAXIAL = "axial_strain [%],q [kPa],p [kPa]\n0,0,100\n1,90,130\n2,150,150\n4,210,170\n8,240,180\n"


def write(path, columns):
    write_csv(path, list(columns), np.column_stack(list(columns.values())))
    return path


def read(tmp_path, text, **keys):
    (tmp_path / "test.csv").write_text(text, encoding="utf-8")
    return read_tests([Entry(file=tmp_path / "test.csv", **keys)])[0].test


@pytest.fixture(scope="module")
def series(tmp_path_factory):
    """Six tests of a known sand. The last two are held out, and the file knows only the intergranular strain."""
    folder = tmp_path_factory.mktemp("series")
    lines = ['[materials."fine <sand>"]', "intergranular = { mR = 5, mT = 2, R = 1e-4, beta_r = 0.5, chi = 6 }"]
    for number, (name, (kind, void_ratio, pressure)) in enumerate(SPECIMENS.items()):
        write(folder / f"{name}.csv", run_lab(SAND, kind, void_ratio=void_ratio, pressure=pressure).columns[kind][0])
        lines += ["[[tests]]", f'file = "{name}.csv"', f"fit = {str(number < 4).lower()}"]
    (folder / "tests.toml").write_text("\n".join(lines))
    return folder / "tests.toml"


def test_fit_finds_the_curves_of_a_known_sand_and_prints_a_material(series, tmp_path, capsys):
    assert main(["lab", "fit", str(series), "--out", str(tmp_path)]) == 0
    printed, summary = capsys.readouterr(), json.loads((tmp_path / "summary.json").read_text())
    assert [test["fitted"] for test in summary["measured"].values()] == [True] * 4 + [False] * 2
    assert summary["misfit"]["fitted"] < 0.003
    assert summary["misfit"]["held_out"] < 0.01
    assert summary["warnings"] == []
    assert printed.out == (tmp_path / "material.toml").read_text(encoding="utf-8")
    material = tomllib.loads(printed.out)["materials"]["fine <sand>"]
    assert material["phi_c"] == pytest.approx(PRESETS["hochstetten-sand"].phi_c, abs=0.2)
    again = run_lab(material, measured=series.with_name("undrained.csv")).measured.undrained
    assert again.misfit == pytest.approx(summary["measured"]["undrained"]["misfit"])
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.count("<img") == 3 and "<sand>" not in page


def test_fit_holds_values_keeps_ranges_and_says_what_it_cannot_know(series):
    held = {name: getattr(PRESETS["hochstetten-sand"], name) for name in RANGES if name not in ("phi_c", "hs")}
    only_oedometers = {f"tests.{number}.fit": False for number in (1, 2)}
    result = fit_lab(series, overrides={"fit": held | {"hs": ["2 GPa", "3 GPa"]}, **only_oedometers})
    assert {name: result.parameters[name] for name in held} == pytest.approx(held)
    assert result.parameters.hs == pytest.approx(2e9, rel=2e-3)
    assert [text.split()[:2] for text in result.warnings] == [["no", "drained-triaxial"], ["hs", "="]]


def test_every_set_that_the_fit_can_try_is_valid():
    space, random = Space(PRESETS["karlsruhe-sand"], {}, [0.7, 1.0]), np.random.default_rng(1)
    for point in np.vstack([random.integers(0, 2, (100, 8)), random.random((20, 8))]):
        law = space.law_at(point)  # which refuses an invalid set
        assert law.ed0 <= 0.7 + 1e-12 and law.ei0 >= 1 - 1e-12
        assert vars(space.law_at(space.nearest_point(law)))["ec0"] == pytest.approx(law.ec0)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        *((kind, {}) for kind in TESTS if "cyclic" not in kind and kind != "curves"),
        ("undrained-triaxial", {"extension": True, "strain": 0.05}),
        ("cyclic-triaxial", {"csr": 0.15}),
        ("cyclic-triaxial", {"amplitude": 2e-3, "cycles": 4}),
        ("cyclic-shear", {"csr": 0.08, "strain": 0.06}),
        ("cyclic-shear", {"drained": True, "cycles": 2}),
    ],
)
def test_a_material_meets_its_own_test(kind, options, tmp_path):
    """The kind of test, its control and its start are all found from the readings."""
    columns = run_lab(SAND, kind, void_ratio=0.8, pressure="150 kPa", **options).columns[kind][0]
    found = run_lab(SAND, measured=write(tmp_path / "own.csv", columns)).measured.own
    assert (found.kind, found.pressure, found.void_ratio) == (kind, pytest.approx(1.5e5), pytest.approx(0.8))
    assert found.misfit < 0.003


def test_misfit_of_an_oedometer_that_is_twice_as_soft(tmp_path):
    stress = np.geomspace(1e4, 1e6, 400)
    path = write(tmp_path / "soft.csv", {"axial_stress": stress, "axial_strain": 2 * stress / 6e7})
    found = run_lab(ROCK, measured=path).measured.soft
    stations = np.geomspace(1e4, 1e6, 41)[1:]
    assert found.misfit == pytest.approx(np.sqrt(np.mean(((stations - 1e4) / (2 * 99e4)) ** 2)), rel=2e-3)
    assert found.simulated.peak_axial_strain == pytest.approx(found.measured.peak_axial_strain / 2)


def test_command_draws_each_specimen_of_a_file_and_measured_curves(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = fewave.Model(section={"surface": 0, "base": -5}, analysis="column", materials={"rock": ROCK})
    write(tmp_path / "rc.csv", {"γ [%]": np.array([1e-4, 1e-2, 1]), "G/Gmax": np.full(3, 0.9)})
    first = run_lab(model, "oedometer", "first", pressure=[1e5, 2e5])
    assert first.tests.oedometer[1].modulus_1 == pytest.approx(6e7)
    (tmp_path / "rock.toml").write_text('[materials.rock]\nmodel = "elastic"\nE = 5e7\nnu = 0.25')
    words = "lab rock.toml --measured first/oedometer.csv --measured rc.csv --pressure 50kPa --out second --json"
    assert main(words.split()) == 0
    misfits = {name: test["misfit"] for name, test in json.loads(capsys.readouterr().out)["measured"].items()}
    assert misfits == pytest.approx({"oedometer at 100 kPa": 0, "oedometer at 200 kPa": 0, "rc": 0.1}, abs=1e-6)
    assert (tmp_path / "second" / "curves.png").is_file()
    assert (tmp_path / "second" / "curves.csv").read_text().count("rc,measured") == 3


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (TRIAXIAL, {}),
        (TRIAXIAL.replace("axial_strain [%],q [kPa],p [kPa]", "axial_strain_pct,q_kpa,p_kpa"), {}),
        (TRIAXIAL.replace("axial_strain [%],q [kPa],p [kPa]", "ε1 in %,Deviator stress (kN/m²),p' / kPa"), {}),
        (TRIAXIAL.replace("axial_strain [%],q [kPa],p [kPa]", "Axial strain,q,p'\n%,kPa,kPa"), {}),
        (TRIAXIAL.replace("axial_strain [%],q [kPa],p [kPa]", "a,b,c"), {"columns": ["eps1 %", "q kPa", "p kPa"]}),
        ("Probe 3\nε1 [-];σ1' [MPa];σ3' [MPa];εv [%]\n0;0,1;0,1;0\n0,01;0,19;0,1;0,2\n0,02;0,25;0,1;0,3\n"
         "0,04;0,31;0,1;0,3\n0,08;0,34;0,1;0,1\n", {}),
    ],
)  # fmt: skip
def test_headings_and_units_as_laboratories_write_them(text, keys, tmp_path):
    test = read(tmp_path, text, **keys)
    assert (test.kind, test.pressure) == ("drained-triaxial", pytest.approx(1e5))
    assert test.columns["axial_strain"] == pytest.approx([0, 0.01, 0.02, 0.04, 0.08])
    assert test.columns["q"] == pytest.approx([0, 9e4, 15e4, 21e4, 24e4])


def test_back_pressure_is_no_excess(tmp_path):
    text = "axial_strain,q [kPa],u [kPa]\n0,0,300\n0.01,60,340\n0.02,90,350\n0.04,120,345\n"
    test = read(tmp_path, text, pressure="100 kPa")
    assert test.kind == "undrained-triaxial"
    assert test.columns["p"] == pytest.approx([1e5, 8e4, 8e4, 9.5e4])


def test_oedometer_starts_once_it_is_seated(tmp_path):
    text = "sigma_v [kPa],axial strain [%]\n0,0\n5,0.8\n12,1\n50,1.5\n100,2\n400,3\n50,2.8\n"
    test = read(tmp_path, text, void_ratio=1.0)
    assert (test.kind, test.pressure, test.void_ratio) == ("oedometer", 12e3, pytest.approx(0.98))
    assert test.columns["axial_strain"] == pytest.approx([0, 0.005, 0.01, 0.02, 0.018])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("axial_strain [%]", "axial_strain", r'for per cent head it "axial_strain \[%\]"'),
        ("q [kPa]", "q", r'for kPa head it "q \[kPa\]"'),
        ("q [kPa]", "q [kN]", "unknown unit"),
        ("q [kPa]", "force", "cannot be told from the columns"),
        ("axial_strain [%],q [kPa],p [kPa]", "a,b,c", "no column has a known heading"),
        ("p [kPa]", "q [MPa]", "two columns hold q"),
        ("0,0,100", "0,75,125", "only isotropic consolidation"),
        ("4,210,170\n8,240,180\n", "", "first loading has 3 rows"),
        ("2,150,150", "2,n/a,150", "line 4"),
    ],
)
def test_bad_readings_name_their_cause(old, new, message, tmp_path):
    with pytest.raises(fewave.InputError, match=message):
        read(tmp_path, TRIAXIAL.replace(old, new))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("fit", "name one TOML file"),
        ("fit FILE --cycles 3", "--cycles has no meaning for fit"),
        ("fit FILE --set fit.phi=30", "did you mean 'phi_c'"),
        ("fit FILE --set fit.n=[0.5,0.2]", "[low, high]"),
        ("fit FILE --set fit.ei0=0.8", "a specimen has e = 0.9"),
        ("fit FILE --set model=elastic", 'only "hypoplastic"'),
        ("fit FILE --set tests.1.file=absent.csv", "absent.csv"),
        ("fit FILE --set tests.1.kind=curves", "curves needs this column"),
        ("fit FILE --set tests.1.void_ratio=82", "no void ratio of a soil"),
        ("rhenish-dump --measured FILE --strain 0.1", "simulated as they were made"),
        ("curves rhenish-dump --measured FILE", "no measured test is curves"),
        ("rhenish-dump --measured FILE --set ec0=0.8 --set ei0=0.85", "loose-oedometer: void_ratio: 0.9 is looser"),
    ],
)
def test_bad_requests_are_refused_before_anything_is_written(words, message, series, tmp_path, capsys):
    arguments = [str(series) if word == "FILE" else word for word in words.split()]
    assert main(["lab", *arguments, "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
