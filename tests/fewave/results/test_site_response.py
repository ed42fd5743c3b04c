"""A uniform elastic layer on a rigid base, where all follows from the motion of the surface (d'Alembert)."""

import numpy as np
import pandas
import pytest
from scipy.signal import lsim

from tests.cases import ELASTIC, column, misfit, ricker, run, slope

DEPTH, VS, DENSITY = 40.0, 200.0, 2000.0


def upgoing(times, shape):
    return sum((-1) ** echo * shape(times - (2 * echo + 1) * DEPTH / VS) for echo in range(6))


def acceleration(times, depth):
    return sum(upgoing(times + sign * depth / VS, lambda t: ricker(t, 3.0)) for sign in (1, -1))


def strain(times, depth):
    def velocity(t):
        return (t - 0.4) * np.exp(-((3 * np.pi * (t - 0.4)) ** 2))

    return (upgoing(times - depth / VS, velocity) - upgoing(times + depth / VS, velocity)) / VS


@pytest.fixture(scope="module", params=["column", "slope"])
def folder(request, tmp_path_factory):
    changes = {"points": {"top": [2, 0], "inside": [2, -13.2]}, "output.report": False, "time.duration": 1.5}
    if request.param == "slope":
        changes |= {"analysis": "slope", "section.surface": [[0, 0], [4, 0]], "boundaries.sides": "tied", "slips": {}}
    return run(column().replace(changes), out=tmp_path_factory.mktemp("layer")).folder


def test_strain_and_stress_at_a_point(folder):
    table = pandas.read_csv(folder / "histories.csv")
    assert list(table)[-3:] == ["inside.shear_strain", "inside.shear_stress", "inside.excess_pore_pressure"]
    exact = strain(table.time.to_numpy(), 13.2)
    assert misfit(table["inside.shear_strain"], exact) < 0.004
    assert misfit(table["inside.shear_stress"], DENSITY * VS**2 * exact) < 0.004
    assert not table["inside.excess_pore_pressure"].any()


def test_profiles(folder):
    table, times = pandas.read_csv(folder / "profiles.csv"), np.arange(0, 1.5, 0.001)[:, None]
    depth = table.depth.to_numpy()
    assert table.profile.nunique() == 1 and depth == pytest.approx(np.arange(0.25, DEPTH, 0.5)) == -table.y.to_numpy()
    peaks = abs(strain(times, depth)).max(axis=0)
    assert misfit(table.peak_shear_strain, peaks) < 0.004
    assert misfit(table.pga, abs(acceleration(times, depth)).max(axis=0)) < 0.015
    assert misfit(table.peak_stress_ratio, VS**2 * peaks / (9.81 * depth)) < 0.01


def test_spectra(folder):
    table, times = pandas.read_csv(folder / "spectra.csv"), np.arange(0, 3, 0.002)
    for row in table.iloc[[15, 45, 57]].to_dict("records"):
        omega = 2 * np.pi / row["period"]
        base, top = (
            abs(lsim(([omega**2], [1, 0.1 * omega, omega**2]), ground, times)[1]).max()
            for ground in (ricker(times, 3.0), acceleration(times, 0.0) * (times <= 1.5))
        )
        assert [row[key] for key in ("base.sa", "top.sa", "top.amplification")] == pytest.approx(
            [base, top, top / base], rel=0.005
        )


def test_pore_pressure_under_a_vertical_pulse_carries_the_inertia_of_the_ground_above():
    """The water is much stiffer than the skeleton, and the pulse is slow."""
    motion = {"ricker": 1.0, "pga": 0, "vertical": {"ricker": 1.0, "pga": 1}}
    result = run(column(10, 1, ELASTIC | {"vs": 50}, section__water_level=0, motion=motion, points={"p": [0, -6]}))
    water_share = 2e9 / (2e9 + 3.5 * DENSITY * 50**2)
    assert (
        misfit(result.histories["p.excess_pore_pressure"], water_share * DENSITY * 6 * ricker(result.times, 1)) < 0.005
    )


def test_strain_in_a_slope_is_that_of_its_stress():
    result = run(slope(8, time__duration=1.0, points={"face": [30, -17], "toe": [0, -20]}))
    for name in result.points:
        shear = [result.histories[f"{name}.{quantity}"] for quantity in ("shear_stress", "shear_strain")]
        assert misfit(shear[0], DENSITY * VS**2 * shear[1]) < 1e-4
    assert result.profile_names == ["face", "toe"]
