"""Signals with a closed form.

Straight lines between samples miss a curve by at most max|a''| dt² / 8; both signals keep that under 1e-4 of the peak.
"""

import math

import numpy as np

from signals.errors import require_positive
from signals.limits import check_sample_count
from signals.series import Signal

_SINE_SAMPLES = 240  # to a period; a multiple of four, so that every crest is a sample
_RICKER_SAMPLES = 300  # to 1/f; the peak at 1.2/f is sample 360


def harmonic(frequency: float, duration: float, amplitude: float = 1.0) -> Signal:
    """a = A sin(2π f t), with f in Hz and A in m/s², up to the first sample at or after `duration` [s]."""
    require_positive("frequency", frequency)
    require_positive("duration", duration)
    steps = duration * frequency * _SINE_SAMPLES
    check_sample_count(steps)
    cycles = np.arange(max(1, math.ceil(steps - 1e-6)) + 1) % _SINE_SAMPLES / _SINE_SAMPLES
    return Signal(np.sin(2 * np.pi * cycles), 1 / (_SINE_SAMPLES * frequency)).scaled(amplitude)


def ricker(frequency: float, amplitude: float = 1.0) -> Signal:
    """a = A (1 − 2q²) exp(−q²) with q = π f (t − 1.2/f), for 0 ≤ t ≤ 2.4/f; f in Hz, A in m/s²."""
    require_positive("frequency", frequency)
    peak = round(1.2 * _RICKER_SAMPLES)
    q = np.pi * np.arange(-peak, peak + 1) / _RICKER_SAMPLES
    return Signal((1 - 2 * q**2) * np.exp(-(q**2)), 1 / (_RICKER_SAMPLES * frequency)).scaled(amplitude)
