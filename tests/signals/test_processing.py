"""Signals, pulses, baseline correction and resampling against closed forms."""

import numpy as np
import pytest

from signals import Signal, SignalError, correct_baseline, harmonic, resample, ricker


def test_integrals_are_exact_for_a_ramp():
    t = np.arange(11) * 0.3
    signal = Signal(2 + 5 * t, 0.3)
    assert signal.velocity == pytest.approx(2 * t + 5 * t**2 / 2)
    assert signal.displacement == pytest.approx(t**2 + 5 * t**3 / 6)
    assert (signal.duration, signal.pga) == pytest.approx((3, 17))


def test_a_signal_owns_its_samples_and_scales_to_an_exact_peak():
    values = np.array([0.1, -0.7, 0.3])
    signal = Signal(values, 0.01)
    values[1] = 0
    assert signal.scaled_to(1.6).acceleration[1] == -1.6
    with pytest.raises(ValueError, match="read-only"):
        signal.acceleration[0] = 1


@pytest.mark.parametrize(
    "make",
    [
        lambda: Signal(np.array([0, np.nan]), 0.01),
        lambda: Signal(np.zeros(1), 0.01),
        lambda: Signal(np.zeros(3), 0),
        lambda: Signal(np.zeros(3), 0.01).scaled_to(1),
        lambda: harmonic(0, 1),
        lambda: harmonic(1e6, 1e6),
        lambda: ricker(float("nan")),
        lambda: resample(ricker(2), 1e-12),
        lambda: resample(ricker(2), 5),
    ],
)
def test_impossible_signals_are_refused(make):
    with pytest.raises(SignalError):
        make()


@pytest.mark.parametrize("frequency", [0.37, 2.0, 25.0])
def test_pulses_follow_their_formulas_between_samples(frequency):
    t = np.linspace(0, 2.4 / frequency, 20_001)
    q = np.pi * frequency * (t - 1.2 / frequency)
    for signal, exact in (
        (harmonic(frequency, t[-1], 3.0), np.sin(2 * np.pi * frequency * t)),
        (ricker(frequency, 3.0), (1 - 2 * q**2) * np.exp(-(q**2))),
    ):
        assert np.abs(np.interp(t, signal.times, signal.acceleration) / 3 - exact).max() < 1e-4
        assert signal.pga == 3
        assert signal.duration == pytest.approx(t[-1])


def test_baseline_correction_ends_at_rest_and_removes_a_linear_drift_exactly(motion):
    corrected = correct_baseline(Signal(motion, 0.01))
    assert (corrected.velocity[-1], corrected.displacement[-1]) == pytest.approx((0, 0), abs=1e-14)
    drifting = Signal(corrected.acceleration + 0.2 - 0.1 * corrected.times, 0.01)
    assert correct_baseline(drifting).acceleration == pytest.approx(corrected.acceleration, abs=1e-12)


def _packet(t, frequency):
    return np.exp(-(((t - 10) / 2) ** 2)) * np.sin(2 * np.pi * frequency * t)


@pytest.mark.parametrize("dt", [0.001, 0.0037, 0.02, 0.01 * np.pi])
def test_resampling_keeps_what_the_lower_rate_can_carry(dt):
    frequency = 0.86 / (2 * max(dt, 0.01))
    result = resample(Signal(_packet(np.arange(2001) * 0.01, frequency), 0.01), dt)
    assert 20 - dt < result.duration <= 20 + 1e-9
    assert np.abs(result.acceleration - _packet(result.times, frequency)).max() < 1e-4


def test_resampling_does_not_alias():
    assert resample(Signal(_packet(np.arange(2001) * 0.01, 25.5), 0.01), 0.02).pga < 1e-4


def test_upsampling_keeps_the_old_samples(motion):
    assert resample(Signal(motion, 0.01), 0.0025).acceleration[::4] == pytest.approx(motion, abs=1e-12)
