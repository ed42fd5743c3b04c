"""The published tables as study files."""

import csv
import json
import tomllib
from pathlib import Path

import pytest

from fewave.cli import main

FOLDER = Path(__file__).parents[2] / "benchmarks" / "inden"


def test_tabelle_6_with_its_first_eight_signals(tmp_path):
    assert (
        main(["study", str(FOLDER / "tabelle_6.toml"), "--set", "seeds=8", "--workers", "1", "--out", str(tmp_path)])
        == 0
    )
    summary = json.loads((tmp_path / "summary.json").read_text())
    chi = {
        (name, slip): case["quantities"][f"slips.{slip}.chi"]["mean"]
        for name, case in summary["cases"].items()
        for slip in ("shallow", "deep")
    }
    assert summary["published"]["kinds"]["chi"]["median_deviation"] < 0.15
    assert all(chi[name, "shallow"] > chi[name, "deep"] for name in "abcd")
    assert all(chi["c", slip] > chi["a", slip] for slip in ("shallow", "deep"))


@pytest.mark.parametrize("number", [6, 7, 12])
def test_study_holds_the_published_values_and_no_setting_of_its_own(number, reference):
    cases = {
        case["name"]: case for case in tomllib.loads((FOLDER / f"tabelle_{number}.toml").read_text("utf-8"))["cases"]
    }
    lines = (reference / "inden" / f"tabelle_{number}.csv").read_text().splitlines()
    for row in csv.DictReader(line for line in lines if not line.startswith("#")):
        changes, published = cases[row["case"]]["set"], cases[row["case"]]["published"]
        assert published["slips.deep.chi"] == float(row["chi_deep"])
        assert changes.pop("section.water_level") == float(row["water_level"])
        assert changes.pop("motion.base_pga" if number == 12 else "motion.pga") == float(row["base_pga"])
        assert set(changes) <= {"construction.method", "zones.1.material", "zones.2.material"}
