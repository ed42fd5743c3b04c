import numpy as np
import pytest

from signals import Signal, SignalError, check_set, design_spectrum, mean_period, synthesize
from signals.measures import strong_duration

G = 9.80665


def at(spectrum, periods, pga=None):
    return spectrum.at(1 / np.maximum(periods, 1e-12), pga)


@pytest.mark.parametrize(
    ("name", "ag", "periods", "values"),
    [
        ("ec8:1:C", 1, [0.1, 0.4, 1, 3], [2.0125, 2.875, 1.725, 0.38333]),
        ("ec8:2:D", 1, [0, 0.2, 2.4], [1.8, 4.5, 4.5 * 0.3 * 1.2 / 2.4**2]),
        ("din4149:C-S", 0.6, [0.3, 1], [1.125, 0.5625]),
        ("din4149:C-S:vertical", 0.7 * 0.6, [0.15, 1], [0.7875, 0.1575]),
        ("EC8:1:b:S=1.3, TC=0.6", 1, [0.6, 1.2], [3.25, 1.625]),
    ],
)
def test_spectra_with_their_soil_factor(name, ag, periods, values):
    spectrum = design_spectrum(name)
    assert at(spectrum, periods, spectrum.with_soil_factor(ag)) == pytest.approx(values, rel=1e-5)


def test_the_vertical_spectrum_of_eurocode_8():
    spectrum = design_spectrum("ec8:1:vertical")
    assert at(spectrum, [0, 0.1, 0.5, 2], spectrum.vertical_ratio) == pytest.approx([0.9, 2.7, 0.81, 0.10125])
    assert design_spectrum("ec8:2:vertical").vertical_ratio == 0.45
    with pytest.raises(SignalError, match="no soil factor"):
        spectrum.with_soil_factor(1)


@pytest.mark.parametrize(
    "name", ["asce7-16:SDS=1,SD1=0.6,TL=8", "ASCE7-16:1.0:0.6:8", "asce7-16:tl=8,sds=1,sd1=.6,site=D"]
)
def test_asce_7(name):
    spectrum = design_spectrum(name)
    assert at(spectrum, [0, 0.06, 0.3, 1, 10]) / G == pytest.approx([0.4, 0.7, 1, 0.6, 0.048])
    assert spectrum.on_soil == ("site" in name)


@pytest.mark.parametrize(
    "name",
    [
        "asce7-16",
        "asce7-16:SDS=1,SD1=0.6",
        "asce7-16:SDS=9.8,SD1=6,TL=8",
        "ec8:1:A:TC=3",
        "ec8:1:A:X=1",
        "tabelle1:S=2",
    ],
)
def test_incomplete_or_absurd_parameters_are_refused(name):
    with pytest.raises(SignalError, match="the spectrum"):
        design_spectrum(name)


def test_the_mean_period_weighs_periods_by_squared_amplitudes():
    t = np.arange(4000) * 0.005
    assert mean_period(Signal(np.sin(2 * np.pi * t) + 2 * np.sin(10 * np.pi * t), 0.005)) == pytest.approx(0.36)
    assert mean_period(Signal(0 * t, 0.005)) is None


def test_the_strong_duration_of_steady_shaking():
    assert strong_duration(Signal(np.tile([1.0, -1.0], 1000), 0.01)) == pytest.approx(0.7 * 20, abs=0.02)


def test_the_rules_for_a_set_bind_its_mean():
    spectrum = design_spectrum("ec8:1:A")
    signal = synthesize(spectrum, 4, 1, 2.0)

    def check(*factors, **options):
        return check_set([signal.scaled(factor) for factor in factors], spectrum, 2.0, 0.4, **options)

    whole = check(1, 1, 1)
    assert whole.passed and whole.periods == pytest.approx((0.08, 0.8)) and 0.9 < whole.lowest_ratio < 1
    assert check(0.7, 1, 1.3).passed
    assert check(0.7, 1, 1.3).lowest_ratio == pytest.approx(whole.lowest_ratio)
    assert (whole.design_value, check(*[1] * 7).design_value) == ("worst", "mean")
    assert "at least 3" in check(1, 1).failures[0]
    assert ["peaks" in each for each in check(1, 1, 0.99).failures] == [True]
    assert "mean spectrum" in check(0.85, 0.85, 0.85).failures[1]
    assert "10 s" in check(1, 1, 1, artificial=True).failures[0]
    assert not check_set([signal] * 3, design_spectrum("ec8:1:D"), 2.0, 0.4).passed
