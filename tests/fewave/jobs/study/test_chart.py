"""[chart] in whole studies."""

import csv
import shutil

import numpy as np
import pytest

import fewave
from fewave.model.study import ChartSettings
from fewave.study.chart_bodies import chart_bodies

SLOPE = {
    "section": {"slope": {"height": 20, "ratio": 2, "bedrock_depth": "0.5 H", "margin": "3 H"}},
    "materials": {"soil": {"model": "elastic", "vs": 250, "nu": 0.3, "density": 1900, "damping": 0.05}},
    "mesh": {"size": 5},
    "boundaries": {"base": "compliant", "rock": {"density": 2400, "vs": 800}},
    "motion": {"ricker": 3, "pga": "0.2 g", "location": "outcrop"},
    "time": {"duration": 2.5},
    "slips": {"own": {"behind_crest": "0.4 H", "thickness": "0.5 H"}},
}


def rows_of(desk):
    with (desk.out / "chart.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def charted(new_desk):
    desk = new_desk()
    sweep = {"section.slope.height": [15, 20, 30, 40], "section.slope.ratio": [2, 3]}
    desk.write(SLOPE, sweep=sweep, chart={"thickness": [0.2, 0.5, 0.9], "behind_crest": [0.05, 0.4]})
    assert desk.run(report=True) == 0
    return desk


def test_a_row_holds_what_a_single_run_finds_for_that_body(charted):
    wanted = {"height": "20", "ratio": "2", "thickness": "0.5", "behind_crest": "0.4"}
    (row,) = (row for row in rows_of(charted) if wanted.items() <= row.items())
    single = fewave.run(fewave.Model(**SLOPE, output={"chi_map": False}))
    assert float(row["chi"]) == pytest.approx(single.slips["own"].chi_design, rel=1e-9)
    assert float(row["pga"]) == pytest.approx(0.2, rel=1e-3)
    assert float(row["period_ratio"]) == pytest.approx(4 * 10 / 250 / single.mean_period, rel=1e-3)
    estimate = single.slips["own"].kh_estimates.rathje_antonakos
    assert float(row["chi_rathje_antonakos"]) * float(row["pga"]) == pytest.approx(estimate)


def test_errors_are_those_of_the_table_and_slopes_are_left_out_whole(charted):
    rows, chart = rows_of(charted), fewave.open_study(charted.out).chart
    assert (chart.count, chart.slopes, chart.valid) == (len(rows), 8, True)
    left_out = {(row["height"], row["ratio"]) for row in rows if row["held_out"] == "True"}
    assert len(left_out) == 2
    for key, is_left_out in (("scatter", False), ("held_out_error", True)):
        part = [row for row in rows if ((row["height"], row["ratio"]) in left_out) == is_left_out]
        residuals = np.log([float(row["chi"]) / float(row["chi_mean"]) for row in part])
        assert chart[key] == pytest.approx(np.sqrt(np.mean(residuals**2)))
    assert chart.fit.coefficients.p == [0]  # the shaking was not varied
    assert chart.fit.formula in (charted.out / "report.html").read_text(encoding="utf-8")


def test_the_bodies_of_the_chart_stay_out_of_the_design_values(charted):
    study = fewave.open_study(charted.out)
    assert list(study.design.envelope.slips) == ["own"]
    assert not [key for case in study.cases.values() for key in case.quantities if "chart" in key]
    assert list(fewave.figures(study))[:2] == ["chart", "chart_held_out"]


def test_one_slope_gives_a_chart_that_is_not_valid_and_a_users_table_is_kept(desk, capsys):
    desk.write(SLOPE, chart={})
    desk.out.mkdir()
    (desk.out / "chart.csv").write_text("mine", encoding="utf-8")
    assert desk.run() == 2
    assert desk.run("--force", report=True) == 0
    assert "NOT VALID: it needs 8 different slopes" in capsys.readouterr().out
    assert desk.read()["chart"]["held_out_error"] is None
    desk.write(SLOPE)
    assert desk.run("--resume") == 0
    assert not (desk.out / "chart.csv").exists()
    (desk.out / "chart.csv").write_text("mine", encoding="utf-8")
    assert desk.run("--force") == 0
    assert (desk.out / "chart.csv").read_text(encoding="utf-8") == "mine"


def test_a_failed_run_makes_the_chart_invalid(charted, desk):
    shutil.copytree(charted.folder, desk.folder, dirs_exist_ok=True)
    mud = {"model": "mohr-coulomb", "vs": 100, "density": 1900, "su": "1 kPa", "damping": 0.05}
    desk.write(SLOPE, cases=[{"name": "mud", "set": {"materials.soil": mud}}], chart={})
    assert desk.run("--force", report=True) == 1
    chart = desk.read()["chart"]
    assert (chart["count"], chart["valid"], chart["reservations"][0]) == (0, False, "1 of 1 runs failed")


def test_a_typed_slope_gets_the_same_bodies_whichever_way_it_faces_and_a_dam_twice_as_many():
    model = fewave.Model(**SLOPE).replace({"slips": {}})
    typed = model.replace({"section": {"surface": [[0, 25], [90, 25], [130, 5], [180, 5]], "base": -5}})
    ours, mirrored = (list(chart_bodies(each, ChartSettings()).values()) for each in (model, typed))
    assert [(body.slope, body.sizes) for body in ours] == [(body.slope, body.sizes) for body in mirrored]
    assert [body.slip["radius"] for body in ours] == pytest.approx([body.slip["radius"] for body in mirrored])
    assert len(chart_bodies(model.replace({"section.slope.crest_width": 60}), ChartSettings())) == 2 * len(ours)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"analysis": "lamellae"}, 'needs "slope"'),
        ({"section": {"surface": [[0, 0], [99, 0]], "base": -9}, "slips": {}}, "none of the circles"),
    ],
)
def test_a_model_without_a_slope_is_refused(desk, capsys, changes, message):
    desk.write(SLOPE | changes, chart={})
    assert desk.run() == 2
    assert message in capsys.readouterr().err
