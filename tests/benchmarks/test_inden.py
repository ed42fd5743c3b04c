"""The published tables as study files."""

import csv
import tomllib
from pathlib import Path

import pytest

from fewave.cli import main
from fewave.examples.studies import FOLDER, study_path
from fewave.model.study import load_study
from fewave.study.cases import expand
from fewave.study.result import open_study
from tests.reference import FIGURES


def test_tabelle_6_with_its_first_eight_signals(tmp_path):
    """Cases b and d differ from these only in the peak, which changes χ by a few per cent."""
    options = ["--cases", "a,c", "--set", "seeds=8", "--workers", "1", "--out", str(tmp_path)]
    assert main(["study", "--example", "tabelle-6", *options]) == 0
    study = open_study(tmp_path)
    assert study.published.kinds["chi"].median_deviation < 0.15
    ratios = {(each.title, each.case): each for each in study.comparisons}
    assert all(ratios["shallow / deep", name].mean > 1 for name in "ac")
    assert all(ratios[f"full / empty lake, {slip}", "a"].mean < 1 for slip in ("shallow", "deep"))
    assert ratios["shallow / deep", "a"].published == 0.290 / 0.127


@pytest.mark.parametrize("number", [6, 7, 12])
def test_study_holds_the_published_values_and_no_setting_of_its_own(number):
    path = study_path(f"tabelle-{number}")
    assert path.samefile(Path(__file__).parents[2] / "benchmarks" / "inden" / f"tabelle_{number}.toml")
    study = tomllib.loads(path.read_text("utf-8"))
    cases = {case["name"]: case for case in study["cases"]}
    assert study["seeds"] >= 16 and study["set"]["mesh.mass"] == "lumped"
    lines = (FIGURES / "inden" / f"tabelle_{number}.csv").read_text().splitlines()
    for row in csv.DictReader(line for line in lines if not line.startswith("#")):
        changes, published = cases[row["case"]]["set"], cases[row["case"]]["published"]
        assert published["slips.deep.chi"] == float(row["chi_deep"])
        assert changes.pop("section.water_level") == float(row["water_level"])
        peak = changes.pop("motion.base_pga" if number == 12 else "motion.pga")
        assert float(str(peak).removesuffix(" m/s2")) == float(row["base_pga"])
        assert set(changes) <= {"construction.method", "zones.1.material", "zones.2.material"}


@pytest.mark.parametrize("name", sorted(path.stem for path in FOLDER.glob("*.toml") if path.stem != "inden"))
def test_each_study_gives_its_models(name):
    cases = expand(load_study(FOLDER / f"{name}.toml", {"seeds": 1})).cases
    assert len(cases) >= 4 and len({case.runs[0].key for case in cases}) == len(cases)


def test_an_unknown_example_lists_the_known_ones(capsys):
    assert main(["study", "--example", "tabelle-5"]) == 2 and main(["study"]) == 2
    errors = capsys.readouterr().err
    assert "inden-design" in errors and "tabelle-12" in errors and "either a study file or --example" in errors
