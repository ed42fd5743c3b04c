import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fewave.stability.methods.newmark import slide

G = 9.81


def stepped(times, driving, downhill, uphill, pieces=3000):
    """Plain time stepping with tiny steps."""
    fine = np.linspace(times[0], times[-1], pieces * (len(times) - 1) + 1)
    step, velocity, moved = fine[1], 0.0, 0.0
    for push in np.interp(fine[:-1] + step / 2, times, driving).tolist():
        free = velocity + push * step
        after = max(free - downhill * step, 0.0) + min(free + uphill * step, 0.0)
        velocity, moved = after, moved + (velocity + after) / 2 * step
    return moved + velocity * abs(velocity) / (2 * (downhill if velocity > 0 else uphill))


@pytest.mark.parametrize("length", [0.5, 3.0])
def test_rectangular_pulse(length):
    """u = ½ A g t₀² (A/N − 1), also when the record ends while the block still slides."""
    times = np.r_[0, 0.5, 0.5 + 1e-9, length + 2e-9]
    sliding = slide(times, np.array([0.4, 0.4, 0, 0]) * G, 0.1 * G)
    assert sliding.permanent == pytest.approx(1.4715, rel=1e-6)
    assert sliding.velocity[-1] == 0


def test_sampled_pulse_within_a_tenth_of_a_percent():
    times = np.arange(15001) * 2e-4
    assert slide(times, 0.4 * G * (times < 0.5), 0.1 * G).permanent == pytest.approx(1.4715, rel=1e-3)


def test_a_block_that_is_never_overloaded_stays():
    times = np.linspace(0, 2, 201)
    assert not slide(times, np.sin(7 * times) - 3, 0.01).displacement.any()


@given(st.lists(st.integers(-40, 40), min_size=2, max_size=10), st.integers(1, 20), st.sampled_from([5, 20, np.inf]))
def test_exact_steps_agree_with_tiny_ones(samples, downhill, uphill):
    times, driving = 0.1 * np.arange(len(samples)), np.array(samples) / 10
    expected = stepped(times, driving, downhill / 10, uphill / 10)
    assert slide(times, driving, downhill / 10, uphill / 10).permanent == pytest.approx(expected, rel=1e-3, abs=1e-5)


def test_two_way_sliding_on_level_ground_turns_with_the_record():
    times = np.linspace(0, 5, 1001)
    driving = 3 * np.sin(9 * times) * np.exp(-times / 2)
    forward, backward = (slide(times, sign * driving, 1.0, 1.0) for sign in (1, -1))
    assert forward.velocity.min() < 0 < forward.velocity.max()
    assert backward.displacement == pytest.approx(-forward.displacement)


def test_slammers_rigid_blocks(reference):
    """SLAMMER's values carry its time-step error, which grows with dt: the bounds are those of an exact integration."""
    with (reference / "newmark" / "slammer_rigid.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    bounds, close = {0.005: 0.0085, 0.01: 0.0205, 0.02: 0.0785}, 0
    for row in rows:
        times, record = np.loadtxt(
            reference / "newmark" / "motions" / row["motion"], delimiter=",", encoding="utf-8-sig"
        ).T
        record *= float(row["target_pga_g"]) * 9.80665 / np.abs(record).max()
        for sign, column in ((1, "normal_cm"), (-1, "inverse_cm")):
            expected = float(row[column])
            error = abs(100 * slide(times, sign * record, float(row["ky_g"]) * 9.80665).permanent - expected)
            assert error <= (bounds[round(times[1] - times[0], 3)] * expected if expected > 0.5 else 0.05), row
            close += error <= (min(0.02 * expected, 1.0) if expected > 0.5 else 0.05)
    assert (len(rows), close >= 55) == (30, True)
