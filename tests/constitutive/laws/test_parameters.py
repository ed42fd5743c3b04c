import math
from dataclasses import replace

import pytest

from constitutive import PRESETS, Elastic, Hypoelastic, ParameterError

DUMP = PRESETS["rhenish-dump"]
IMPOSSIBLE = [
    (Elastic(1e7, 0.3), {"E": [0, math.nan], "nu": [0.5, -1]}),
    (Hypoelastic(0.01, 30), {"kappa": [0, 1], "phi_c": [0.52, 90], "p_t": [-1]}),
    (DUMP, {"hs": [0], "n": [0, 1], "ed0": [0, 0.95], "ei0": [0.9], "alpha": [-0.1], "beta": [-1, math.nan]}),
    (DUMP.intergranular, {"mR": [0.5], "mT": [0], "R": [0, 1], "beta_r": [0], "chi": [0]}),
]


@pytest.mark.parametrize(
    ("law", "key", "value"), [(law, key, value) for law, keys in IMPOSSIBLE for key in keys for value in keys[key]]
)
def test_impossible_value_is_refused_by_its_key(law, key, value):
    with pytest.raises(ParameterError) as refusal:
        replace(law, **{key: value})
    assert refusal.value.key.removeprefix("intergranular.") == key


def test_set_is_refused_just_where_its_stiffness_turns_negative():
    limit = math.log((3 + DUMP.a**2) / (math.sqrt(3) * DUMP.a)) / math.log((1.06 - 0.591) / (0.908 - 0.591))
    assert replace(DUMP, alpha=0.99 * limit).constants().stiffness > 0
    with pytest.raises(ParameterError, match="stiffness is negative"):
        replace(DUMP, alpha=1.01 * limit)


@pytest.mark.parametrize("void_ratio", [None, 1.07])
def test_hypoplastic_soil_needs_a_possible_void_ratio(void_ratio):
    with pytest.raises(ParameterError, match="void_ratio"):
        replace(DUMP, void_ratio=void_ratio).check_complete()


def test_presets_are_the_sets_of_the_reference_curves(curve):
    presets = [replace(law, p_t=0) for law in PRESETS.values()]
    assert curve.law in [*presets, *(replace(law, intergranular=None) for law in presets)]
