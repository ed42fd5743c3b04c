import json
import pickle

import pytest

import fewave
from tests import cases

SAND = {"preset": "karlsruhe-sand", "void_ratio": 0.7, "density": 1600}


def model(soil, **more):
    return fewave.Model(analysis="column", section={"surface": 0, "base": -10}, materials={"soil": soil}, **more)


def stored(original):
    values, written = (json.loads(json.dumps(each)) for each in (original.values(), original.written()))
    return fewave.Model.from_stored(values, written, None, "result.h5")


@pytest.mark.parametrize("route", [lambda same: same, stored, lambda same: pickle.loads(pickle.dumps(same))])
@pytest.mark.parametrize(
    ("soil", "key", "value"),
    [
        (SAND, "preset", "rhenish-dump"),
        (SAND, "intergranular", None),
        (cases.ELASTIC, "density", 1500),
        (cases.ELASTIC, "nu", 0.45),
        (cases.ELASTIC, "vs", "1000 ft/s"),
    ],
)
def test_replacing_equals_writing(soil, key, value, route):
    first = route(model(soil)).replace({"title": "changed once before"})
    replaced = first.replace({f"materials.soil.{key}": value, "title": None})
    assert replaced == model(soil | {key: value}) != model(soil)


def test_a_modulus_replaces_a_speed_and_takes_it_along_when_it_is_removed():
    assert model(cases.ELASTIC).replace({"materials.soil.E": 1e8}).materials["soil"].law.E == 1e8
    changes = {f"materials.soil.{key}": value for key, value in (cases.GROUND | {"E": None, "nu": None}).items()}
    assert model(cases.ELASTIC).replace(changes) == model(cases.GROUND)


def test_files_stay_those_of_the_original(tmp_path):
    (tmp_path / "ground.csv").write_text("x,y\n0,0\n10,5\n30,5\n")
    values = {"section": {"surface": "ground.csv", "base": -5}, "materials": {"soil": {}}, "motion": {"file": "a.txt"}}
    original = fewave.Model.from_values(values, tmp_path)
    (tmp_path / "ground.csv").unlink()
    values["section"]["base"] = -99
    assert original.replace({}, tmp_path / "elsewhere") == original
    assert "stability" not in original.replace({}).model_fields_set


def test_a_preset_that_changes_nothing_is_named():
    (warning,) = cases.inden(materials__dump__preset="karlsruhe-sand").input_warnings()
    assert "materials.dump.preset: has no effect" in warning


@pytest.mark.parametrize(("peak", "warns"), [(0.3, True), ("0.3 m/s2", False), ("0.03 g", False), (1.0, False)])
def test_a_bare_peak_that_looks_like_g_is_named(peak, warns):
    written = model(cases.ELASTIC, motion={"ricker": 2, "pga": peak})
    for each in (written, written.replace({"title": "again"}), stored(written)):
        assert ["motion.pga" in warning for warning in each.input_warnings()] == [True] * warns
    assert not fewave.Model.from_stored(written.values(), None, None, "old").replace({}).input_warnings()


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("motion.pga", 1e-300),
        ("motion.base_pga", 1e30),
        ("motion.ricker", 1e-9),
        ("gravity", 1e-200),
        ("materials.soil.density", 1e300),
        ("materials.soil.E", 1e-5),
        ("materials.soil.k0", 1e9),
        ("section.base", -1e200),
        ("points.top", [0, 1e20]),
        ("time.max_step", 1e-40),
        ("water.bulk_modulus", 1e99),
        ("damping.reference_frequency", 1e-300),
        ("mesh.max_delay", 1e300),
    ],
)
def test_absurd_values_are_refused(key, value):
    with pytest.raises(fewave.InputError, match=rf"{key}: .* beyond all that makes sense"):
        cases.column(soil={"model": "elastic", "E": 1e8, "nu": 0.3, "density": 2000}).replace({key: value})


def test_a_stored_model_with_an_absurd_value_still_opens():
    values = cases.column().values()
    values["motion"]["pga"] = 1e-300
    assert fewave.Model.from_stored(values, None, None, "old").motion.pga == 1e-300
