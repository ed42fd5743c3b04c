import numpy as np
import pytest

from fewave.dynamics import equivalent_linear
from tests.cases import column, run, slope

HYPERBOLIC = {"model": "iwan", "vs": 200, "density": 2000, "curves": "hyperbolic", "reference_strain": 2e-4}
SAND = {"model": "iwan", "vs": 200, "density": 2000, "curves": "darendeli", "friction_angle": 35}


def shaken(soil, pga, **changes):
    return column(10, 1, soil, motion__pga=pga, time={}, **changes)


def said(result, words):
    return any(words in warning for warning in result.warnings)


def test_the_report_shows_the_curves_and_the_strength_that_they_imply(tmp_path):
    result = run(shaken(HYPERBOLIC, 4.0), out=tmp_path)
    strain, target_modulus, modulus, target_damping, damping = result.array("curves/0")[:45].T
    assert target_modulus == pytest.approx(1 / (1 + strain / 2e-4))
    assert abs(modulus - target_modulus).max() < 0.02 and abs(damping - target_damping).max() < 0.02
    soil, x = result.soils["soil"], result.soils["soil"].peak_shear_strain / 2e-4
    assert soil.greatest_strength == pytest.approx(2000 * 200**2 * 2e-4, rel=0.002)
    assert soil.mobilised_strength == pytest.approx(x / (1 + x), rel=0.003) and said(result, "merely imply")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("implied by the curves", "mean nothing", "no pore pressure"))


@pytest.mark.parametrize("model", [shaken(HYPERBOLIC, 0.2), shaken(HYPERBOLIC | {"su": 12e3}, 4.0), shaken(SAND, 4.0)])
def test_a_strength_that_is_given_or_not_needed_is_no_matter(model):
    assert not said(result := run(model), "strength") and not said(result, "pore pressure")


def test_saturated_soil_without_plasticity_warns_once_it_is_strained():
    def warns(soil, pga):
        return said(run(shaken(soil, pga, section__water_level=0)), "cannot tell whether it liquefies")

    assert [warns(SAND, 3.0), warns(SAND, 0.05), warns(SAND | {"plasticity_index": 20}, 3.0)] == [True, False, False]


def test_a_slope_without_a_strength_warns_of_its_displacements():
    assert said(run(slope(12, HYPERBOLIC, time__duration=0.01)), "permanent displacements mean nothing")


def test_the_iterations_are_reported_and_flagged_if_they_do_not_converge(monkeypatch):
    model = shaken(SAND, 1.0, response__method="equivalent-linear")
    response = (result := run(model)).response
    assert response.converged and response.iterations == len(response.changes) > 2 and not said(result, "converged")
    assert np.argmax(np.array(response.changes) <= 0.02) == response.iterations - 1
    monkeypatch.setattr(equivalent_linear, "MOST_ITERATIONS", 2)
    assert (result := run(model)).response.converged is False and said(result, "has not converged")
