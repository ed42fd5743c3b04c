import os
import subprocess
import sys

import numpy as np
import pytest

from signals import SignalError, design_spectrum, response_spectrum, spectral_misfit, synthesize
from signals.design import NAMES

FREQUENCIES = np.geomspace(0.3, 25, 131)  # none of the grids that the synthesis uses


def _errors(signal, spectrum, pga):
    return response_spectrum(signal, 1 / FREQUENCIES) / spectrum.at(FREQUENCIES, pga) - 1


@pytest.mark.parametrize(("name", "duration"), [("tabelle1", 5), ("din4149:A-R", 5), ("ec8:1:D", 10), ("ec8:2:C", 20)])
def test_each_signal_and_the_mean_of_eight_match(name, duration):
    spectrum = design_spectrum(name)
    errors = np.array([_errors(synthesize(spectrum, duration, seed, 1.6), spectrum, 1.6) for seed in range(1, 9)])
    assert np.sqrt(np.mean(errors**2, axis=1)).max() <= 0.08
    assert np.abs(errors.mean(axis=0)).max() <= 0.10


@pytest.mark.parametrize(("seed", "name"), list(enumerate(NAMES[:18])))
def test_every_spectrum_gives_its_peak_and_ends_at_rest(seed, name):
    spectrum = design_spectrum(name)
    signal = synthesize(spectrum, 5, seed, 2.0)
    assert (signal.pga, signal.dt, signal.duration) == (2.0, 0.005, 5.0)
    assert (signal.velocity[-1], signal.displacement[-1]) == pytest.approx((0, 0), abs=1e-12)
    assert spectral_misfit(signal, spectrum, 2.0) <= 0.08
    low = np.array([0.1, 0.14, 0.2, 0.27])
    assert response_spectrum(signal, 1 / low) == pytest.approx(spectrum.at(low, 2.0), rel=0.25)
    assert np.abs(signal.acceleration[:20]).max() < 0.1 * signal.pga > np.abs(signal.acceleration[-20:]).max()


def test_a_users_table_sets_shape_and_peak(save):
    spectrum = design_spectrum(str(save("T [s],Sa [m/s2]\n0,1.5\n0.08,3\n0.2,4.5\n0.6,3\n1.5,0.8\n4,0.12\n")))
    signal = synthesize(spectrum, 8, 1)
    assert signal.pga == 1.5
    assert np.sqrt(np.mean(_errors(signal, spectrum, None) ** 2)) <= 0.08


def test_signals_are_linear_in_the_peak_and_differ_between_seeds():
    spectrum = design_spectrum("ec8:2:A")
    first, louder, second = synthesize(spectrum, 5, 1), synthesize(spectrum, 5, 1, 3.0), synthesize(spectrum, 5, 2)
    assert louder == first.scaled(3.0)
    assert abs(np.corrcoef(first.acceleration, second.acceleration)[0, 1]) < 0.3
    assert spectral_misfit(first.scaled(1.5), spectrum) == pytest.approx(0.5, abs=0.02)


def test_the_signal_does_not_depend_on_threads_and_needs_no_heavy_import():
    code = (
        "import sys, hashlib, signals;"
        "print(hashlib.sha256(signals.synthesize(signals.design_spectrum('tabelle1'), 5, 7).acceleration).hexdigest());"
        "assert not {'scipy', 'openpyxl', 'obspy'} & set(sys.modules)"
    )
    digests = {
        subprocess.check_output([sys.executable, "-c", code], env=os.environ | {"OPENBLAS_NUM_THREADS": threads})
        for threads in "12"
    }
    assert len(digests) == 1


def test_a_miss_is_never_silent(save):
    with pytest.warns(UserWarning, match="make it longer"):
        synthesize(design_spectrum("tabelle1"), 1, 1)
    impossible = design_spectrum(str(save("T [s],Sa [g]\n0,0.1\n0.1,3\n1,3\n4,3\n")))
    with pytest.raises(SignalError, match="misses the spectrum"):
        synthesize(impossible, 3, 1)


@pytest.mark.parametrize(("duration", "seed"), [(0, 1), (np.nan, 1), (1e9, 1), (5, -1), (5, 1.5)])
def test_impossible_requests_are_refused(duration, seed):
    with pytest.raises(SignalError):
        synthesize(design_spectrum("tabelle1"), duration, seed)
