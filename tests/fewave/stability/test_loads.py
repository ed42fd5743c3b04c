"""Loads and methods against closed forms and against identities of statics."""

import math

import meshio
import numpy as np
import pytest

from fewave.jobs.stability import check_stability
from fewave.model.stability import METHODS, OWN_SURFACE
from fewave.section.meshing import mesh_section
from fewave.section.outline import SlipPath
from fewave.stability.methods.classic import body_forces
from fewave.stability.methods.slope import Slope
from fewave.stability.methods.surfaces import Surfaces
from fewave.stability.methods.terms import Method

SLICED = [method for method in METHODS if method not in OWN_SURFACE]
GAMMA, WATER, C, TAN_PHI = 20e3, 9810.0, 41650.0, math.tan(math.radians(15))
BUOYANT = {"materials.soil.density": (GAMMA - WATER) / 9.81}
LOADED = {
    "kh": 0.12,
    "kv": 0.06,
    "lake_drop": 1.5,
    "surcharges": [{"x": [44, 52], "pressure": "30 kPa"}],
    "tension_crack": {"depth": 2, "water": 0.5},
}
LAYERED = {
    "section.piezometric_line": [[0, 21], [27, 21], [66, 30]],
    "materials.soil.pu": 0.5,
    "materials.cover": {"density": 1700, "saturated_density": 2000, "cohesion": 5e3, "friction_angle": 15},
    "zones": [{"material": "soil"}, {"material": "cover", "polygon": [[20, 16], [66, 27], [66, 40], [20, 40]]}],
}


def factors(found):
    return {method: entry["factor"] for method, entry in found.items()}


def wedge_factor(angle, length, vertical, horizontal, uplift=0.0):
    normal = vertical * math.cos(angle) - horizontal * math.sin(angle) - uplift
    return (C * length + normal * TAN_PHI) / (vertical * math.sin(angle) + horizontal * math.cos(angle))


def test_wedge_with_surcharge_earthquake_and_a_filled_crack(slip_of):
    angle, tip = math.atan(0.5), 54.0  # the plane from (18, 15) to (58, 35) is 2 m deep at x = 54
    weight = GAMMA * (0.5 * 10 * 20 - 0.5 * 4 * 2)
    expected = min(
        wedge_factor(
            angle, (tip - 18) / math.cos(angle), (1 + kv) * weight + 30e3 * 4, 0.1 * weight + WATER * 1.5**2 / 2
        )
        for kv in (0.05, -0.05)
    )
    loads = {"surcharges": [{"x": [50, 60], "pressure": 30e3}], "tension_crack": {"depth": 2, "water": 0.75}}
    methods = ["spencer", "krey", "borowicka"]
    found = slip_of({"slips.s": {"polyline": [[18, 15], [58, 35]]}}, methods=methods, kh=0.1, kv=0.05, **loads)
    assert factors(found) == pytest.approx(dict.fromkeys(methods, expected), rel=1e-9)


def test_a_drawn_crack_is_a_tension_crack(slip_of):
    drawn = slip_of({"slips.s": {"polyline": [[18, 15], [36, 18], [54, 33], [54, 35]]}}, methods=["spencer"])
    path = [[18, 15], [36, 18], [56.4, 35]]
    opened = slip_of({"slips.s": {"polyline": path}}, methods=["spencer"], tension_crack={"depth": 2})
    assert drawn["spencer"]["factor"] == pytest.approx(opened["spencer"]["factor"], rel=1e-4)


@pytest.mark.parametrize("mirror", [1, -1])
def test_water_on_a_vertical_wall(slip_of, mirror):
    """A wedge behind a wall 10 m high, with 6 m of water on both sides."""
    section = {"surface": [[-20 * mirror, 0], [0, 0], [0, 10], [30 * mirror, 10]], "base": -5, "water_level": 6}
    found = slip_of({"section": section, "slips.s": {"polyline": [[0, 0], [10 * mirror, 10]]}}, methods=["krey"])
    expected = wedge_factor(math.pi / 4, 10 * 2**0.5, GAMMA * 50 - WATER * 18, 0.0)
    assert found["krey"]["factor"] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("level", [35, 500])
def test_a_flooded_slope_is_the_dry_one_with_buoyant_weight(slip_of, level):
    methods = ["bishop", "krey", "moeller", "froehlich"]
    flooded, dry = (
        slip_of(change, methods=methods, slices=200) for change in ({"section.water_level": level}, BUOYANT)
    )
    assert factors(flooded) == pytest.approx(factors(dry), rel=3e-4)


def test_methods_without_forces_between_slices_do_not_depend_on_the_depth_of_the_lake(slip_of):
    methods = ["fellenius", "borowicka"]
    shallow, deep = (slip_of({"section.water_level": level}, methods=methods, slices=400) for level in (35, 500))
    assert factors(deep) == pytest.approx(factors(shallow), rel=1e-4)
    assert factors(deep) == pytest.approx(factors(slip_of(BUOYANT, methods=methods)), rel=5e-3)


def test_a_sudden_drop_with_all_of_it_in_the_pore_water_is_morgensterns_drawdown(slip_of):
    dropped = slip_of({"section.water_level": 35, "materials.soil.pu": 1}, lake_drop=10, pu_fall=1)
    drawn = slip_of({"section.water_level": 25, "section.piezometric_line": [[0, 25], [33, 25], [48, 35], [66, 35]]})
    assert dropped["bishop"]["factor"] == pytest.approx(drawn["bishop"]["factor"], rel=2e-4)
    assert (
        slip_of({"section.water_level": 35, "materials.soil.pu": 1}, lake_drop=10)["bishop"]["factor"]
        < 0.95 * drawn["bishop"]["factor"]
    )


def test_pu_below_water_leaves_the_soil_above_alone(slip_of):
    soils = {
        "materials.wet": {"density": GAMMA / 9.81, "cohesion": C, "friction_angle": 15, "pu": 1},
        "zones": [{"material": "soil"}, {"material": "wet", "below": 22}],
    }
    by_key = slip_of({"section.water_level": 22}, kh=0.1, pu_below_water=1)
    assert factors(by_key) == pytest.approx(factors(slip_of({"section.water_level": 22, **soils}, kh=0.1)))


def test_without_friction_the_circle_methods_give_the_moment_ratio(slip_of):
    """A quarter circle behind a vertical face: F = c (π/2) R² / (γ R³/3 (1 + kh))."""
    section = {"surface": [[-20, 0], [0, 0], [0, 10], [30, 10]], "base": -5}
    changes = {"section": section, "slips.s": {"through": [[0, 0], [10, 10]], "radius": 10}}
    found = slip_of(
        {**changes, "materials.soil.friction_angle": 0}, methods=["fellenius", "bishop"], kh=0.2, slices=200
    )
    assert list(factors(found).values()) == pytest.approx([C * math.pi / 2 * 3 / (GAMMA * 10 * 1.2)] * 2, rel=1e-4)


def test_slicing_converges_at_second_order(slip_of):
    exact = slip_of(kh=0.1, slices=2000)["bishop"]["factor"]
    errors = [abs(slip_of(kh=0.1, slices=count)["bishop"]["factor"] - exact) for count in (20, 40, 80, 160)]
    assert np.polyfit(np.log([20, 40, 80, 160]), np.log(errors), 1)[0] == pytest.approx(-2, abs=0.2)
    assert errors[1] < 1e-3


def test_every_method_gives_the_same_for_the_mirrored_slope(slip_of):
    def mirrored(points):
        return [[-x, y] for x, y in points]

    turned = LAYERED | {
        "section.surface": mirrored([[0, 15], [18, 15], [48, 35], [66, 35]]),
        "section.piezometric_line": mirrored(LAYERED["section.piezometric_line"]),
        "zones": [{"material": "soil"}, {"material": "cover", "polygon": mirrored(LAYERED["zones"][1]["polygon"])}],
        "slips.s.centre": [-25, 48],
    }
    left = slip_of(LAYERED, methods=SLICED, **LOADED)
    right = slip_of(turned, methods=SLICED, **LOADED | {"surcharges": [{"x": [-44, -52], "pressure": 30e3}]})
    assert all(factors(left).values())
    assert factors(right) == pytest.approx(factors(left), rel=1e-7)


@pytest.mark.parametrize("method", SLICED)
def test_the_yield_coefficient_brings_the_factor_to_one(slip_of, method):
    stronger = LAYERED | {"materials.soil.cohesion": 90e3}
    kh = slip_of(stronger, methods=[method], **LOADED)[method]["yield_coefficient"]
    assert kh > 0.02
    assert slip_of(stronger, methods=[method], **LOADED | {"kh": kh})[method]["factor"] == pytest.approx(1, abs=1e-5)


def test_a_body_that_slides_at_rest_yields_at_zero(slip_of):
    found = slip_of({"materials.soil.cohesion": 5e3})["bishop"]
    assert (found["factor"] < 1, found["yield_coefficient"], found["verdict"]) == (True, 0, "unsafe")


def test_a_surface_on_a_boundary_takes_the_weaker_soil(slip_of):
    weak = {"density": GAMMA / 9.81, "friction_angle": 10}
    path = {"slips.s": {"polyline": [[18, 15], [40, 15], [60, 35]]}, "materials.weak": weak}
    on, inside = (
        slip_of(path | {"zones": [{"material": "soil"}, {"material": "weak", "below": level}]}, methods=["krey"])
        for level in (15, 15.001)
    )
    assert factors(on) == pytest.approx(factors(inside), rel=1e-3)


def test_a_mesh_file_gives_what_its_outline_gives(model_with, tmp_path):
    zones = [{"material": "soil"}, {"material": "cover", "polygon": [[24, 19], [66, 27], [66, 40], [24, 40]]}]
    model = model_with(LAYERED | {"zones": zones}, methods=["bishop", "spencer"], kh=0.1, slices=500)
    mesh = mesh_section(model, 3.0).mesh
    blocks = [("triangle", mesh.cells[mesh.is_triangle, :3]), ("quad", mesh.cells[~mesh.is_triangle])]
    meshio.write_points_cells(
        tmp_path / "a.vtk", np.c_[mesh.nodes, 0 * mesh.nodes[:, 0]], [b for b in blocks if len(b[1])]
    )
    section = {"piezometric_line": LAYERED["section.piezometric_line"]}
    from_file = model.replace({"section": section, "mesh.file": str(tmp_path / "a.vtk")})
    found, expected = (factors(check_stability(each).summary["slips"]["s"]) for each in (from_file, model))
    assert found == pytest.approx(expected, rel=1e-4)


class ParallelFlow:
    """Water that flows along the surface y = x tan β, with that surface as its table."""

    def __init__(self, beta):
        self.beta = beta

    def pressure_head(self, points):
        return (points[:, 0] * math.tan(self.beta) - points[:, 1]) * math.cos(self.beta) ** 2

    def open_level(self, x):
        return np.full(np.shape(x), -1e9)


@pytest.mark.parametrize("mirror", [1, -1])
def test_infinite_slope_with_parallel_flow(model_with, mirror):
    beta = mirror * math.radians(14)
    x, depth = np.array([-500, -499, 499, 500.0]), [0, 0.2, 0.2, 0]
    section = {"surface": [[end, end * math.tan(beta)] for end in (-500, 500)], "base": -130}
    sand = {"density": 1600, "saturated_density": 2000, "friction_angle": 34}
    slope = Slope(model_with({"section": section, "materials.soil": sand}), ParallelFlow(beta))
    body = Surfaces.of_slip(SlipPath(np.column_stack([x, x * math.tan(beta) - depth])), -mirror, 50)
    expected = 0.5 * math.tan(math.radians(34)) / abs(math.tan(beta))
    for method in (Method.KREY, Method.SPENCER, Method.BOROWICKA):
        assert slope.assess(body, method, np.zeros(1))[0][0] == pytest.approx(expected, rel=1e-3)
    # −γ′ e_y + γw i, with i = sin β along the slope
    slices = slope.sliced(body, Method.KREY, np.zeros(1)).slices
    downward, outward = (
        force[5:-5] / (0.2 * slices["width"][5:-5]) for force in body_forces(slope.strata[-mirror], slices)
    )
    assert downward == pytest.approx(WATER * (1 + math.sin(beta) ** 2), rel=1e-6)
    assert outward == pytest.approx(WATER * abs(math.sin(beta)) * math.cos(beta), rel=1e-6)


def test_moeller_and_krey_on_two_blocks(slip_of):
    """ΔE = W tan(α − φ) for a block on a level base and one that pushes it."""
    sand = {"density": GAMMA / 9.81, "friction_angle": 30}
    found = slip_of(
        {"materials.soil": sand, "slips.s": {"polyline": [[18, 15], [42, 15], [62, 35]]}}, methods=["moeller", "krey"]
    )
    held, pushing = 0.5 * 24 * 16, (16 + 14) / 2 * 6 + 0.5 * 14 * 14
    assert found["moeller"]["factor"] == pytest.approx(
        held * math.tan(math.pi / 6) / (pushing * math.tan(math.pi / 12))
    )
    needed = math.atan(math.tan(math.pi / 6) / found["krey"]["factor"])
    assert pushing * math.tan(math.pi / 4 - needed) == pytest.approx(held * math.tan(needed), rel=1e-7)


def test_the_rule_interpolates_by_the_distance_behind_the_crest(model_with):
    section = {"surface": [[-400, 60], [0, 60], [200, 0], [300, 0]], "base": -100}
    slips = {str(far): {"through": [[-far, 60], [200, 0]], "radius": 600} for far in (2, 10, 80, 150, 250)}
    model = model_with({"section": section, "slips": slips, "gravity": 10}, kh="rule", pga=2.0)
    found = [entry["bishop"]["kh"] for entry in check_stability(model).summary["slips"].values()]
    assert found == pytest.approx([0.2 * chi for chi in (0.25, 0.25, 0.175, 0.10, 0.10)])
