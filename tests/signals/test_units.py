import pytest

from signals.units import parse_unit, to_si

POUND_FORCE, FOOT = 0.45359237 * 9.80665, 0.3048


@pytest.mark.parametrize(
    ("text", "dimension", "value"),
    [
        ("18.6 kN/m³", "unit_weight", 18600),
        ("120 pcf", "unit_weight", 120 * POUND_FORCE / FOOT**3),
        ("500 psf", "stress", 500 * POUND_FORCE / FOOT**2),
        ("1.5 kPa/m", "stress_gradient", 1500),
        ("120 kN/m", "force_per_length", 120e3),
        ("3937 ftUS", "length", 1200),
        ("30 cm/sec^2", "acceleration", 0.3),
    ],
)
def test_typed_quantities(text, dimension, value):
    assert to_si(text, dimension) == pytest.approx(value, rel=1e-9)


@pytest.mark.parametrize(
    ("text", "dimension"), [("5 mPa", "stress"), ("2 mg/m3", "density"), ("2 t/m3", "unit_weight")]
)
def test_capitals_and_dimensions_count_in_typed_quantities(text, dimension):
    with pytest.raises(ValueError, match="is not a unit of"):
        to_si(text, dimension)


def test_files_spell_the_same_units_in_any_case():
    for text, factor in {
        "CM/SEC/SEC": 0.01,
        "m s⁻²": 1,
        "0.001 g": 0.00980665,
        "Gals": 0.01,
        "1e-3 m/s2": 1e-3,
    }.items():
        assert (parse_unit(text).quantity, parse_unit(text).factor) == ("acceleration", pytest.approx(factor))
    assert [parse_unit(text) for text in ("h", "g x 1000", "-1 g", "kPa")] == [None] * 4
