import numpy as np
import pytest
from scipy import stats

from fewave.model.study import Design
from fewave.study.design import design_table, rounded_up
from fewave.study.published import agreement, compared
from fewave.study.statistics import kind_of, quantities_of, statistics


def test_statistics_of_a_sample_worked_by_hand():
    found = statistics([4.0, 2.0, 5.0, 1.0, 3.0])
    half = 2.776 * np.sqrt(2.5 / 5)  # Student's t for 4 degrees of freedom, from a table
    expected = {"count": 5, "mean": 3, "sd": np.sqrt(2.5), "min": 1, "p84": 4.36, "p95": 4.8, "max": 5}
    del found["p84_upper"], found["p95_upper"]
    assert found == pytest.approx(expected | {"ci_low": 3 - half, "ci_high": 3 + half}, abs=1e-3)


def test_the_interval_covers_the_true_mean_as_often_as_it_says():
    samples = np.random.default_rng(1).normal(0.2, 0.04, (2000, 8))
    covered = [found["ci_low"] < 0.2 < found["ci_high"] for found in map(statistics, samples.tolist())]
    assert np.mean(covered) == pytest.approx(0.95, abs=0.015)


POPULATIONS = {  # each scatters by about a quarter, as χ does
    "lognormal": stats.lognorm(0.25),
    "normal": stats.norm(1, 0.2),
    "Gumbel": stats.gumbel_r(0.89, 0.195),
    "uniform": stats.uniform(0.57, 0.86),
}


@pytest.mark.parametrize("count", [3, 8, 16])
@pytest.mark.parametrize("name", POPULATIONS)
def test_the_design_percentile_is_not_too_low(name, count, record_property):
    population = POPULATIONS[name]
    found = [statistics(sample) for sample in population.rvs((2000, count), random_state=count).tolist()]
    plain, design = (population.cdf([each[key] for each in found]) for key in ("p84", "p84_upper"))
    confidence = np.mean(design >= 0.84)
    record_property("plain, design, confidence", f"{plain.mean():.3f} {design.mean():.3f} {confidence:.3f}")
    assert plain.mean() < 0.82 and 0.84 < design.mean() < 0.92
    assert confidence == pytest.approx(0.75, abs=0.03) if name == "lognormal" else confidence > 0.67


def test_one_value_has_no_scatter_and_a_constant_stays_exact():
    assert [statistics([0.3])[key] for key in ("mean", "p95", "sd", "ci_low")] == [0.3, 0.3, None, None]
    assert [statistics([0.1] * 3)[key] for key in ("mean", "sd")] == [0.1, 0]


def test_quantities_are_the_numbers_of_a_summary():
    slip = {"chi": 0.2, "chi_opposite": 0.3, "chi_vertical": None}
    slip |= {"chi_surface": {"A": 0.5}, "chi_surface_opposite": {"A": 0.4}}
    found = quantities_of(
        {"title": "x", "flag": True, "seconds": {"shaking": 1.0}, "steps": 3, "base_pga": 2, "slips": {"d": slip}}, 10
    )
    assert (found["slips.d.chi_design"], found["slips.d.kh"]) == (0.3, 0.06)
    assert (found["slips.d.chi_both"], found["slips.d.chi_surface_both.A"], found["steps"]) == (0.3, 0.5, 3)
    assert not found.keys() & {"title", "flag", "seconds.shaking", "slips.d.chi_vertical"}
    assert [kind_of(key) for key in ("slips.d.chi_surface.A", "slips.d.chi", "steps")] == [
        "chi_surface",
        "chi",
        "steps",
    ]


def test_misses_are_counted_as_misses():
    found = statistics([1.0, 2.0, 3.0])
    published = {"slips.a.chi": 2.5, "slips.b.chi": 4.0, "points.A.pga": -1.0, "points.A.x": 0.0, "steps": None}
    overall = agreement(
        {"a": {"quantities": {key: found | compared(found, value) for key, value in published.items()}}}
    )
    assert [overall[key] for key in ("count", "within_range", "misses", "median_deviation")] == [4, 1, 3, 0.5]
    assert overall["kinds"]["chi"]["median_deviation"] == pytest.approx((0.2 + 0.5) / 2)
    assert overall["kinds"]["pga"]["median_deviation"] == 3


def test_design_values_are_envelopes_rounded_up():
    def case(group, base, at_a, at_b):
        values = {"chi_design": base, "kh": base / 10, "chi_surface_both.A": at_a, "chi_surface_both.B": at_b}
        quantities = {f"slips.s.{key}": {"p84_upper": value, "max": 2 * value} for key, value in values.items()}
        counts = {"runs": 8, "failed": 0, "unsound": 0, "broken_premises": {}}
        return {"group": group, **counts, "slips": ["s"], "points": ["A", "B"], "quantities": quantities}

    cases = {
        "a": case("500 a", 0.301, 0.1, 0.2),
        "b": case("500 a", 0.2, 0.12, 0.1),
        "c": case("2500 a", 0.4, 0.1, 0.1),
    }
    table = design_table(cases, Design())
    row = table["rows"]["500 a"]["slips"]["s"]
    assert (row["base"]["chi"], row["surface"]["chi"], row["surface"]["point"]) == (0.31, 0.2, "B")
    assert row["base"]["kh"] == 0.031 and table["envelope"]["valid"]
    assert not design_table({"a": cases["a"] | {"runs": 1}}, Design())["envelope"]["valid"]
    assert table["envelope"]["slips"]["s"]["base"]["case"] == "c"
    assert (
        design_table(cases, Design(statistic="max", points=["A"]))["envelope"]["slips"]["s"]["surface"]["chi"] == 0.24
    )
    assert rounded_up(0.07) == 0.07  # 100 × 0.07 is above 7 in binary
