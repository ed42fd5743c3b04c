"""Accelerograms: reading, processing, spectra and synthesis. All quantities are SI."""

from signals.design import Spectrum, design_spectrum, is_named_spectrum
from signals.errors import SignalError
from signals.measures import SetCheck, check_set, mean_period
from signals.processing import correct_baseline, resample
from signals.pulses import harmonic, ricker
from signals.records.record import Record, read_record
from signals.response import response_spectrum
from signals.series import Signal
from signals.synthesis import spectral_misfit, synthesize
from signals.tables.profile import Profile, read_profile, read_survey
from signals.text import read_text

__all__ = [
    "Profile",
    "Record",
    "SetCheck",
    "Signal",
    "SignalError",
    "Spectrum",
    "check_set",
    "correct_baseline",
    "design_spectrum",
    "harmonic",
    "is_named_spectrum",
    "mean_period",
    "read_profile",
    "read_record",
    "read_survey",
    "read_text",
    "resample",
    "response_spectrum",
    "ricker",
    "spectral_misfit",
    "synthesize",
]
