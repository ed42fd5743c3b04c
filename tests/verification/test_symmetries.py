"""Cases that must agree with each other."""

import numpy as np
import pytest

from tests.cases import DUMP, ELASTIC, GROUND, ROCK, column, inden, misfit, run, slope


def test_mirrored_slope_under_the_mirrored_signal_has_the_same_chi():
    common = {"soil": DUMP, "section__water_level": -20, "construction__method": "excavate", "motion__pga": 0.5}
    facing_left = run(slope(**common)).slips["body"]
    mirrored = slope(
        section__surface=[[-160, 0], [-60, 0], [0, -20], [80, -20]],
        slips__body__through=[[-80, 0], [0, -20]],
        points__crest=[-64, 0],
        motion__reverse=True,
        **common,
    )
    facing_right = run(mirrored).slips["body"]
    assert (facing_left.toe_direction, facing_right.toe_direction) == (-1, 1)
    for key in ("area", "chi", "chi_opposite", "chi_rms", "chi_traction", "chi_surface"):
        assert facing_right[key] == pytest.approx(facing_left[key], rel=1e-5), key
    assert abs(facing_left.chi / facing_left.chi_opposite - 1) > 0.05


@pytest.mark.parametrize("sides", ["free-field", "tied"])
@pytest.mark.parametrize("base", ["rigid", "compliant"])
@pytest.mark.parametrize("soil", [ELASTIC | {"damping": 0.02}, DUMP], ids=["elastic", "hypoplastic"])
def test_level_ground_equals_the_column(soil, base, sides, record_property):
    common = {
        "boundaries": {"base": base, "rock": ROCK, "sides": sides},
        "motion": {"ricker": 2.0, "pga": 1.0, "vertical": {"ricker": 3.0, "pga": 0.3}},
        "motion__location": "within" if base == "rigid" else "outcrop",
        "section__water_level": -10,
        "time__max_step": 5e-4,
    }
    in_one_dimension = run(column(size=1, soil=soil, **common))
    places = {"top": [0, 0], "side": [-8, 0]}
    level = {"section__surface": [[-8, 0], [8, 0]], "analysis": "slope", "slips": {}, "points": places}
    in_two = run(column(size=1, soil=soil, **common, **level))
    for place in places:
        for quantity in ("ax", "ay", "ux"):
            error = misfit(in_two.histories[f"{place}.{quantity}"], in_one_dimension.histories[f"top.{quantity}"])
            record_property(f"{place}.{quantity}", error)
            assert error < 1e-5


def test_results_are_identical_for_any_thread_count():
    model = slope(size=1.2, soil=DUMP | {"damping": 0.02}, section__water_level=-20, time__duration=0.8)
    one, three = run(model, threads=1), run(model, threads=3)
    assert one.slips == three.slips
    assert np.array_equal(one.field("displacement"), three.field("displacement"))
    assert np.array_equal(one.histories["crest.ax"], three.histories["crest.ax"])


def test_peaks_do_not_depend_on_the_output_interval():
    fine, coarse = (run(slope(time__output_interval=interval)) for interval in (0.001, 0.25))
    assert len(coarse.times) == 9
    assert coarse.slips["body"].chi == fine.slips["body"].chi
    assert coarse.points["crest"] == fine.points["crest"]


def test_linear_soil_has_one_chi_for_any_peak():
    weak, strong = (run(slope(section__water_level=0, motion__pga=peak)).slips["body"].chi for peak in (1.0, 1.6))
    assert weak == pytest.approx(strong, rel=1e-9)


def test_lamellae_are_the_sum_of_their_columns():
    path = {"polyline": [[0, -20], [40, -20], [80, 0]]}
    layered = {
        "materials": {"dump": DUMP, "ground": GROUND},
        "zones": [{"material": "dump"}, {"material": "ground", "below": -30}],
    }
    for foot in ("bedrock", "slip"):
        together = run(
            slope(size=1, analysis="lamellae", lamellae={"count": 2, "foot": foot}, slips={"body": path}, **layered)
        )
        total, own_values = 0, []
        for top, cut in ((-20 + 20 / 3, -20), (0, -10)):
            section = {"surface": top, "base": -48 if foot == "bedrock" else cut}
            alone = run(
                column(size=1, section=section, slips__body__level=cut, points={}, motion__ricker=2.0, **layered)
            )
            total += 40 * alone.histories["body.force"]
            own_values.append(alone.slips["body"].chi_rms)
        body = together.slips["body"]
        assert misfit(together.histories["body.force"], total) < 0.003
        assert body.area == pytest.approx(40 * (20 / 3 + 10))
        assert body.chi_rms_lamellae == pytest.approx(np.mean(own_values), rel=4e-4)
        assert body.force_mismatch < 0.05


def test_undrained_triangles_do_not_lock(triangulated, record_property):
    model = slope(size=2, soil=ELASTIC | {"vs": 100}, section__water_level=0, motion__ricker=1.5, time__duration=3)
    on_quadrilaterals, on_triangles = run(model).slips["body"], run(triangulated(model)).slips["body"]
    record_property(
        "chi", (on_triangles.chi / on_quadrilaterals.chi, on_triangles.chi_opposite / on_quadrilaterals.chi_opposite)
    )
    assert on_triangles.chi == pytest.approx(on_quadrilaterals.chi, rel=1e-3)
    assert on_triangles.chi_opposite == pytest.approx(on_quadrilaterals.chi_opposite, rel=1e-3)


def test_inden_hardly_feels_its_sides(record_property):
    far = run(inden(time__duration=12))
    near = run(inden(section__surface=[[-750, -177], [0, -177], [761.1, 0], [1530, 0]], time__duration=12))
    for name in ("shallow", "deep"):
        record_property(
            name,
            (near.slips[name].chi / far.slips[name].chi, near.slips[name].chi_opposite / far.slips[name].chi_opposite),
        )
        assert far.slips[name].force_mismatch < 0.05
        assert near.slips[name].chi == pytest.approx(far.slips[name].chi, rel=0.035)
