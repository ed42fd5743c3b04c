"""The mean period of a signal, and the check of a set of signals against Eurocode 8."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from signals.design import Spectrum
from signals.errors import SignalError, require_positive
from signals.response import response_spectrum
from signals.series import Signal

MEAN_PERIOD_BAND = (0.25, 20.0)  # Hz
_LARGEST_SPACING = 0.05  # Hz, of the Fourier amplitudes
# EN 1998-1:2004, 3.2.3.1.2 and 4.3.3.4.3.
_FEWEST, _ENOUGH_FOR_MEAN, _LOWEST_RATIO, _STATIONARY = 3, 7, 0.9, 10.0


def mean_period(signal: Signal) -> float | None:
    """Tm [s] of Rathje et al. (1998): the mean of the periods, weighted by the squared Fourier amplitudes.

    None for a signal without content between 0.25 and 20 Hz.
    """
    count = max(signal.acceleration.size, min(math.ceil(1 / (_LARGEST_SPACING * signal.dt)), 2**22))
    frequencies = np.fft.rfftfreq(count, signal.dt)
    power = np.abs(np.fft.rfft(signal.acceleration / (signal.pga or 1), count)) ** 2
    band = (frequencies >= MEAN_PERIOD_BAND[0]) & (frequencies <= MEAN_PERIOD_BAND[1])
    return float(np.average(1 / frequencies[band], weights=power[band])) if power[band].any() else None


def strong_duration(signal: Signal) -> float:
    """The time [s] from 5 to 75 % of the Arias intensity. For a matched signal it is that of its strong phase."""
    intensity = np.cumsum((signal.acceleration / (signal.pga or 1)) ** 2)
    return float(np.ptp(np.searchsorted(intensity, [0.05 * intensity[-1], 0.75 * intensity[-1]])) * signal.dt)


@dataclass(frozen=True)
class SetCheck:
    count: int
    mean_pga: float  # m/s²
    required_pga: float  # a_g · S
    periods: tuple[float, float]  # s, over which the spectra were compared
    lowest_ratio: float  # of the mean spectrum to the code's
    period_of_lowest: float  # s
    strong_duration: float | None  # s, the shortest of the artificial signals
    design_value: str  # "mean" if design may use the mean response, else "worst"
    failures: list[str]  # a sentence for each rule that is not met
    passed: bool


def check_set(
    signals: Sequence[Signal],
    spectrum: Spectrum,
    pga: float | None,
    period: float | tuple[float, float],
    artificial: bool = False,
) -> SetCheck:
    """Whether a set of accelerograms meets the rules of EN 1998-1 for the spectrum with the zero-period value `pga`.

    `period` is the fundamental period T₁ [s], or the least and greatest of several. The spectra are compared from
    0.2 T₁ to 2 T₁. `artificial` signals also need a stationary part of 10 s, unless site data allow less.
    """
    if not signals:
        raise SignalError("a set needs at least one signal")
    required, shortest, longest = spectrum.peak(pga), float(np.min(period)), float(np.max(period))
    for name, value in (("pga", required), ("the period", shortest), ("the period", longest)):
        require_positive(name, value)
    ends = 0.2 * shortest, 2 * longest
    periods = np.geomspace(*ends, math.ceil(100 * math.log10(ends[1] / ends[0])) + 1)
    ratios = np.mean([response_spectrum(each, periods) for each in signals], axis=0) / spectrum.at(1 / periods, pga)
    lowest, at = float(ratios.min()), float(periods[ratios.argmin()])
    count, mean_pga = len(signals), float(np.mean([each.pga for each in signals]))
    strong = min(map(strong_duration, signals)) if artificial else None
    failures = []
    if count < _FEWEST:
        failures.append(f"the set has {count} signal(s), and Eurocode 8 asks for at least {_FEWEST}")
    if mean_pga < required * (1 - 1e-9):
        failures.append(f"the mean of the peaks, {mean_pga:.4g} m/s², is below a_g·S = {required:.4g} m/s²")
    if lowest < _LOWEST_RATIO:
        failures.append(
            f"the mean spectrum is {lowest:.1%} of {spectrum.name} at {at:.3g} s, and Eurocode 8 asks for "
            f"{_LOWEST_RATIO:.0%} from {ends[0]:.3g} to {ends[1]:.3g} s; scale the signals up, or choose others"
        )
    if strong is not None and strong < _STATIONARY:
        failures.append(
            f"the strong phase of an artificial signal lasts {strong:.3g} s, and without site data Eurocode 8 asks for "
            f"{_STATIONARY:g} s; a duration of 30 s gives that"
        )
    design_value = "mean" if count >= _ENOUGH_FOR_MEAN else "worst"
    return SetCheck(count, mean_pga, required, ends, lowest, at, strong, design_value, failures, not failures)
