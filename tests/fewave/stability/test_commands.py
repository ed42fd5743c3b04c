import csv
import json

import pytest
import tomli_w

from fewave.cli import main
from fewave.model import Model
from fewave.model import stability as keys

METHODS = [method for method in keys.METHODS if method != keys.REDUCTION]


@pytest.fixture
def stability(model_with, tmp_path, monkeypatch, capsys):
    """Run the command on the usual model with `--set` assignments; gives the status, the output and the errors."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bank.toml").write_text(tomli_w.dumps(model_with().values()), encoding="utf-8")

    def run(*assignments, options=()):
        status = main(["stability", "bank.toml", *options, *(f"--set={each}" for each in assignments)])
        return status, *capsys.readouterr()

    return run


def test_all_methods_with_their_files_and_report(stability, tmp_path):
    settings = [f"stability.methods={METHODS}", "stability.search='circles'", "stability.kh=0.1"]
    status, output, _ = stability(*settings, "title='<b>$x$'", options=["--json"])
    summary, folder = json.loads(output), tmp_path / "bank-stability"
    assert (status, summary["verdict"], list(summary["critical"])) == (0, "safe", METHODS)
    assert summary == json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    for method, entry in summary["critical"].items():
        assert 1 < entry["factor"] <= (summary["slips"]["s"][method]["factor"] or 1.2)
    with (folder / "slices.csv").open(encoding="utf-8") as file:
        weights = [
            float(row["weight"])
            for row in csv.DictReader(file)
            if (row["surface"], row["method"]) == ("slip s", "krey")
        ]
    assert sum(weights) == pytest.approx(summary["slips"]["s"]["krey"]["weight"])
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert page.count("<img") == 4 and "<b>" not in page and "Slices: critical surface, janbu" in page
    assert (folder / "prater_chart.csv").exists()


def test_a_result_is_kept_unless_forced(stability):
    assert stability("output.report=false")[0] == 0
    status, _, errors = stability()
    assert status == 2 and "--force" in errors
    status, output, _ = stability("output.report=false", "stability.kh=0.3", "materials.soil.pu=1", options=["--force"])
    assert status == 0 and "Undecided" in output and "reading B" in output


@pytest.mark.parametrize(
    ("assignments", "cause"),
    [
        (["materials.soil={density=1900}"], "materials.soil: no strength"),
        (["materials.soil={density=1900, cohesion=0, friction_angle=0}"], "no strength"),
        (["materials.soil={cohesion=9e3}"], "materials.soil.density"),
        (["slips.s.radius=5"], "slips.s: the slip circle misses the ground"),
        (["materials.soil.friction_angle=0", "stability.methods=['borowicka']"], "borowicka needs friction"),
        (["materials.soil.friction_angle=0", "stability.methods=['froehlich']"], "froehlich needs friction"),
        (["stability.methods=['bishob']"], "did you mean 'bishop'"),
        (["slips.s={polyline=[[18,15],[58,35]]}"], "needs a circle"),
        (["slips.s={polyline=[[18,15],[30,15],[30,18],[58,35]]}"], "vertical side at (30, 15)"),
        (["stability.methods=['prater']", "section.piezometric_line=[[0,15],[66,25]]"], "needs a dry slope"),
        (["stability.kh=-0.1"], "must not be negative"),
        (["stability.kh='rule'"], "stability.pga"),
        (["stability.kh='run'"], "add [motion]"),
        (["gravity=0"], "gravity"),
        (["slips={}"], "nothing to check"),
        (["stability.search='polylines'"], "a method for any shape"),
        (["stability.region.toe=[100,120]"], "outside the section"),
        (
            ["slips={}", "stability.search='circles'", "stability.region={toe=[50,60], head=[0,10], towards='left'}"],
            "no trial surface fits",
        ),
        (["zones=[{material='soil', below=20}]"], "no material lies at"),
    ],
)
def test_bad_input_names_its_cause_and_writes_nothing(stability, tmp_path, assignments, cause):
    status, _, errors = stability(*assignments)
    assert status == 2 and cause in errors
    assert not (tmp_path / "bank-stability").exists()


def test_the_table_survives_being_stored(model_with):
    loads = {"surcharges": [{"x": [52, "4400 cm"], "pressure": "30 kPa"}], "tension_crack": {"depth": 2}}
    model = model_with(kh="rule", pga="0.1 g", region={"toe": [0, 20]}, pu_reading="B'", result="earlier", **loads)
    assert Model(**model.values()).stability == model.stability
    assert model.stability.surcharges[0].x == (44, 52)


def test_newmark_on_a_pulse(tmp_path, capsys):
    record = tmp_path / "pulse.txt"
    record.write_text("\n".join(["0.2"] * 2500 + ["0"] * 10), encoding="utf-8")
    command = ["newmark", str(record), "--unit", "g", "--dt", "2e-4", "--pga", "0.4 g", "--json", "--ky"]
    assert main([*command, "0.1", "--out", str(tmp_path / "block")]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert [summary[key] for key in ("displacement", "normal", "inverse")] == pytest.approx([1.471, 1.471, 0], rel=1e-3)
    assert {path.name for path in (tmp_path / "block").iterdir()} == {"summary.json", "sliding.csv", "report.html"}
    assert main([*command, "0.1", "--ky-uphill", "0.2"]) == 0
    assert json.loads(capsys.readouterr().out)["inverse"] == pytest.approx(-0.5 * 0.4 * 9.80665 * 0.25, rel=1e-3)
    assert main([*command, "0"]) == 2 and "--ky must be a number above 0" in capsys.readouterr().err
