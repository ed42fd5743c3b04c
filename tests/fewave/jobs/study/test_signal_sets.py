"""The signals of a study against Eurocode 8."""

import numpy as np
import pytest

import signals

SPECTRUM = "ec8:1:A"


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    folder = tmp_path_factory.mktemp("records")
    for seed in range(3):
        signal = signals.synthesize(signals.design_spectrum(SPECTRUM), 4, seed, 1.0)
        np.savetxt(folder / f"{seed}.txt", signal.acceleration)
    return [{"file": str(file), "unit": "m/s2", "dt": signal.dt} for file in sorted(folder.iterdir())]


def test_records_scaled_too_low_make_the_design_values_invalid(desk, column, records):
    cases = [{"name": name, "set": {"motion.pga": pga}} for name, pga in (("enough", 2.2), ("low", 1.6))]
    desk.write(column, records=records, cases=cases, signal_set={"spectrum": SPECTRUM, "pga": 2.0})
    assert desk.run(report=True) == 0
    summary = desk.read()
    enough, low = (summary["cases"][name]["signal_set"] for name in ("enough", "low"))
    assert (enough["passed"], len(low["failures"]), low["mean_pga"]) == (True, 2, pytest.approx(1.6))
    assert low["lowest_ratio"] == pytest.approx(enough["lowest_ratio"] * 1.6 / 2.2)
    assert low["periods"] == pytest.approx([0.2 * 4 * 8 / 250, 2 * 4 * 32 / 250])
    rows = summary["design"]["rows"]
    assert (rows["enough"]["valid"], rows["low"]["reservations"]) == (True, ["the signals do not meet Eurocode 8"])

    assert desk.run("--resume", "--set", "design.statistic=mean") == 0
    assert "needs seven signals" in desk.read()["cases"]["enough"]["signal_set"]["failures"][0]


def test_signals_made_for_eurocode_8_are_held_against_it_unasked_but_stay_valid(desk, column, capsys):
    desk.write(column, seeds=3, set={"motion.spectrum": SPECTRUM})
    assert desk.run() == 0
    assert "the strong phase" in capsys.readouterr().out
    assert not desk.read()["cases"]["base"]["signal_set"]["passed"]
    assert desk.read()["design"]["envelope"]["valid"]


@pytest.mark.parametrize(
    ("table", "unset", "message"),
    [
        ({}, [], "signal_set.spectrum: this value is missing"),
        ({"spectrum": "ec9"}, [], "signal_set.spectrum"),
        ({"spectrum": SPECTRUM}, ["motion.pga"], "signal_set.pga: this value is missing"),
        ({"spectrum": SPECTRUM}, ["slips"], "signal_set.period: this value is missing"),
    ],
)
def test_what_the_check_lacks_is_named_before_any_run(desk, column, records, capsys, table, unset, message):
    desk.write(column, records=records, signal_set=table, unset=unset)
    assert desk.run() == 2
    assert message in capsys.readouterr().err
    assert not desk.out.exists()
