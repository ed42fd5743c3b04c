"""Strength reduction, against limit analysis and against the methods of slices."""

import math

import numpy as np
import pytest

import fewave
from fewave import check_stability
from fewave.section.water import DRY
from fewave.seepage import water_of
from fewave.stability.methods.reduction import Continuum
from fewave.stability.methods.slope import Slope
from fewave.stability.methods.terms import Method
from fewave.stability.search.minimum import Search
from fewave.stability.search.region import Region
from tests.reference import FIGURES

FIRST = FIGURES / "stability" / "further" / "griffiths_lane_1.toml"
KEY = "strength-reduction"


def test_the_first_example_of_griffiths_and_lane_with_its_report(tmp_path):
    found = check_stability(FIRST, out=tmp_path, threads=1)
    reduced, searched = found.critical[KEY], found.critical["spencer"]
    assert reduced.factor == found.static[KEY].factor == pytest.approx(1.38, rel=0.01)
    assert reduced.yield_coefficient == pytest.approx(searched.yield_coefficient, abs=0.012)
    assert reduced.surface == {"towards": "right"} and not any("differs" in warning for warning in found.warnings)
    assert "<h2>Strength reduction</h2>" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_it_follows_the_slices_under_every_load_and_with_partial_factors():
    loads = {"kh": 0.08, "surcharges": [{"x": [-10, -4], "pressure": [20e3, 0]}], "code": "ec7:DA3"}
    changes = {
        "section.surface": [[-32, 0], [-12, 10], [0, 10]],
        "section.water_level": 3,
        "materials.soil": {"density": 2000, "cohesion": 20e3, "friction_angle": 20, "ru": 0.15, "pu": 0.5},
        "stability": loads | {"methods": ["bishop"]},
    }
    model = fewave.load(FIRST, changes)
    slope = Slope(model, water_of(model)).factored(*model.stability.combinations)
    search = Search(slope, Method.SPENCER, lambda surfaces: np.full(len(surfaces), 0.08))
    expected = search.circles([Region(slope, -1)])[-1].value
    assert Continuum(slope).factor(-1, 0.08, 0.0, 1.0).value == pytest.approx(expected, rel=0.04)


def test_a_strip_load_on_clay_has_prandtls_factor():
    model = fewave.Model(
        section={"surface": [[0, 0], [3.5, 0]], "base": -1.5},
        materials={"clay": {"density": 2000, "su": 20e3}},
        stability={"surcharges": [{"x": [0, 1], "pressure": (2 + math.pi) * 20e3}]},  # half of it, by symmetry
    )
    assert Continuum(Slope(model, DRY)).factor(-1, 0.0, 0.0, 1.2).value == pytest.approx(1, rel=0.03)


def test_a_difference_from_the_search_is_warned_of():
    """The search is kept from the toe, and the elements are not."""
    model = fewave.load(
        FIRST,
        {
            "stability.region": {"toe": [14, 20], "towards": "right"},
            "materials.soil.cohesion": 2e3,
            "materials.soil.friction_angle": 15,
        },
    )
    found = check_stability(model, threads=1)
    assert any("differs by" in warning for warning in found.warnings) and found.governing.method == KEY


def test_what_the_elements_cannot_hold_leaves_the_verdict_open(model_with):
    bar = {"reinforcement": [{"line": [[33, 25], [50, 22]], "strength": 1e5}]}
    found = check_stability(model_with(bar, methods=["bishop", KEY], search="circles"))
    assert (found.critical[KEY].factor, found.verdict) == (None, "undecided")
