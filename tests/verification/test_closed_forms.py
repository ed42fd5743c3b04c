"""Waves in level elastic ground, whose solutions are known."""

import numpy as np
import pytest

from tests.cases import ELASTIC, ROCK, column, misfit, ricker, run, slope, write_record

DEPTH, VS, DENSITY = 40.0, ELASTIC["vs"], ELASTIC["density"]
CONSTRAINED = DENSITY * VS**2 * 2 * (1 - ELASTIC["nu"]) / (1 - 2 * ELASTIC["nu"])
COMPLIANT = {"boundaries": {"base": "compliant", "rock": ROCK}, "motion__location": "outcrop"}


def surface_history(times, travel_time, impedance_ratio=0.0, frequency=3.0):
    """D'Alembert: the pulse and its echoes, over a rigid base or a half-space."""
    reflection = (impedance_ratio - 1) / (impedance_ratio + 1)
    echoes = (reflection**n * ricker(times - (2 * n + 1) * travel_time, frequency) for n in range(60))
    return 2 / (1 + impedance_ratio) * sum(echoes)


def transfer_function(result):
    count, top = 8 * len(result.times), result.histories["top.ax"]
    ratio = np.fft.rfft(top, count) / np.fft.rfft(result.histories["base.ax"], count)
    return np.fft.rfftfreq(count, result.times[1]), abs(ratio)


def test_shear_pulse_converges_at_the_order_of_its_mass(mass, record_property):
    """The corrected mass is of fourth order inside, but the base and the interpolation of the signal are of second."""
    sizes = np.array([4.0, 2.0, 1.0])
    results = [run(column(size=size, time__duration=1.5)) for size in sizes]
    errors = [misfit(each.histories["top.ax"], surface_history(each.times, DEPTH / VS)) for each in results]
    order = np.polyfit(np.log(sizes), np.log(errors), 1)[0]
    record_property("order", (order, errors))
    if mass == "lumped":
        assert order == pytest.approx(2.0, abs=0.1)
        assert errors[-1] < 0.015
    else:
        assert order > 3
        assert errors[-1] < 4e-4


def test_layer_rings_at_its_natural_frequencies():
    result = run(column(time__duration=40, motion__ricker=4.0))
    ringing = result.histories["top.ax"] * np.hanning(len(result.times))
    frequencies, amplitude = np.fft.rfftfreq(2**18, 0.005), abs(np.fft.rfft(ringing, 2**18))
    for mode in (1, 3, 5):
        near = abs(frequencies - mode * VS / (4 * DEPTH)) < 1
        assert frequencies[near][np.argmax(amplitude[near])] == pytest.approx(mode * VS / (4 * DEPTH), rel=1e-3)


@pytest.mark.parametrize(("by_porosity", "water_modulus"), [(False, 2e9), (True, 2e9 * 1.8 / 0.8)])
def test_undrained_p_wave_speed(by_porosity, water_modulus):
    model = column(
        depth=400,
        size=2,
        soil=ELASTIC | {"void_ratio": 0.8},
        section__water_level=0,
        water__divide_by_porosity=by_porosity,
        motion={"ricker": 3.0, "pga": 0, "vertical": {"ricker": 3.0, "pga": 1.0}},
    )
    result, speed = run(model), np.sqrt((CONSTRAINED + water_modulus) / DENSITY)
    assert misfit(result.histories["top.ay"], surface_history(result.times, 400 / speed)) < 0.004


def test_stiff_body_moves_with_the_base():
    stiff = ELASTIC | {"vs": 20_000}
    body = run(slope(size=10, soil=stiff, motion__vertical={"ricker": 2.0, "pga": 0.5}, time__duration=1.2)).slips[
        "body"
    ]
    assert body.chi_opposite == pytest.approx(1, abs=0.0015)
    assert body.chi == pytest.approx(2 * np.exp(-1.5), abs=0.0015)  # the side lobes of the Ricker pulse
    assert body.chi_vertical == pytest.approx(1, abs=0.0015)
    assert body.chi_surface["crest"] == pytest.approx(1, abs=0.003)
    assert body.chi_surface_opposite["crest"] == pytest.approx(1, abs=0.0015)
    assert body.chi_rms == pytest.approx(np.sqrt(np.mean(ricker(np.linspace(0, 1.2, 9999), 2.0) ** 2)), rel=0.0015)


@pytest.mark.parametrize("vertical", [False, True])
def test_layer_on_half_space(vertical, mass, record_property):
    changes = {"motion__vertical": {"ricker": 3.0, "pga": 1.0}} if vertical else {}
    result = run(column(**COMPLIANT, **changes))
    speed, rock_speed = (np.sqrt(CONSTRAINED / DENSITY), ROCK["vs"] * np.sqrt(3)) if vertical else (VS, ROCK["vs"])
    expected = surface_history(result.times, DEPTH / speed, DENSITY * speed / (ROCK["density"] * rock_speed))
    error = misfit(result.histories["top.ay" if vertical else "top.ax"], expected)
    record_property("misfit", error)
    assert error < (5e-3 if mass == "lumped" else 2e-4)
    assert result.energy_error < 1.5e-4


def test_resonances_of_a_damped_layer_on_a_half_space(record_property):
    result = run(column(soil=ELASTIC | {"damping": 0.05}, time__duration=16, motion__ricker=4.0, **COMPLIANT))
    frequencies, computed = transfer_function(result)
    speed = VS * np.sqrt(1 + 2j * 0.05)
    phase = 2 * np.pi * np.minimum(frequencies, 20) * DEPTH / speed
    expected = 1 / abs(np.cos(phase) + 1j * DENSITY * speed / (ROCK["density"] * ROCK["vs"]) * np.sin(phase))
    for mode in (1, 3, 5):
        near = abs(frequencies - mode * VS / (4 * DEPTH)) < 0.8
        record_property(f"mode {mode}", computed[near].max() / expected[near].max())
        assert computed[near].max() == pytest.approx(expected[near].max(), rel=0.075)


def decay_of_first_mode(frequency, ratio, **changes):
    """The frequency and the damping ratio of a layer that is tuned to `frequency`, from its free decay."""
    model = column(
        depth=VS / (4 * frequency),
        size=VS / (80 * frequency),
        soil=ELASTIC | {"damping": ratio},
        motion__ricker=0.7 * frequency,
        time={"duration": 12 / frequency, "output_interval": 0.01 / frequency},
        **changes,
    )
    result = run(model)
    free = result.times > 5 / frequency
    times, swing = result.times[free], result.histories["top.ax"][free]
    crests = np.flatnonzero((swing[1:-1] > swing[:-2]) & (swing[1:-1] >= swing[2:])) + 1
    decrement = -np.polyfit(np.arange(len(crests)), np.log(swing[crests]), 1)[0]
    assert result.energy_error < 0.005
    return 1 / np.diff(times[crests]).mean(), decrement / (2 * np.pi)


@pytest.mark.parametrize("ratio", [0.02, 0.05, 0.1])
@pytest.mark.parametrize("frequency", [0.22, 0.35, 0.6, 1, 2, 3.5, 5, 9, 14])
def test_damping_ratio_is_nearly_independent_of_frequency(frequency, ratio, record_property):
    measured = decay_of_first_mode(frequency, ratio)[1]
    record_property("ratio", measured / ratio)
    assert measured == pytest.approx(ratio, rel=0.1)


def test_damped_soil_has_its_nominal_speed_at_the_reference_frequency():
    assert decay_of_first_mode(4.0, 0.05, damping__reference_frequency=4.0)[0] == pytest.approx(4.0, rel=0.01)


@pytest.mark.parametrize("frequency", [0.5, 1, 2.2, 5])
def test_rayleigh_damping_follows_its_formula(frequency):
    measured = decay_of_first_mode(frequency, 0.03, damping={"model": "rayleigh", "frequencies": [1, 5]})[1]
    assert measured == pytest.approx(0.03 * (5 / frequency + frequency) / 6, rel=0.005)


def test_damping_keeps_the_time_step():
    steps = [run(slope(soil=ELASTIC | {"damping": ratio}, time__duration=0.1)).time_step for ratio in (0, 0.02, 0.05)]
    assert steps[1] == steps[0]
    assert steps[2] > 0.97 * steps[0]


@pytest.mark.parametrize("base", ["rigid", "compliant"])
@pytest.mark.parametrize("damping", [0, 0.04])
def test_deconvolution_returns_the_surface_motion(base, damping, tmp_path, record_property):
    times = np.arange(0, 2, 0.002)
    wanted = ricker(times + 0.02, 5.0) - 0.6 * ricker(times - 0.3, 2.0)
    model = column(
        materials={"soft": ELASTIC | {"damping": damping}, "stiff": ELASTIC | {"vs": 400, "damping": damping}},
        zones=[{"material": "soft"}, {"material": "stiff", "below": -25}],
        boundaries={"base": base, "rock": ROCK},
        motion=write_record(tmp_path / "surface.txt", wanted, 0.002) | {"location": "surface", "cutoff": 20},
        time__duration=3,
    )
    result = run(model)
    found = result.deconvolution
    error = misfit(result.histories["top.ax"], np.interp(result.times - found.delay, times, wanted))
    record_property("misfit", error)
    assert error < 0.002
    assert found.reached_pga == pytest.approx(found.target_pga, rel=0.002)
    assert result.base_pga < 0.9 * found.target_pga


def test_deconvolution_limits_its_gain_and_says_so():
    motion = {"spectrum": "tabelle1", "seed": 1, "duration": 5, "location": "surface", "cutoff": 25}
    result = run(column(depth=300, size=1, soil=ELASTIC | {"damping": 0.1}, motion=motion, time__duration=None))
    at_base, given = ((result.signal(name).acceleration ** 2).sum() for name in ("base", "given"))
    assert at_base < 10**2 * given
    assert any("max_gain" in warning for warning in result.warnings)


def test_base_pga_scales_after_the_deconvolution():
    result = run(column(motion={"ricker": 3.0, "location": "surface", "base_pga": 0.3}))
    assert result.base_pga == pytest.approx(0.3)
    assert result.points["top"].pga == pytest.approx(result.deconvolution.target_pga, rel=4e-4)
