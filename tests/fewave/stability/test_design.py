"""Partial factors, undrained strengths, reinforcement, the staged drawdown and further loads, against closed forms."""

import math

import numpy as np
import pytest

import fewave
from fewave import check_stability
from fewave.stability.methods.drawdown import undrained_strength
from fewave.stability.methods.strata import LAYER

GAMMA, C, TAN_PHI = 20e3, 41650.0, math.tan(math.radians(15))
WEDGE = {"slips.s": {"polyline": [[18, 15], [58, 35]]}}
ALPHA, LENGTH, WEIGHT = math.atan(0.5), math.hypot(40, 20), GAMMA * 100
STRENGTH, DRIVE = C * LENGTH + WEIGHT * math.cos(ALPHA) * TAN_PHI, WEIGHT * math.sin(ALPHA)
ANY_SHAPE = ["spencer", "morgenstern-price", "janbu", "borowicka"]
QUARTER = {  # a quarter circle behind a vertical face: F = mean su · (π/2) R² / (γ R³/3)
    "section": {"surface": [[-20, 0], [0, 0], [0, 10], [30, 10]], "base": -5},
    "slips.s": {"through": [[0, 0], [10, 10]], "radius": 10},
}


def mirrored(points, mirror):
    return [[mirror * x, y] for x, y in points]


@pytest.mark.parametrize(
    ("code", "divisor"), [("din1054:BS-P", 1.25), ("din1054:BS-A", 1.1), ("din1054:BS-E", 1), ("ec7:DA2", 1.35 * 1.1)]
)
def test_with_one_factor_on_all_strengths_the_utilisation_is_that_over_the_factor(model_with, code, divisor):
    found = check_stability(model_with(code=code, search="circles", kh=0.05))
    for entry in (found.slips["s"], found.critical, found.static, found.faces.left.critical):
        assert entry["bishop"].utilisation == pytest.approx(divisor / entry["bishop"].factor, rel=1e-4)
    assert (found.verdict == "safe") == (found.critical["bishop"].utilisation < 1)
    assert found.faces.right is None


def test_design_values_are_those_of_a_model_factored_by_hand(model_with, slip_of):
    clay = {"density": 1900, "su": 60e3, "su_gradient": 2e3}
    soils = {"materials.clay": clay, "zones": [{"material": "soil"}, {"material": "clay", "below": 18}]}
    loads = [{"x": [50, 54], "pressure": 30e3}, {"x": [48, 56], "pressure": 10e3, "permanent": True}]
    found = check_stability(model_with(soils, code="ec7:DA3", partial_factors={"cohesion": 1.6}, surcharges=loads))
    by_hand = soils | {
        "materials.soil.cohesion": C / 1.6,
        "materials.soil.friction_angle": math.degrees(math.atan(TAN_PHI / 1.25)),
        "materials.clay": clay | {"su": 60e3 / 1.4, "su_gradient": 2e3 / 1.4},
    }
    factor = slip_of(by_hand, surcharges=[loads[0] | {"pressure": 39e3}, loads[1]])["bishop"]["factor"]
    assert found.slips["s"]["bishop"].utilisation == pytest.approx(1 / factor)
    assert [found.partial_factors[0][key] for key in ("cohesion", "su", "variable")] == [1.6, 1.4, 1.3]


def test_both_combinations_of_the_first_approach_count(slip_of):
    heavier = slip_of({"materials.soil.density": 1.35 * GAMMA / 9.81})["bishop"]["factor"]
    first, second, both = (slip_of(code=f"ec7:DA1{part}")["bishop"]["utilisation"] for part in ("-1", "-2", ""))
    assert first == pytest.approx(1 / heavier) and both == max(first, second)


def test_a_variable_load_that_holds_the_body_does_not_count(slip_of):
    at_toe = {"x": [18, 24], "pressure": 50e3}
    variable, permanent = (
        slip_of(code="ec7:DA3", surcharges=[at_toe | {"permanent": is_permanent}])["bishop"]
        for is_permanent in (False, True)
    )
    assert variable["utilisation"] == pytest.approx(slip_of(code="ec7:DA3")["bishop"]["utilisation"], rel=1e-4)
    assert permanent["utilisation"] < 0.97 * variable["utilisation"]


def test_a_required_static_factor_is_a_premise(model_with):
    met, missed = (check_stability(model_with(required_static_factor=factor)) for factor in (1.3, 1.6))
    assert (met.verdict, missed.verdict) == ("safe", "unsafe") and "1.6 is required" in missed.conclusion


@pytest.mark.parametrize(
    ("keys", "mean"),
    [
        ({"su": 30e3, "su_gradient": 3e3}, 30e3 + 3e3 * 20 / math.pi),
        ({"su": 30e3, "su_gradient": 3e3, "su_level": 14}, 42e3 + 3e3 * 20 / math.pi),
        ({"su": 30e3, "su_gradient": 3e3, "su_level": -1}, 30e3),
        ({"su_ratio": 0.3}, 0.3 * GAMMA * 20 / math.pi),
        ({"su": 70e3, "su_ratio": 0.3}, 70e3),
    ],
)
def test_undrained_strength_grows_with_depth_or_with_stress(slip_of, keys, mean):
    found = slip_of(QUARTER | {"materials.soil": {"density": GAMMA / 9.81, **keys}}, slices=400)["bishop"]
    assert found["factor"] == pytest.approx(mean * math.pi / 2 * 3 / (GAMMA * 10), rel=1e-4)


def test_su_goes_by_the_effective_stress_however_deep_the_lake(slip_of):
    soil = {"materials.soil": {"density": GAMMA / 9.81, "su_ratio": 0.3}}
    found = slip_of(QUARTER | soil | {"section.water_level": 50}, slices=400)["bishop"]
    assert found["factor"] == pytest.approx(0.3 * 3, rel=1e-3)


@pytest.mark.parametrize("mirror", [1, -1])
@pytest.mark.parametrize("mode", ["active", "passive"])
@pytest.mark.parametrize(
    ("keys", "force"), [({}, 300e3), ({"pullout": "10 kN/m"}, 100e3), ({"direction": "tangent"}, 300e3)]
)
def test_a_wedge_held_by_a_level_bar(slip_of, mirror, mode, keys, force):
    """The bar crosses the plane at x = 38, and ends 10 m behind it."""
    bar = {"line": mirrored([[33, 25], [48, 25]], mirror), "strength": "300 kN/m", "mode": mode, **keys}
    ground = {"section.surface": mirrored([[0, 15], [18, 15], [48, 35], [66, 35]], mirror), "reinforcement": [bar]}
    found = slip_of(ground | {"slips.s": {"polyline": mirrored([[18, 15], [58, 35]], mirror)}}, methods=ANY_SHAPE)
    angle = 0.0 if "direction" in keys else ALPHA
    along, friction = force * math.cos(angle), force * math.sin(angle) * TAN_PHI
    expected = (STRENGTH + friction) / (DRIVE - along)
    if mode == "passive":  # F DRIVE = STRENGTH + along + friction / F
        expected = max(np.roots([DRIVE, -STRENGTH - along, -friction]))
    assert [entry["factor"] for entry in found.values()] == pytest.approx([expected] * 4, rel=1e-5)


@pytest.mark.parametrize(
    "line", [[[47, 34], [66, 34]], [[33, 25], [37, 25]], [[18, 15], [58, 35]], [[40, 29], [30, 10]]], ids=str
)
def test_a_bar_across_the_crack_or_short_or_along_the_base_or_pushed_carries_nothing(slip_of, line):
    bar = {"reinforcement": [{"line": line, "strength": "300 kN/m"}]}
    held, free = (slip_of(WEDGE | each, methods=["janbu"], tension_crack={"depth": 2}) for each in (bar, {}))
    assert held["janbu"]["factor"] == free["janbu"]["factor"]


def test_the_search_finds_the_bodies_that_escape_the_reinforcement(search_of):
    bars = [
        {"line": [[18 + 1.5 * rise, 15 + rise], [34 + 1.5 * rise, 11 + rise]], "strength": 400e3} for rise in (3, 8, 13)
    ]
    free, held = (search_of(each)["critical"]["bishop"] for each in ({}, {"reinforcement": bars}))
    assert 1.03 * free["factor"] < held["factor"] < 1.3 * free["factor"]
    again = search_of({"reinforcement": bars}, kh=held["yield_coefficient"])["critical"]["bishop"]
    assert again["factor"] == pytest.approx(1, abs=2e-3)


def test_a_surcharge_is_straight_between_its_ends(slip_of):
    for load in ({"x": [50, 60], "pressure": [0, "50 kPa"]}, {"x": [60, 50], "pressure": ["50 kPa", 0]}):
        force = 0.5 * 8 * 40e3
        expected = (STRENGTH + force * math.cos(ALPHA) * TAN_PHI) / (DRIVE + force * math.sin(ALPHA))
        assert slip_of(WEDGE, methods=["janbu"], surcharges=[load])["janbu"]["factor"] == pytest.approx(expected)


def test_the_undrained_strength_of_the_second_stage():
    """The value is from an independent calculation."""
    soil = np.zeros(1, LAYER).view(np.recarray)[0]
    soil.cohesion, soil.tan_phi = 5, math.tan(math.radians(30))
    soil.envelope_d, soil.envelope_tan_psi = 20, math.tan(math.radians(18))
    assert undrained_strength.py_func(soil, 100, 41.823) == pytest.approx(58.234, abs=1e-3)


def test_soil_that_drains_has_the_factor_of_the_low_water(slip_of):
    soil = {"materials.soil.saturated_density": 2300}
    methods = ["bishop", "spencer", "morgenstern-price", "janbu"]
    drawn = slip_of(
        soil | {"section.water_level": 33}, methods=methods, slices=400, staged_drawdown={"water_level": 20}
    )
    high, low = (slip_of(soil | {"section.water_level": level}, methods=methods, slices=400) for level in (33, 20))
    for method in methods:
        assert drawn[method]["factor"] == pytest.approx(low[method]["factor"], rel=1e-4)
        assert drawn[method]["factor_before_drawdown"] == pytest.approx(high[method]["factor"])


def test_the_third_stage_keeps_a_strong_envelope_to_the_drained_strength(model_with, slip_of):
    def drawn(d, **keys):
        soil = {"section.water_level": 35, "materials.soil.undrained_envelope": {"d": d, "psi": 10}}
        return check_stability(model_with(soil, staged_drawdown={"water_level": 15}, **keys))

    drained, strong, weak = slip_of({"section.water_level": 15})["bishop"]["factor"], drawn(900e3), drawn(30e3)
    assert weak.governing.factor < 0.9 * drained and 0.9 * drained < strong.governing.factor <= 1.0001 * drained
    assert "drawdown after Duncan, Wright and Wong" in strong.conclusion
    assert drawn(900e3, kh=strong.governing.yield_coefficient).governing.factor == pytest.approx(1, abs=1e-5)


def test_kh_that_rises_from_the_toe_to_the_crest_acts_with_two_thirds_on_a_wedge(slip_of):
    """Prater (1973), eq. 11."""
    assert slip_of(WEDGE, methods=["janbu"], kh=[[15, 0], [35, 0.3]])["janbu"]["kh"] == pytest.approx(0.2, rel=1e-3)


def test_morgenstern_price_lies_close_to_spencer_and_leaves_no_force_behind_the_body(model_with, tmp_path):
    model = model_with({"output.report": False}, methods=["spencer", "morgenstern-price"], kh=0.1)
    found = check_stability(model, out=tmp_path).slips["s"]
    assert found["morgenstern-price"].factor == pytest.approx(found["spencer"].factor, rel=3e-3)
    assert 0 < found["spencer"].tension_share < 0.3
    table = np.genfromtxt(tmp_path / "slices.csv", delimiter=",", names=True, dtype=None, encoding="utf-8-sig")
    for method in found:
        assert_equilibrium(table[table["method"] == method])


def assert_equilibrium(rows):
    """Of the forces on the whole body, from the slices as they are written."""
    alpha = np.radians(rows["alpha"])
    normal = rows["effective_normal"] + rows["pore_pressure"] * rows["width"] / np.cos(alpha)
    upward = normal * np.cos(alpha) + rows["shear"] * np.sin(alpha) - rows["vertical"]
    inward = rows["shear"] * np.cos(alpha) - normal * np.sin(alpha) - rows["horizontal"]
    assert [upward.sum(), inward.sum(), rows["side_force"][-1]] == pytest.approx(
        [0] * 3, abs=1e-5 * rows["weight"].sum()
    )
    assert np.cumsum(inward) == pytest.approx(rows["side_force"], abs=1e-5 * rows["weight"].sum())


def test_borowickas_share_of_cohesion_and_his_forces_between_slices(model_with, slip_of, tmp_path):
    wet = {"section.piezometric_line": [[0, 15], [18, 15], [66, 28]], "output.report": False}
    found = check_stability(model_with(wet, methods=["borowicka"], cohesion_share=0.6, kh=0.1), out=tmp_path)
    less = slip_of(wet | {"materials.soil.cohesion": 0.6 * C}, methods=["borowicka"], kh=0.1)
    assert found.slips["s"]["borowicka"].factor == pytest.approx(less["borowicka"]["factor"])
    assert_equilibrium(
        np.genfromtxt(tmp_path / "slices.csv", delimiter=",", names=True, dtype=None, encoding="utf-8-sig")
    )


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"stability.code": "din"}, "use one of ec7:DA1"),
        ({"stability.partial_factors": {"friction": 0.8}}, "partial_factors.friction"),
        ({"stability.staged_drawdown": {"water_level": 20}}, "no open water"),
        ({"stability.staged_drawdown": {"water_level": 30}, "section.water_level": 25}, "not below the lake"),
        ({"stability.staged_drawdown": {"water_level": 9}, "stability.methods": ["fellenius"]}, "cannot follow"),
        ({"reinforcement": [{"line": [[0, 40], [9, 40]], "strength": 1e5}]}, "nowhere in the ground"),
        ({"stability.surcharges": [{"x": [50, 60], "pressure": [1, 2, 3]}]}, "one for each end"),
        ({"stability.cohesion_share": 0.5}, "belongs to borowicka"),
        ({"stability.kh": [[15, 0.1]]}, "rows of a level and kh"),
    ],
)
def test_bad_input_names_its_cause(model_with, changes, cause):
    with pytest.raises(fewave.InputError, match=cause):
        check_stability(model_with(changes))
