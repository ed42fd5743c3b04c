"""The check on top of a seepage solution and of a finished run."""

import json
import math

import numpy as np
import pytest

import fewave
from fewave.cli import main
from fewave.jobs.stability import check_stability
from fewave.stability.methods.newmark import slide


def stiff_slope(folder, mirror, polarity):
    """So stiff that it moves as one block. The base gets a short push and then a long, gentle one back."""
    times = np.arange(301) * 0.005
    push = np.where(times < 0.3, np.sin(np.pi * times / 0.3) ** 2, 0.0)
    back = np.where(times >= 0.3, np.sin(np.pi * (times - 0.3) / 1.2) ** 2, 0.0)
    record = polarity * 4.0 * (push - back / 4)
    np.savetxt(folder / "pulse.txt", record)
    model = fewave.Model(
        section={"surface": [[mirror * x, y] for x, y in [[-10, 0], [0, 0], [10, 5], [24, 5]]], "base": -3},
        materials={
            "soil": {"model": "elastic", "vs": 2000, "nu": 0.3, "density": 1900, "cohesion": 3e3, "friction_angle": 25}
        },
        mesh={"size": 1.5},
        motion={"file": str(folder / "pulse.txt"), "unit": "m/s2", "dt": 0.005},
        time={"duration": 1.5},
        slips={"s": {"through": [[0, 0], [mirror * 12, 5]], "radius": 13}},
        stability={"methods": ["bishop", "prater"], "region": {"towards": "left" if mirror > 0 else "right"}},
    )
    return model, times, record


@pytest.mark.parametrize(("mirror", "polarity"), [(1, -1), (-1, -1)])
def test_a_body_slides_as_a_block_does_in_the_worse_polarity(tmp_path, mirror, polarity):
    model, times, record = stiff_slope(tmp_path, mirror, polarity)
    summary = check_stability(model, fewave.run(model)).summary
    assert summary["kh_source"] == "run"
    assert summary["hynes_griffin"]["kh"] == pytest.approx(0.5 * 4.0 / 9.81, rel=1e-3)
    for found in (summary["slips"]["s"]["bishop"], summary["critical"]["bishop"]):
        assert found["kh"] == pytest.approx(4.0 / 9.81, rel=0.01)
        rigid = slide(times, polarity * record, 9.81 * found["yield_coefficient"]).permanent
        assert rigid > 0.01
        assert found["displacement"] == pytest.approx(rigid, rel=0.02, abs=1e-6)
    by_height = summary["critical"]["prater"]["plane"]["by_height"]
    assert [kh for _, kh in by_height["profile"]] == pytest.approx([4.0 / 9.81] * 12, rel=0.02)


def test_verdicts_and_two_way_sliding(tmp_path):
    model, *_ = stiff_slope(tmp_path, 1, 1)
    result, model = fewave.run(model), model.replace({"stability.search": "none", "stability.methods": ["bishop"]})

    def summary(**keys):
        return check_stability(
            model.replace({f"stability.{key}": value for key, value in keys.items()}), result
        ).summary

    assert [summary(**keys)["verdict"] for keys in ({"kh": 0.05}, {}, {"displacement_limit": 0.005})] == [
        "safe",
        "acceptable",
        "unsafe",
    ]
    one_way, two_way = (summary(sliding=way)["slips"]["s"]["bishop"] for way in ("one-way", "two-way"))
    assert two_way["yield_coefficient_uphill"] > 4 * two_way["yield_coefficient"]
    assert two_way["displacement"] == pytest.approx(one_way["displacement"])
    with pytest.raises(fewave.InputError, match="another section"):
        check_stability(model.replace({"section.base": -5}), result)
    heavier = check_stability(model.replace({"materials.soil.density": 2100}), result)
    assert any("other values of materials.soil" in warning for warning in heavier.warnings)


def test_the_example_goes_from_accelerogram_to_displacement(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert (
        main(["stability", "--example", "design", "--json", "--set", "stability.methods=['bishop']", "--threads", "1"])
        == 0
    )
    summary, run = json.loads(capsys.readouterr().out), fewave.open_result("design-stability/run")
    critical, deep = summary["critical"]["bishop"], summary["slips"]["deep"]["bishop"]
    assert deep["kh"] == pytest.approx(max(run.slips["deep"].chi, run.slips["deep"].chi_opposite) * run.base_pga / 9.81)
    assert critical["factor"] < 1 < critical["static_factor"] and critical["kh"] > deep["kh"]
    assert 0.01 < critical["displacement"] < 0.5 and summary["verdict"] == "acceptable"
    assert "<h2>Sliding</h2>" in (tmp_path / "design-stability" / "report.html").read_text(encoding="utf-8")
    # The same circle under another name gets its χ from the stored accelerations.
    again = {"slips": {"other": run.model.values()["slips"]["deep"]}, "stability.search": "none"}
    found = check_stability(run.model.replace(again | {"stability.result": "design-stability/run"})).summary
    assert found["slips"]["other"]["bishop"]["kh"] == pytest.approx(deep["kh"], rel=0.01)


def test_still_water_from_the_seepage_solution_is_hydrostatic(model_with):
    wet = {"materials.soil.saturated_density": 2200, "materials.soil.permeability": 1e-6}
    methods = ["bishop", "spencer", "moeller", "krey"]
    seeping = model_with(wet | {"seepage": {"left_level": 26, "right_level": 26}}, methods=methods, slices=400)
    found, expected = (
        [entry["factor"] for entry in check_stability(model).summary["slips"]["s"].values()]
        for model in (seeping, model_with(wet | {"section.water_level": 26}, methods=methods, slices=400))
    )
    assert found == pytest.approx(expected, rel=1e-3)


def test_infinite_slope_with_parallel_flow_from_the_seepage_solution():
    """A long layer on an impervious bed, fed along its surface, has F = (γ′/γsat) tan φ / tan β."""
    sand = {"density": 1700, "saturated_density": 2000, "friction_angle": 35}
    model = fewave.Model(
        section={"surface": [[0, 0], [120, 30]], "base": -4},
        materials={"sand": sand | {"permeability": 1e-4}, "bed": sand | {"permeability": 1e-10}},
        zones=[{"material": "bed"}, {"material": "sand", "polygon": [[0, -3], [120, 27], [120, 30], [0, 0]]}],
        seepage={"left_level": 0, "right_level": 30},
        slips={"s": {"polyline": [[30, 7.5], [31, 7.55], [89, 22.05], [90, 22.5]]}},
        stability={"methods": ["krey", "spencer"], "search": "none"},
    )
    found = [entry["factor"] for entry in check_stability(model).summary["slips"]["s"].values()]
    assert found == pytest.approx([0.5 * math.tan(math.radians(35)) / 0.25] * 2, rel=0.01)
