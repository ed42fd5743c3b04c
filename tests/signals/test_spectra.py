"""Response spectra against closed forms, and design spectra against their standards."""

import pickle

import numpy as np
import pytest
from scipy.signal import lsim

from signals import Signal, SignalError, design_spectrum, harmonic, is_named_spectrum, response_spectrum


@pytest.mark.parametrize("damping", [0, 0.05, 0.3])
def test_a_step_overshoots_as_in_the_closed_form(damping):
    overshoot = 1 + np.exp(-np.pi * damping / np.sqrt(1 - damping**2))
    assert response_spectrum(Signal(np.ones(4001), 0.001), [1.0], damping) == pytest.approx(overshoot, rel=1e-5)


def test_resonance_amplifies_by_half_the_inverse_damping():
    assert response_spectrum(harmonic(2, 30), [0.5]) == pytest.approx(10, rel=1e-3)


def test_the_peak_may_come_after_the_signal():
    pulse, period = Signal(np.ones(11), 0.01), 3.0
    assert response_spectrum(pulse, [period], 0) == pytest.approx(2 * np.sin(np.pi * 0.1 / period))


def test_a_rigid_oscillator_follows_the_ground(motion):
    signal = Signal(np.append(0, motion), 0.01)
    assert response_spectrum(signal, [0, 1e-6]) == pytest.approx(signal.pga, rel=1e-4)


@pytest.mark.parametrize(("period", "substeps"), [(0.025, 4), (0.3, 1), (2.0, 1)])
def test_a_state_space_integrator_agrees(motion, period, substeps):
    signal, omega = Signal(np.pad(motion, (0, 200)), 0.01), 2 * np.pi / period
    t = np.linspace(0, signal.duration, substeps * (signal.times.size - 1) + 1)
    _, response, _ = lsim(([omega**2], [1, 0.1 * omega, omega**2]), np.interp(t, signal.times, signal.acceleration), t)
    assert response_spectrum(signal, [period]) == pytest.approx(np.abs(response).max(), rel=1e-8)


@pytest.mark.parametrize(("periods", "damping"), [([-1], 0.05), ([np.nan], 0.05), ([1], 5)])
def test_impossible_oscillators_are_refused(periods, damping):
    with pytest.raises(SignalError):
        response_spectrum(harmonic(1, 1), periods, damping)


def test_tabelle_1_is_straight_on_log_log_axes():
    spectrum = design_spectrum("tabelle1")
    assert spectrum.pga == 1
    assert spectrum.at([0.1, 0.5, 1.7, 5, 20, 100, 500]) == pytest.approx([0.02, 0.5, 1.7, 3.6, 2, 1, 1])
    assert spectrum.at([np.sqrt(7 * 15)], pga=2) == pytest.approx(2 * np.sqrt(3.6 * 2))


@pytest.mark.parametrize(
    ("name", "periods", "values"),
    [
        ("din4149:A-R", [0.025, 0.1, 1, 4], [1.75, 2.5, 0.5, 0.0625]),
        ("DIN4149:c-s", [0.05, 0.5, 1, 4], [1.75, 2.5, 1.25, 0.15625]),
        ("ec8:1:D", [0.1, 0.8, 2, 4], [1.75, 2.5, 1, 0.25]),
        ("ec8:2:C", [0.05, 0.25, 1, 3], [1.75, 2.5, 0.625, 2.5 * 0.25 * 1.2 / 9]),
    ],
)
def test_code_spectra_on_each_branch(name, periods, values):
    spectrum = pickle.loads(pickle.dumps(design_spectrum(name)))
    assert is_named_spectrum(name) and spectrum.pga is None
    assert spectrum.at(1 / np.array(periods), pga=1.6) == pytest.approx(1.6 * np.array(values))


def test_an_unknown_name_lists_the_known_ones():
    assert not is_named_spectrum("ec8:3:A")
    with pytest.raises(SignalError, match="ec8:2:E"):
        design_spectrum("ec8:3:A")


def test_a_table_by_frequency_equals_the_built_in_one(save):
    path = save("f [Hz];Sa [cm/s²]\n0,1;2\n0,5;50\n3,6;360\n7;360\n15;200\n20;200\n100;100\n")
    frequencies = np.geomspace(0.01, 300, 50)
    assert design_spectrum(str(path)).at(frequencies) == pytest.approx(design_spectrum("tabelle1").at(frequencies))


def test_a_table_without_a_unit_needs_a_peak_unless_it_is_normalised(save):
    spectrum = design_spectrum(str(save("0 0.2\n0.2 0.5\n2 0.05\n")))
    assert spectrum.at([5], pga=2) == pytest.approx(5)
    with pytest.raises(SignalError, match="does not state its unit"):
        spectrum.at([5])
    assert design_spectrum(str(save("0 1\n0.2 2.5\n2 0.25\n"))).at([5]) == pytest.approx(2.5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.02 1\n0.5 2\n30 1\n", "periods or frequencies"),
        ("T,Sa\n0,1\n0.5,2\n0.4,2\n3,1\n", "line 4: 0.4 is repeated or out of order"),
        ("T,Sa\n0,1\n0.5,0\n3,1\n", "line 3: .* above zero"),
        ("T,Sa\n0.1,1\n0.5,2\n3,1\n", "span the periods"),
        ("T,Sv [m/s]\n0,1\n0.5,2\n3,1\n", "holds no accelerations"),
        ("T,a,b\n0,1,1\n0.5,2,2\n3,1,1\n", "keep the one for 5 %"),
    ],
)
def test_unusable_tables_are_refused(save, text, message):
    with pytest.raises(SignalError, match=message):
        design_spectrum(str(save(text)))
