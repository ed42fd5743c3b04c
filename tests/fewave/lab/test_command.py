import json
import shlex

import numpy as np
import pytest

from fewave.cli import main
from fewave.lab.schedule import TESTS
from tests.reference import read_curves

SITE = """
[materials.rock]
model = "elastic"
E = "50 MPa"
nu = 0.25

[materials."loose <sand>"]
preset = "karlsruhe-sand"
void_ratio = 0.78

[materials.clay]
cohesion = "20 kPa"
"""


@pytest.fixture
def lab(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "site.toml").write_text(SITE)

    def run(line, status=0):
        found = main(["lab", *shlex.split(line)])
        output = capsys.readouterr()
        assert found == status, output.err
        return json.loads(output.out) if "--json" in line else output

    return run


def test_material_alone_runs_every_test_and_writes_what_json_prints(lab, tmp_path):
    summary = lab("site.toml --material 'loose <sand>' --cycles 2 --out result --json")
    folder = tmp_path / "result"
    assert list(summary["tests"]) == list(TESTS)
    assert summary == json.loads((folder / "summary.json").read_text())
    for name in TESTS:
        assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert np.isfinite(np.loadtxt(folder / f"{name}.csv", delimiter=",", skiprows=1)).all()
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert page.count("<img") == len(TESTS)
    assert "loose &lt;sand&gt;" in page and "<sand>" not in page


@pytest.mark.parametrize("source", ["site.toml --material rock", "--example inden --material ground", "rhenish-dump"])
def test_every_law_gets_its_tables_and_nothing_is_written_without_out(source, lab, tmp_path):
    output = lab(f"{source} --cycles 1")
    assert all(words in output.out for words in ("Drained triaxial", "Oedometer", "G/G₀ at γ = 0.1 %"))
    assert "nan" not in output.out
    assert [path.name for path in tmp_path.iterdir()] == ["site.toml"]


def test_drained_triaxial_meets_the_reference_curve(lab):
    rows = read_curves("element_tests/drained_triaxial_100kPa_dump27")
    state = "--void-ratio 0.75 --set p_t=0 --set initial_intergranular_strain=[0,0,0,0]"
    lab(f"drained-triaxial --preset rhenish-dump-27 {state} --strain {-rows['eps_yy'][-1]} --out result")
    table = np.genfromtxt("result/drained-triaxial.csv", delimiter=",", names=True)
    q = rows["sig_xx"] - rows["sig_yy"]
    assert np.interp(-rows["eps_yy"], table["axial_strain"], table["q"]) == pytest.approx(q, abs=0.01 * q.max())


@pytest.mark.parametrize("key", ["E", "materials.rock.E"])
def test_units_extension_pressures_and_set(key, lab):
    options = f"--set {key}=80MPa --pressure '0.2 MPa' --pressure 3bar --strain '0.1 %' --extension"
    specimens = lab(f"drained-triaxial site.toml --material rock {options} --json")["tests"]["drained-triaxial"]
    assert [specimen["pressure"] for specimen in specimens] == [2e5, 3e5]
    assert [specimen["final_q"] for specimen in specimens] == pytest.approx([-8e4, -8e4], rel=1e-4)


def test_each_option_reaches_its_test(lab):
    def figures(test, options):
        return lab(f"{test} site.toml --material rock {options} --json")["tests"][test][0]

    assert figures("oedometer", "--load 400kPa --load 160kPa")["final_axial_strain"] == pytest.approx(1e-3)
    soft_water = figures("undrained-triaxial", "--water-modulus 100MPa")
    assert soft_water["final_pore_pressure"] == pytest.approx(soft_water["final_q"] / 4, rel=1e-4)
    assert figures("cyclic-triaxial", "--csr 0.3 --cycles 1")["peak_pore_pressure_ratio"] == pytest.approx(0.2)
    assert figures("cyclic-triaxial", "--amplitude 0.1%")["peak_pore_pressure_ratio"] == pytest.approx(0.2)
    assert figures("cyclic-shear", "--csr 0.3 --strain 0.1%")["cycles_to_strain_limit"] == 0.25
    assert "final_volumetric_strain" in figures("cyclic-shear", "--drained --cycles 1")


def test_curves_show_what_the_initial_intergranular_strain_does(lab):
    curves = lab("curves karlsruhe-sand --undrained --json")["tests"]["curves"][0]["curves"]
    assert curves["modulus_ratio"][0] == pytest.approx(2 / 5, rel=0.01)
    assert curves["modulus_ratio_from_zero_h"][0] == pytest.approx(1, rel=0.01)


def test_result_is_replaced_only_with_force(lab, tmp_path):
    line, table = "oedometer site.toml --material rock --out result", tmp_path / "result" / "oedometer.csv"
    lab(line)
    first = table.read_bytes()
    assert "--force" in lab(f"{line} --pressure 200kPa", status=2).err
    assert table.read_bytes() == first
    lab(f"{line} --pressure 200kPa --force")
    assert table.read_bytes() != first


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("rhenish-dump", "no void ratio is given, so 0.7495 is used"),
        ("rhenish-dump --pressure 100", "--pressure: 100 Pa is very low"),
        ("rhenish-dump --set hs=3.5e5", "hs: 350000 Pa is very low"),
        ("rhenish-dump --void-ratio 1.05", "outside ed"),
    ],
)
def test_doubts_are_warned_of(line, message, lab):
    assert message in lab(f"undrained-triaxial {line}").err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "fewave lab karlsruhe-sand"),
        ("site.toml rhenish-dump", "name one model file"),
        ("odometer rhenish-dump", "did you mean 'oedometer'"),
        ("--preset karlsruhe", "did you mean 'karlsruhe-sand'"),
        ("absent.toml", "absent.toml"),
        ("site.toml", "choose with --material among rock"),
        ("site.toml --material rok", "did you mean 'rock'"),
        ("site.toml --material clay", "site.toml: materials.clay.model: this value is missing"),
        ("site.toml --material rock --set nu=0.5", "site.toml: materials.rock.nu"),
        ("rhenish-dump --material rock", "leave it out"),
        ("rhenish-dump --set ed0=2", "ed0: the void ratios must be ordered"),
        ("rhenish-dump --void-ratio nan", "void_ratio"),
        ("rhenish-dump --pressure '-1 kPa'", "--pressure: must be greater than 0"),
        ("rhenish-dump --pressure 3m", "--pressure: 'm' is not a unit of stress"),
        ("rhenish-dump --strain 20", 'write "20 %"'),
        ("rhenish-dump --cycles 0", "--cycles"),
        ("rhenish-dump --csr 0.1 --amplitude 1e-3", "by stress or by strain"),
        ("rhenish-dump --load 100kPa", "--load: each load must differ"),
        ("oedometer rhenish-dump --cycles 3", "--cycles has no meaning for oedometer"),
        ("cyclic-shear rhenish-dump --drained --csr 0.1", "give --amplitude"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(line, message, lab, tmp_path):
    assert message in lab(f"{line} --out result", status=2).err
    assert not (tmp_path / "result").exists()


def test_failed_test_writes_nothing(lab, tmp_path):
    output = lab("oedometer site.toml --material rock --load 90MPa --out result", status=1)
    assert "oedometer at 100 kPa" in output.err
    assert not (tmp_path / "result").exists()
