import numpy as np
import pytest

import fewave
from fewave.solver import timestep
from tests.cases import DUMP, ELASTIC, GROUND, ROCK, column, misfit, run, slope

THIN_TOP = {
    "materials": {"top": ELASTIC | {"vs": 80}, "soil": ELASTIC},
    "zones": [{"material": "top"}, {"material": "soil", "below": -0.4}],
    "section__water_level": 0,
    "boundaries": {"base": "compliant", "rock": ROCK},
    "motion": {"ricker": 2.0, "pga": 1.0, "location": "outcrop", "vertical": {"ricker": 3.0, "pga": 0.5}},
}


def test_implicit_water_lengthens_the_step_and_keeps_the_answer(monkeypatch):
    model = slope(size=2, water__added_mass=True, **THIN_TOP)
    mixed = run(model)
    monkeypatch.setattr(timestep, "WORTHWHILE", np.inf)
    explicit = run(model)
    assert explicit.implicit_elements == 0 < mixed.implicit_elements < 0.2 * mixed.elements
    assert mixed.time_step > 2.5 * explicit.time_step
    for name in ("body.force", "crest.ax", "crest.ay"):
        assert misfit(mixed.histories[name], explicit.histories[name]) < 5e-4
    assert mixed.energy_error < 1e-4


def test_free_field_follows_implicit_water():
    level = {"section__surface": [[0, 0], [100, 0]], "slips": {}, "points": {"side": [0, 0], "middle": [50, 0]}}
    result = run(slope(size=2, **THIN_TOP, **level))
    assert result.implicit_elements > 0
    for quantity in ("ax", "ay"):
        assert misfit(result.histories[f"side.{quantity}"], result.histories[f"middle.{quantity}"]) < 5e-6


def test_step_shrinks_as_the_soil_stiffens():
    """A vertical push of 1.5 g more than doubles the stiffness."""
    motion = {"ricker": 1.0, "pga": 0.1, "vertical": {"ricker": 0.5, "pga": 15}}
    model = column(depth=10, soil=GROUND, motion=motion, time__duration=4)
    first, automatic = run(model.replace({"time.duration": 0.01})).time_step, run(model)
    assert automatic.time_step < 0.8 * first
    fine = run(model.replace({"time.max_step": first / 4}))
    assert misfit(automatic.histories["top.uy"], fine.histories["top.uy"]) < 0.01
    assert automatic.energy_error < 3e-5


def test_run_that_leaves_all_bounds_names_the_place_and_stores_no_chi(tmp_path, monkeypatch):
    monkeypatch.setattr("fewave.model.model.refuse_absurd", lambda values: None)
    monkeypatch.setattr("fewave.dynamics.excitation.ground_motion.STRONGEST_PEAK", np.inf)
    with pytest.raises(fewave.ComputationError, match=r"t = [\d.]+ s: .* element \d+ \(soil\) at x = .*no χ"):
        fewave.run(column(soil=DUMP, motion__pga=1e12), tmp_path / "out")
    assert not (tmp_path / "out").exists()
