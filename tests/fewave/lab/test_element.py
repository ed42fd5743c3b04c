import numpy as np
import pytest

import fewave

UNIT = np.array([1.0, 1.0, 1.0, 0.0])
ELASTIC = {"model": "elastic", "E": "26 MPa", "nu": 0.3}
HYPOELASTIC = {"model": "hypoelastic", "kappa": 0.01, "phi_c": 30.7}
SAND = {"preset": "karlsruhe-sand", "void_ratio": 0.68, "p_t": 0}
AT_REST = [-5e4, -1e5, -5e4, 0]
SHEARING = [[0, 0, 0, 0], [0, 0, 0, 0.5e-4]]


def test_first_row_is_the_initial_state_and_stress_defaults_to_zero():
    test = fewave.element_test(ELASTIC, [[0.1, 0, 0, 0.2], [0.1, 0, 0, 0.201]])
    assert test.stress == pytest.approx(np.array([[0, 0, 0, 0], [0, 0, 0, 2e4]]))
    assert np.isnan(test.void_ratio).tolist() == [True, True]
    assert fewave.element_test(SAND, SHEARING[:1], AT_REST).stress.tolist() == [AT_REST]


@pytest.mark.parametrize("material", [ELASTIC, HYPOELASTIC, SAND])
def test_void_ratio_follows_the_volume(material):
    volume = np.array([0, -0.01, 0.06])
    test = fewave.element_test(material | {"void_ratio": 0.7}, np.outer(volume, UNIT / 3), AT_REST)
    assert test.void_ratio == pytest.approx(1.7 * np.exp(volume) - 1)
    assert test.gap[-1].any() == (material is not ELASTIC)


def test_initial_intergranular_strain_comes_from_the_argument_the_material_or_the_default():
    def modulus(material, h=None):
        return fewave.element_test(material, SHEARING, stress=AT_REST, intergranular_strain=h).stress[-1, 3] / 1e-4

    fresh = SAND | {"initial_intergranular_strain": [0, 0, 0, 0]}
    assert modulus(SAND) == modulus(fresh, [0, -1e-4, 0, 0]) == pytest.approx(13e6, abs=0.5e6)
    assert modulus(fresh) == modulus(SAND, [0, 0, 0, 0]) == pytest.approx(34e6, abs=0.5e6)
    for material in (ELASTIC, HYPOELASTIC, SAND | {"intergranular": False}):
        assert modulus(material, [0, -1e-4, 0, 0]) == modulus(material)


def test_undrained_point_adds_the_waters_stiffness():
    test = fewave.element_test(ELASTIC, [[0, 0, 0, 0], [0, -1e-5, 0, 0]], water_modulus="2 GPa")
    assert test.pore_pressure == pytest.approx([0, 2e4])
    assert test.total_stress[1, 1] == pytest.approx(-1e-5 * (35e6 + 2e9))


def test_long_path_is_continuous_across_batches():
    strain = np.outer(np.linspace(0, 1e-3, 25_001), [0, 0, 0, 1])
    assert np.allclose(fewave.element_test(ELASTIC, strain).stress, 2e7 * strain)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"material": "karlsruhe-sand"}, "material: expected a table"),
        ({"material": {"density": 1500}}, "material.model: this value is missing"),
        ({"material": SAND | {"phic": 30}}, "material.phic: .*did you mean 'phi_c'"),
        ({"material": {"preset": "karlsruhe-sand"}}, "material.void_ratio"),
        ({"material": SAND | {"alpha": 5}}, "material.alpha: .*negative"),
        ({"strain": [0, 0, 0, 0]}, r"strain: expected the shape \(n, 4\)"),
        ({"strain": np.empty((0, 4))}, "strain: expected the shape"),
        ({"strain": [[0, 0, 0, 0], [1]]}, "strain: expected an array of numbers"),
        ({"strain": [[0, 0, np.nan, 0]]}, "strain: holds NaN"),
        ({"strain": [[0, 0, 0, 0], [0, -20, 0, 0]]}, "0.01 for 1 %"),
        ({"stress": 1e5 * UNIT}, "compression is negative"),
        ({"stress": [-1e4, -1e4, -1e4, 2e4]}, "tension of 10000 Pa"),
        ({"stress": [-1e5] * 3}, "stress: expected the four components"),
        ({"intergranular_strain": 0}, "intergranular_strain: expected the four"),
        ({"water_modulus": -1}, "water_modulus: must not be negative"),
        ({"water_modulus": "2 m"}, "water_modulus: 'm' is not a unit of stress"),
    ],
)
def test_bad_input_is_refused_with_its_name(arguments, message):
    with pytest.raises(fewave.InputError, match=message):
        fewave.element_test(**{"material": SAND, "strain": SHEARING, "stress": AT_REST} | arguments)


@pytest.mark.parametrize(("change", "message"), [({"hs": 8e6}, "hs: .*very low"), ({"void_ratio": 0.4}, "outside ed")])
def test_doubtful_values_give_a_warning(change, message):
    with pytest.warns(UserWarning, match=message):
        fewave.element_test(SAND | change, SHEARING, AT_REST)


def test_overflow_is_an_error_and_not_a_result():
    with pytest.raises(fewave.ComputationError, match="not finite"):
        fewave.element_test(HYPOELASTIC | {"kappa": 1e-4}, [0 * UNIT, -0.03 * UNIT], AT_REST)
