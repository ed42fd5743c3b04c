"""The chart's fit, on made-up runs whose formula is known."""

import numpy as np
import pytest

from fewave.study.chart import chart_of, held_out_slopes

SCATTER = 0.2


def made_up(scatter=SCATTER, slopes=40, bodies=100):
    random, records = np.random.default_rng(1), []
    for slope in range(slopes):
        rows = []
        for s, p, t, noise in random.normal(size=(bodies, 4)):
            chi = np.exp(-0.3 - 0.4 * s - 0.1 * s**2 - 0.25 * p + 0.15 * t + scatter * noise)
            row = {"period": 0.5 * np.exp(s), "mean_period": 0.5, "chi": chi}
            row |= {"pga": 0.1 * np.exp(p), "thickness": np.exp(t), "chi_rathje_antonakos": chi / 2 if s < 0 else None}
            row |= dict.fromkeys(("height", "ratio", "bedrock_depth", "behind_crest"), 1.0)
            rows.append(row | {"slope": f"{slope:02}", "soil": "ab"[slope % 2], "base_motion": "outcrop"})
        records.append({"case": str(slope), "signal": "", "chart": rows})
    return records


def test_the_formula_is_recovered():
    fit = chart_of(made_up(0.0), {})["fit"]
    assert fit["formula"] == "ln χ = −0.300 − 0.400 s − 0.100 s² − 0.250 p + 0.150 t"
    assert fit["symbols"] == "s = ln(Ts/Tm), p = ln(10 a/g), t = ln(d/H)"


def test_the_errors_are_the_scatter_and_the_upper_curve_covers_its_share():
    chart = chart_of(made_up(), {})
    assert [chart["scatter"], chart["held_out_error"]] == pytest.approx([SCATTER] * 2, rel=0.05)
    assert chart["fit"]["p84_factor"] == pytest.approx(np.exp(SCATTER), abs=0.02)
    half = {"error": np.log(2), "bias": np.log(2), "error_without_bias": 0}
    assert {key: chart["comparison"]["rathje_antonakos"][key] for key in half} == pytest.approx(half)


def test_slopes_that_are_left_out_change_the_error_and_the_upper_curve_but_not_the_formula():
    records = made_up(0.0)
    before, left_out = chart_of(records, {}), held_out_slopes({row["chart"][0]["slope"] for row in records})
    for row in (row for record in records for row in record["chart"] if row["slope"] in left_out):
        row["chi"] *= 2
    after = chart_of(records, {})
    assert (len(left_out), after["fit"]["formula"]) == (10, before["fit"]["formula"])
    assert [after["held_out_error"], after["held_out"]["bias"]] == pytest.approx([np.log(2)] * 2)
    assert after["fit"]["p84_factor"] == pytest.approx(2, abs=0.011)


def test_a_number_that_only_follows_another_gets_no_term():
    records = made_up()
    for row in (row for record in records for row in record["chart"]):
        row["thickness"] = 3 * row["period"]
    assert chart_of(records, {})["fit"]["coefficients"]["t"] == [0]


def test_two_kinds_of_base_do_not_share_a_chart():
    records = made_up(bodies=3)
    assert chart_of(records, {})["valid"]
    records[0]["chart"][0]["base_motion"] = "within"
    assert not chart_of(records, {})["valid"]


def test_a_soil_that_the_formula_underrates_shows_its_bias():
    records = made_up(0.0)
    for row in (row for record in records for row in record["chart"] if row["soil"] == "b"):
        row["chi"] *= np.exp(0.4)
    soils = chart_of(records, {})["soils"]
    assert [soils["a"]["bias"], soils["b"]["bias"]] == pytest.approx([-0.2, 0.2], abs=0.002)
