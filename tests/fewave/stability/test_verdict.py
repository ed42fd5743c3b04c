"""The verdict and its premises. Each file in `faults` once got an answer on the unsafe side."""

import math
from pathlib import Path

import numpy as np
import pytest

import fewave
from fewave import check_stability
from fewave.stability.methods.newmark import slide
from fewave.stability.verdict.premises import VERDICTS
from fewave.stability.verdict.resolution import WaveColumns
from tests.cases import write_record

FAULTS = Path(__file__).parent / "faults"


def fault(name, slip=None, **changes):
    """With a `slip` in place of the search, which takes far longer than the run."""
    given = {} if slip is None else {"slips.s": slip, "stability.search": "none"}
    return fewave.load(FAULTS / f"{name}.toml", given | {key.replace("__", "."): v for key, v in changes.items()})


def failed(found):
    return [premise.name for premise in found.premises if not premise.holds]


def shaken(model):
    return fewave.run(model, threads=1)


@pytest.fixture(scope="module")
def sound():
    model = fault("stale_run_accepted", {"through": [[0, 0], [27, 12]], "radius": 28}, mesh__size=2)
    return model, shaken(model)


def test_a_sound_run_meets_every_premise_without_a_warning(sound):
    found = check_stability(*sound)
    assert (found.verdict, failed(found), found.warnings) == ("safe", [], [])
    assert {"same_model", "no_liquefaction", "duration", "resolution"} <= {premise.name for premise in found.premises}


def test_a_liquefied_run_gets_no_good_verdict():
    slip = {"through": [[0, 0], [40, 10]], "radius": 40}
    model = fault("liquefied_run_called_acceptable", slip, mesh__size=5, motion__duration=4, time__duration=5)
    result = shaken(model)
    found = check_stability(model.replace({"stability.pu_below_water": None}), result)
    assert found.slips["s"]["bishop"].factor > 1 and found.slips["s"]["bishop"].verdict == found.verdict == "unsafe"
    assert found.ground_displacement >= abs(result.points["crest"].final_displacement) > 1
    assert {"no_liquefaction", "ground_displacement"} <= set(failed(found)) and "liquefies" in found.conclusion
    assert check_stability(model.replace({"stability.displacement_limit": 100}), result).verdict == "undecided"


def test_a_displacement_beyond_the_limit_is_unsafe_whatever_the_factor():
    model = fault("safe_beyond_displacement_limit", stability__region={"towards": "left"})
    found = check_stability(model, shaken(model))
    critical = found.critical["bishop"]
    assert critical.factor > 1 and critical.displacement > 1.4
    assert (found.verdict, critical.verdict, failed(found)) == ("unsafe", "unsafe", ["block_displacement"])


def test_both_polarities_slide_and_the_larger_counts():
    model = fault("sliding_with_one_polarity", {"through": [[-45, 20], [2, 40]], "radius": 60}, mesh__size=10)
    result = shaken(model)
    found, turned = (
        check_stability(*pair).slips["s"]["bishop"]
        for pair in [(model, result), (model.replace({"motion.reverse": True}),)]
    )
    driving = result.histories["s.force"] / result.slips["s"].mass
    both = [slide(result.times, sign * driving, 9.81 * found.yield_coefficient).permanent for sign in (1, -1)]
    assert min(both) < 0.8 * max(both)
    assert [found.displacement, turned.displacement] == pytest.approx([max(both)] * 2, rel=1e-3)


def test_the_default_search_finds_a_weak_seam_and_circles_alone_do_not_hide_it():
    found = check_stability(fault("circles_miss_weak_seam"))
    assert found.governing.factor == found.critical["spencer"].factor == pytest.approx(1.05, abs=0.005)
    weaker = {"materials__seam__friction_angle": 5, "stability__methods": ["bishop"], "stability__search": "circles"}
    found = check_stability(fault("circles_miss_weak_seam", **weaker))
    assert found.non_circular.factor < 1 < found.critical["bishop"].factor and found.verdict == "unsafe"


def test_the_static_minimum_and_both_faces_are_reported():
    found = check_stability(fault("static_factor_and_second_face"))
    left, right = (found.faces[side].static["bishop"] for side in ("left", "right"))
    assert [found.static["bishop"].factor, left.factor, right.factor] == pytest.approx([1.779, 1.779, 2.084], abs=1e-3)
    assert (left.surface.towards, right.surface.towards) == ("left", "right")
    assert found.critical["bishop"].static_factor == pytest.approx(2.369, abs=0.01)
    assert found.critical["bishop"].factor == min(face.critical["bishop"].factor for face in found.faces.values())


@pytest.mark.parametrize(
    ("key", "value", "named"),
    [
        ("boundaries.rock.vs", 3000, "boundaries.rock.vs"),
        ("motion.pga", "0.4 g", "motion.pga"),
        ("motion.seed", 5, "motion.seed"),
        ("materials.silt.damping", None, "materials.silt.damping"),
        ("materials.silt.vs", 150, "materials.silt.E"),
        ("water.added_mass", True, "water"),
        ("section.water_level", -3, "section.water_level"),
        ("mesh.size", 4, "mesh.size"),
    ],
)
def test_a_run_that_was_shaken_otherwise_gets_no_good_verdict(sound, key, value, named):
    found = check_stability(sound[0].replace({key: value}), sound[1])
    assert (found.verdict, failed(found)) == ("undecided", ["same_model"]) and named in found.conclusion


def test_what_the_run_did_not_use_may_differ(sound):
    model, result = sound
    others = {"materials.silt.cohesion": "20 kPa", "materials.silt.ru": 0.1, "title": "", "output.report": False}
    assert check_stability(model.replace(others), result).verdict == "safe"
    soil = {"density": 1900, "su": "80 kPa"}
    alone = fewave.Model(
        **{key: model.values()[key] for key in ("section", "slips", "stability")}, materials={"silt": soil}
    )
    assert check_stability(alone, result).verdict == "safe"
    assert failed(check_stability(alone.replace({"materials.silt.density": 2100}), result)) == ["same_model"]


@pytest.mark.parametrize("law", [{"model": "mohr-coulomb"}, {"model": "iwan", "curves": "darendeli", "damping": None}])
def test_a_strength_that_the_law_used_may_not_differ(sound, law):
    plastic = {f"materials.silt.{key}": value for key, value in law.items()} | {"motion.duration": 2, "mesh.size": 4}
    model = sound[0].replace(plastic)
    result = shaken(model)
    assert "same_model" not in failed(check_stability(model, result))
    assert (
        "materials.silt.cohesion" in check_stability(model.replace({"materials.silt.cohesion": 9e3}), result).conclusion
    )


def test_a_record_may_move_but_not_change(sound, tmp_path):
    signal = sound[1].signal()
    record = write_record(tmp_path / "a.txt", signal.acceleration, signal.dt) | {"location": "outcrop"}
    model = sound[0].replace({"motion": record})
    result = shaken(model)
    moved = model.replace({"motion.file": str((tmp_path / "a.txt").rename(tmp_path / "b.txt"))})
    assert check_stability(moved, result).verdict == "safe"
    write_record(tmp_path / "b.txt", 3 * signal.acceleration, signal.dt)
    assert "contents of the file" in check_stability(moved, result).conclusion


def test_a_run_that_ends_early_gets_no_good_verdict(sound):
    model = sound[0].replace({"time.duration": 1.5, "stability.kh": "run"})
    assert failed(check_stability(model, threads=1)) == ["duration"]


def test_the_mesh_is_judged_by_the_chi_that_it_loses(sound):
    """Soft ground under a short pulse, against the same run on a mesh that has converged."""
    soft = {"materials.silt.vs": 120, "motion": {"ricker": 8, "pga": 0.5, "location": "outcrop"}, "time.duration": 2.5}
    models = [sound[0].replace(soft | {"mesh.size": size}) for size in (1.2, 2, 8)]
    results = [shaken(model) for model in models]
    fine, fair, coarse = (result.slips["s"].chi_design for result in results)
    assert fair > 0.95 * fine and coarse < 0.7 * fine
    assert [failed(check_stability(*pair)) for pair in zip(models, results, strict=True)] == [[], [], ["resolution"]]
    assert WaveColumns(results[2]).loss(results[2].array("slip_paths/0"))[0] == pytest.approx(
        1 - coarse / fine, abs=0.2
    )


def test_a_run_without_accelerations_vouches_for_no_displacement(sound):
    model = sound[0].replace({"output.chi_map": False, "slips": {}, "motion.duration": 2})
    given = sound[0].replace({"motion.duration": 2, "stability.kh": 0.05})
    assert failed(check_stability(given, shaken(model))) == ["displacement_known"]


def test_a_static_check_of_a_model_with_a_motion_must_be_asked_for(sound):
    assert failed(check_stability(sound[0])) == ["earthquake"]
    assert check_stability(sound[0].replace({"stability.kh": 0})).verdict == "safe"


def test_a_body_near_failure_at_the_side_of_the_section_is_not_safe(model_with):
    narrow = {"section.surface": [[0, 15], [18, 15], [48, 35], [50, 35]], "slips": {}}
    found = check_stability(model_with(narrow, search="circles", kh=0.2))
    assert 1 < found.governing.factor < 1.1 and failed(found) == ["section"]


def test_a_result_of_an_earlier_release_is_judged():
    result = fewave.open_result(Path(__file__).parents[1] / "jobs" / "format_1" / "slope" / "finished")
    strengths = {f"materials.{name}.{key}": 40e3 for name in result.model.materials for key in ["cohesion"]}
    found = check_stability(result.model.replace(strengths | {"stability.search": "none"}), result)
    assert "same_model" not in failed(found) and found.governing.kh > 0


def test_a_vertical_motion_acts_on_the_body(tmp_path):
    """A wedge of sand in rigid ground yields at (1 + kv) tan(φ − α)."""
    times = np.arange(201) * 0.005
    pulse = np.sin(np.pi * times) ** 2 * np.sin(2 * np.pi * times)
    pulse /= pulse.max()
    model = fewave.Model(
        section={"surface": [[-6, 0], [0, 0], [8, 5], [18, 5]], "base": -2},
        materials={"sand": {"model": "elastic", "vs": 1500, "nu": 0.3, "density": 1900, "friction_angle": 35}},
        mesh={"size": 2.5},
        motion=write_record(tmp_path / "h.txt", 3 * pulse, 0.005)
        | {"vertical": write_record(tmp_path / "v.txt", 2 * pulse, 0.005)},
        time={"duration": 1.1},
        slips={"s": {"polyline": [[0, 0], [12, 5]]}},
        stability={"methods": ["janbu"], "search": "none"},
    )
    result, spare = shaken(model), math.tan(math.radians(35) - math.atan(5 / 12))
    expected = max(slide(times, sign * (3 + 2 * spare) * pulse, 9.81 * spare).permanent for sign in (1, -1))
    renamed = model.replace({"slips": {"other": model.values()["slips"]["s"]}})  # from the stored frames
    for each in (model, renamed):
        found = check_stability(each, result).governing
        assert [found.kh, found.kv] == pytest.approx([3 / 9.81, -2 / 9.81], rel=0.01)
        assert found.displacement == pytest.approx(expected, rel=0.03)


def test_verdicts_are_monotonic_and_symmetric():
    """A stronger earthquake or a weaker soil never improves one; a mirror or a reversed record changes none."""
    random, seen = np.random.default_rng(14), set()
    for seed in range(3):
        height, ratio, pga = random.uniform([6, 1.6, 0.5], [10, 2.4, 2.0])
        cohesion, friction = random.uniform([3e3, 22], [8e3, 30])

        def model(mirror=1, scale=1.0, reverse=False, seed=seed, h=height, run=height * ratio, pga=pga):
            surface = [[mirror * x, y] for x, y in [[-15, 0], [0, 0], [run, h], [run + 25, h]]]
            return fewave.Model(
                section={"surface": surface, "base": -4},
                materials={"soil": {"model": "elastic", "vs": 300, "nu": 0.3, "density": 1900, "damping": 0.05}},
                mesh={"size": 3},
                motion={"spectrum": "ec8:1:C", "seed": seed, "duration": 2, "pga": pga * scale, "reverse": reverse},
                slips={"s": {"through": [[0, 0], [mirror * (run + 2), h]], "radius": 1.3 * run}},
                stability={"methods": ["bishop"], "search": "none", "displacement_limit": 0.1},
            )

        def ranks(shaking, cohesion=cohesion, friction=friction):
            result = shaken(shaking)
            soils = [{"cohesion": share * cohesion, "friction_angle": share * friction} for share in (1.3, 0.9, 0.65)]
            checks = [shaking.replace({f"materials.soil.{key}": v for key, v in soil.items()}) for soil in soils]
            return [VERDICTS.index(check_stability(each, result).verdict) for each in checks]

        plain, stronger = ranks(model()), ranks(model(scale=2.5))
        assert plain == sorted(plain) and stronger == sorted(stronger)
        assert np.all(np.array(stronger) >= plain)
        assert ranks(model(mirror=-1)) == ranks(model(reverse=True)) == plain
        seen |= {VERDICTS[rank] for rank in plain + stronger}
    assert seen == {"safe", "acceptable", "unsafe"}
