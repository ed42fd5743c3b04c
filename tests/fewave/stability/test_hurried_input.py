"""Slips of a hurried user that make a failing slope look safe."""

import numpy as np
import pytest

import fewave
from tests.cases import write_record

SOIL = {"density": 1900, "cohesion": 5e3, "friction_angle": 25}
SHAKEN = {"materials.soil": SOIL | {"model": "elastic", "vs": 200, "nu": 0.3, "damping": 0.05}, "stability.kh": "run"}


def cut(changes):
    model = fewave.Model(
        section={"slope": {"height": 8, "ratio": 2, "margin": 24, "bedrock_depth": 6}},
        materials={"soil": SOIL},
        mesh={"size": 2},
        slips={"toe": {"through": [[0, 0], [18, 8]], "radius": 22}},
        stability={"methods": ["bishop"], "kh": 0.05, "search": "none"},
    )
    return model.replace(changes)


def verdict(changes):
    found = fewave.check_stability(cut(changes), threads=1)
    return found.verdict, [premise.name for premise in found.premises if not premise.holds]


WEAK = {"materials.weak": {"density": 1700, "su": 1e4}}
ZONES = [{"material": "soil"}, {"material": "weak", "below": -2}]


@pytest.mark.parametrize(
    "changes",
    [
        {"materials.soil.density": 1.9},
        {"materials.soil": {"unit_weight": 1900, "cohesion": 5e3, "friction_angle": 25}},
        {"materials.soil.friction_angle": 75},
        {"boundaries": {"base": "compliant", "rock": {"density": 2.3, "vs": 800}}},
        WEAK | {"zones": ZONES[::-1]},
    ],
)
def test_impossible_input_gets_no_good_verdict(changes):
    assert verdict(changes) == ("undecided", ["plausible_input"])


@pytest.mark.parametrize(
    "changes", [{}, WEAK | {"zones": ZONES}, WEAK | {"zones": ZONES, "materials.weak.density": 20}]
)
def test_the_same_slope_without_the_slip_is_safe(changes):
    assert verdict(changes) == ("safe", [])


@pytest.mark.parametrize("region", [{"towards": "right"}, {"toe": [20, 30]}])
def test_a_search_that_misses_the_face_decides_nothing(region):
    changes = {"slips": {}, "stability.search": "circles", "stability.region": region}
    assert verdict(changes) == ("undecided", ["on_face"])


@pytest.mark.parametrize(("keys", "failed"), [({}, False), ({"resample": 0.2}, True), ({"duration": 0.8}, True)])
def test_a_record_that_is_cut_or_resampled_away_decides_nothing(keys, failed, tmp_path):
    times = np.arange(0, 3, 0.01)
    record = write_record(tmp_path / "a.txt", 0.2 * np.sin(8 * np.pi * times) * np.sin(np.pi * times / 3) ** 4, 0.01)
    assert ("whole_motion" in verdict(SHAKEN | {"motion": record | keys})[1]) == failed


def test_saturated_sand_may_liquefy_although_it_is_shaken_as_elastic():
    sand = {"materials.soil.cohesion": 2e3, "materials.soil.friction_angle": 38, "section.water_level": 0}
    model = cut(SHAKEN | {"motion": {"ricker": 3.0, "pga": 2.0}}).replace(sand)
    assert "liquefaction" in fewave.check_stability(model, threads=1).conclusion


def test_a_given_kh_far_below_that_of_the_run_is_named():
    model = cut(SHAKEN | {"motion": {"ricker": 3.0, "pga": 3.0}, "stability.kh": 0.05})
    found = fewave.check_stability(model, fewave.run(model, threads=1))
    assert any("kh = 0.05, but in the run" in warning for warning in found.warnings)


@pytest.mark.parametrize(("vs", "is_too_soft"), [(80, True), (200, False)])
def test_rock_that_shields_the_soil_decides_nothing(vs, is_too_soft):
    rock = {"boundaries": {"base": "compliant", "rock": {"density": 2000, "vs": vs}}}
    motion = {"motion": {"ricker": 3.0, "pga": 1.0, "location": "outcrop"}}
    found = fewave.check_stability(cut(SHAKEN | rock | motion), threads=1)
    assert (found.verdict == "undecided", "far softer" in " ".join(found.warnings)) == (is_too_soft, is_too_soft)


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        (WEAK | {"zones": ZONES[:1]}, "no zone is of weak"),
        ({"section.water_level": -7}, "a level, not a depth"),
        ({"section.water_level": -5}, None),
    ],
)
def test_a_forgotten_zone_and_water_under_the_base_are_named(changes, warning):
    warnings = fewave.check_stability(cut(changes), threads=1).warnings
    assert [warning in each for each in warnings] == [True] * bool(warning)


@pytest.mark.parametrize("search", ["none", "circles"])
def test_a_verdict_without_a_search_says_so(search):
    found = fewave.check_stability(cut({"stability.search": search}), threads=1)
    assert (found.verdict, "Only the given slips" in found.conclusion) == ("safe", search == "none")
