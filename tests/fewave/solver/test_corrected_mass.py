"""The corrected mass: its accuracy, its stability and its symmetry."""

from dataclasses import replace

import numpy as np
import pytest

from constitutive import Elastic
from fewave.solver import timestep
from fewave.solver.grid import Grid, Supports
from fewave.solver.shaking import Shaking, Watch
from fewave.solver.storage.body import Soil
from fewave.solver.storage.damping import Damping
from tests.cases import ELASTIC, ROCK, column, misfit, ricker, run, slope
from tests.fewave.solver.test_element import distorted
from tests.reference import read_curves
from tests.verification.test_outside_results import elastic_slope, slope_curves


def test_pulse_through_deep_ground_converges_at_fourth_order():
    sizes, errors = np.array([12.5, 10.0, 6.25]), []
    for size in sizes:
        model = column(800, size, ELASTIC | {"vs": 400}, motion__ricker=2.0, time__duration=3.6, mesh__mass="corrected")
        result = run(model.replace({"time.max_step": size / 1300}))
        errors.append(misfit(result.histories["top.ax"], 2 * ricker(result.times - 2, 2.0)))
    assert errors[1] < 0.01
    assert np.polyfit(np.log(sizes), np.log(errors), 1)[0] == pytest.approx(4, abs=0.2)


def test_slope_meets_opensees_at_seven_metres_and_converges_faster_than_second_order():
    expected = read_curves("waves/elastic_slope")
    curves = {size: slope_curves(run(elastic_slope(size=size, mass="corrected"))) for size in (10, 7, 3.5)}
    assert max(misfit(curves[7][name], expected[name]) for name in curves[7]) < 0.025
    coarse, fine = (max(misfit(curves[size][name], curves[3.5][name]) for name in curves[7]) for size in (10, 7))
    assert np.log(coarse / fine) / np.log(10 / 7) > 2.3


def shaken_noise(body, seed, dashpot=0.0):
    grid = Grid(replace(body, corrects_mass=True), 1)
    held, dashpots = np.zeros((len(grid.rim), 2), bool), np.tile([dashpot, dashpot, 0.0], (len(grid.rim), 1))
    shaking = Shaking(grid, Supports(held, base_dashpot=dashpots), grid.moduli(), 1.0)
    grid.slots.velocity[:] = grid.to_slots(1e-3 * np.random.default_rng(seed).normal(size=body.points.shape))
    shaking.start(lambda times: np.zeros((len(times), 2)), Watch([], [], np.zeros(0, int), 1.0), 500)
    return grid, shaking


@pytest.mark.parametrize("dashpot", [0, 2e6, 2e7])
@pytest.mark.parametrize(("water", "squeeze", "young"), [(0, 1, 1e8), (2e9, 1, 1e8), (2e9, 1, 6e8), (2e9, 0.15, 2e7)])
@pytest.mark.parametrize(("seed", "nu", "implicit"), [(0, 0.0, False), (1, 0.3, True), (2, 0.45, True)])
def test_white_noise_never_grows_and_momentum_stays(seed, nu, implicit, water, squeeze, young, dashpot, monkeypatch):
    monkeypatch.setattr(timestep, "WORTHWHILE", 0 if implicit else np.inf)
    body = replace(distorted(16, seed, water, squeeze)[0], soils=(Soil("soil", Elastic(young, nu), Damping()),))
    grid, shaking = shaken_noise(body, seed, dashpot)
    mass, sizes = body.lump(body.density), []
    momentum = mass @ grid.at_nodes(grid.slots.velocity)
    for _ in range(12):
        shaking.advance(500)
        sizes.append(np.sqrt(mass @ (grid.at_nodes(grid.slots.velocity) ** 2).sum(axis=1)))
    assert max(sizes[6:]) < 1.3 * max(sizes[:3])
    if not dashpot:
        assert mass @ grid.at_nodes(grid.slots.velocity) == pytest.approx(momentum, abs=1e-4 * 1e-3 * mass.sum())


def test_soft_saturated_ground_takes_longer_steps_than_with_lumped_mass_and_keeps_its_p_wave():
    vertical = {"ricker": 3.0, "pga": 1.0}
    model = column(
        200, 2.0, ELASTIC | {"vs": 100}, section__water_level=0, motion__vertical=vertical, time__duration=0.75
    )
    lumped, corrected = (run(model.replace({"mesh.mass": mass})) for mass in ("lumped", "corrected"))
    assert corrected.time_step > 1.3 * lumped.time_step
    assert misfit(corrected.histories["top.ay"], lumped.histories["top.ay"]) < 0.003


def test_energy_balances_and_threads_agree_with_dashpots_water_and_damping(monkeypatch):
    monkeypatch.setattr(timestep, "WORTHWHILE", 0)
    boundaries, motion = {"base": "compliant", "rock": ROCK}, {"ricker": 3.0, "pga": 1.0, "location": "outcrop"}
    model = slope(1.6, ELASTIC | {"damping": 0.03}, boundaries=boundaries, motion=motion, section__water_level=-10)
    model = model.replace({"time.duration": 0.8, "mesh.mass": "corrected"})
    one, two = run(model), run(model, threads=2)
    assert one.implicit_elements > 0 and one.energy_error < 1e-3
    assert one.slips == two.slips
