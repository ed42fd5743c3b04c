import math

import numpy as np
import pytest

import fewave
from constitutive import Iwan, Points
from constitutive.laws import curves
from constitutive.laws.specimens import strain_points

G_MAX, ATMOSPHERE = 8e7, 101_325.0
UNIT = np.array([1.0, 1.0, 1.0, 0.0])
# Strains with an engineering shear strain of one: simple shear, pure shear, both, and triaxial.
DIRECTIONS = np.array(
    [[0, 0, 0, 0.5], [0.5, -0.5, 0, 0], [0.3, -0.3, 0, -0.4], np.array([1, -2, 1, 0]) / math.sqrt(12)]
)
TABLE = ((1e-6, 1.0, 0.01), (1e-5, 0.97, 0.015), (1e-4, 0.8, 0.04), (1e-3, 0.4, 0.11), (1e-2, 0.09, 0.2))
FAMILIES = [
    {},
    {"plasticity_index": 30, "ocr": 2},
    {"curves": "menq", "d50": 5e-3, "uniformity": 10},
    {"curves": "vucetic-dobry", "plasticity_index": 0},
    {"curves": "vucetic-dobry", "plasticity_index": 40},
    {"curves": "vucetic-dobry", "plasticity_index": 200},
    {"curves": "seed-idriss"},
    {"curves": "hyperbolic", "reference_strain": 5e-4},
    {"curves": TABLE},
]


def sheared(law, stress, direction, shears):
    """The shear stress that works on the (steps, points) engineering strains along a direction."""
    start = law.resting_state(Points(np.tile(stress, (shears.shape[1], 1))))
    change = strain_points(law, start, np.diff(shears, axis=0, prepend=0)[..., None] * direction)[..., :4] - stress
    return change @ (direction * [1, 1, 1, 2])


@pytest.mark.parametrize(
    ("family", "pressure", "least", "ratios", "dampings"),  # by pyStrata 0.5.4, in per cent
    [
        (curves.Darendeli(), 1, 0.8005, [0.9635, 0.7607, 0.2770, 0.0441], [1.174, 3.956, 13.793, 20.715]),
        (curves.Darendeli(30, 2), 400 / 101.325, 0.78, [0.9876, 0.9058, 0.5368, 0.1225], [0.894, 1.856, 7.889, 18.249]),
        (curves.Menq(5e-3, 10), 1, 0.4272, [0.9493, 0.7209, 0.2628, 0.0469], [0.864, 3.942, 12.935, 18.320]),
        (curves.Menq(3e-4, 2), 400 / 101.325, 0.7579, [0.9899, 0.9221, 0.5876, 0.1464], [0.849, 1.628, 6.892, 17.489]),
    ],
)
def test_formulas_meet_pystrata(family, pressure, least, ratios, dampings):
    strains, pressure = np.logspace(-5, -2, 4), np.array(pressure * ATMOSPHERE)
    assert 100 * family.small_strain_damping(pressure) == pytest.approx(least, abs=2e-4)
    assert family.modulus_ratio(strains, pressure) == pytest.approx(ratios, abs=2e-4)
    assert 100 * family.hysteretic_damping(strains, pressure) + least == pytest.approx(dampings, abs=5e-3)


@pytest.mark.parametrize("keys", FAMILIES, ids=str)
@pytest.mark.parametrize("pressure", [1e4, 1e6])
def test_loops_in_any_direction_have_the_target_modulus_and_damping(keys, pressure):
    law, amplitudes = Iwan(g_max=G_MAX, **keys), np.geomspace(1e-6, 5e-3, 24)
    shears = np.outer(np.sin(np.linspace(0, 2.5 * np.pi, 251)), amplitudes)
    for direction in DIRECTIONS:
        stress = sheared(law, -pressure * UNIT, direction, shears)
        secant = (stress[-1] - stress[150]) / (2 * amplitudes)
        damping = np.trapezoid(stress[50:], shears[50:], axis=0) / (2 * np.pi * secant * amplitudes**2)
        assert secant / G_MAX == pytest.approx(law.target.modulus_ratio(amplitudes, np.array(pressure)), abs=0.012)
        assert damping == pytest.approx(law.target.hysteretic_damping(amplitudes, np.array(pressure)), abs=0.02)


@pytest.mark.parametrize("su", [5e3, 6e4, 2e5])
def test_backbone_keeps_the_curves_at_first_and_ends_at_the_strength(su):
    shears = np.geomspace(1e-7, 0.15, 300)[:, None]
    law = Iwan(g_max=G_MAX, su=su)
    stress = sheared(law, -ATMOSPHERE * UNIT, DIRECTIONS[0], shears)
    early = (shears < 2e-4) & (stress < 0.3 * su)
    assert stress[early] == pytest.approx((G_MAX * shears / (1 + (shears / 3.52e-4) ** 0.919))[early], rel=0.015)
    assert stress.max() <= su * (1 + 1e-9) and stress[-1] == pytest.approx(su, rel=1e-3)


def test_under_static_shear_a_small_wave_meets_g_max_and_a_large_one_slips_at_the_strength():
    law, static = Iwan(g_max=G_MAX, su=5e4), np.array([-1e5, -1e5, -1e5, 4e4])
    small = sheared(law, static, DIRECTIONS[0], np.array([[1e-6, -1e-6]]))[0]
    assert small == pytest.approx([G_MAX * 1e-6, -G_MAX * 1e-6], rel=1e-5)
    path = np.r_[np.linspace(0, 0.03, 600), 0.03 - np.linspace(0, 1e-3, 100)][:, None]
    stress = sheared(law, static, DIRECTIONS[0], path)[:, 0]
    assert stress.max() == pytest.approx(1e4, rel=1e-6)
    assert np.interp(0, -stress[600:], path[600:, 0]) > 0.0297  # the slip stays when the load is gone
    uphill = sheared(law, static, DIRECTIONS[0], -np.linspace(0, 0.2, 800)[:, None])
    assert uphill.min() == pytest.approx(-9e4, rel=1e-3)


@pytest.mark.parametrize("keys", [{"friction_angle": 30, "cohesion": 5e3}, {"su": 3e4}, {}], ids=str)
def test_random_paths_keep_the_strength_and_give_no_energy_back(keys):
    law, random = Iwan(g_max=G_MAX, **keys), np.random.default_rng(1)
    at_rest = np.array([-1e5, -1e5, -1e5, 0])
    steps = np.repeat(random.normal(size=(40, 16, 4)), 25, axis=0) * np.geomspace(1e-6, 1e-4, 16)[:, None]
    steps[..., 1], steps[..., 2] = -steps[..., 0], 0
    states = strain_points(law, law.resting_state(Points(np.tile(at_rest, (16, 1)))), steps)
    stress = states[..., :4]
    radius = np.hypot((stress[..., 0] - stress[..., 1]) / 2, stress[..., 3])
    limit = keys.get("su") or (5e3 * math.cos(math.pi / 6) + 5e4 if keys else math.inf)
    assert radius.max() <= limit * (1 + 1e-6)
    assert radius.max() > 0.9 * limit or not keys
    mean = (stress + np.vstack([np.tile(at_rest, (1, 16, 1)), stress[:-1]])) / 2
    assert np.cumsum((mean * steps) @ [1, 1, 1, 2], axis=0).min() > 0


def test_each_point_has_the_stiffness_of_its_own_pressure_depth_and_density():
    points = Points(-np.outer([2.5e4, 4e5], UNIT), np.array([1800.0, 2000.0]), depth=np.array([5.0, 50.0]))

    def moduli(**keys):
        law = Iwan(**keys)
        return law.fields.of(law.resting_state(points), "shear_modulus")[:, 0]

    assert moduli(g_max=G_MAX, reference_pressure=1e5) == pytest.approx([G_MAX / 2, 2 * G_MAX])
    assert moduli(vs=((0, 100), (10, 300))) == pytest.approx([1800 * 200**2, 2000 * 300**2])


def material(folder, **keys):
    soil = {"model": "iwan", "vs": 180, "unit_weight": "18.6 kN/m3"} | keys
    values = {"section": {"surface": 0, "base": -10}, "materials": {"clay": soil}}
    return fewave.Model.from_values(values, folder).materials["clay"]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"vs": 0.18}, "km/s"),
        ({"vs": [[0, 0.2], [10, 0.3]]}, "km/s"),
        ({"unit_weight": 18.6}, "kN/m3"),
        ({"curves": [[1e-6, 1, 0.01], [1e-4, 0.6, 0.05], [1e-3, 0.7, 0.1]]}, "rises"),
        ({"curves": [[100 * strain, ratio, damping] for strain, ratio, damping in TABLE]}, "per cent"),
        ({"curves": [[100 * strain, ratio, damping] for strain, ratio, damping in TABLE[:4]]}, "per cent"),
        ({"curves": [[strain, ratio, 100 * damping] for strain, ratio, damping in TABLE]}, "per cent"),
        ({"curves": [*TABLE[:4], (1e-2, 0.02, 0.2)]}, "softens"),
        ({"curves": "hyperbolic", "reference_strain": 0.05}, "per cent"),
        ({"curves": "hyperbolic"}, "reference_strain: this value is missing"),
        ({"curves": "darendelli"}, "did you mean 'darendeli'"),
        ({"curves": "menq", "d50": 0.3, "uniformity": 2}, "mm"),
        ({"d50": "1 mm"}, "no effect"),
        ({"plasticity_index": "15 %"}, "per cent"),
        ({"su": "50 kPa", "friction_angle": 30}, "either su"),
    ],
)
def test_bad_input_is_refused_with_its_cause(keys, cause, tmp_path):
    with pytest.raises(fewave.InputError, match=cause):
        material(tmp_path, **keys)


@pytest.mark.parametrize(
    ("heading", "factors", "order"),
    [("", [1, 1, 1], [0, 1, 2]), ("Damping (%);Shear strain [%];G/Gmax", [100, 1, 100], [2, 0, 1])],
)
def test_a_table_file_is_read_in_the_units_and_order_of_its_headings(heading, factors, order, tmp_path):
    np.savetxt(tmp_path / "clay.csv", (np.array(TABLE) * factors)[:, order], delimiter=";", header=heading, comments="")
    assert np.array(material(tmp_path, curves="clay.csv").law.curves) == pytest.approx(np.array(TABLE))
