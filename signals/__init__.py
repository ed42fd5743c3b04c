"""Accelerograms: reading, processing, spectra and synthesis. All quantities are SI."""

from signals.design import Spectrum, design_spectrum, is_named_spectrum
from signals.errors import SignalError
from signals.processing import correct_baseline, resample
from signals.pulses import harmonic, ricker
from signals.records.record import Record, read_record
from signals.response import response_spectrum
from signals.series import Signal
from signals.synthesis import spectral_misfit, synthesize
from signals.tables.profile import read_profile
from signals.text import read_text

__all__ = [
    "Record",
    "Signal",
    "SignalError",
    "Spectrum",
    "correct_baseline",
    "design_spectrum",
    "harmonic",
    "is_named_spectrum",
    "read_profile",
    "read_record",
    "read_text",
    "resample",
    "response_spectrum",
    "ricker",
    "spectral_misfit",
    "synthesize",
]
