import json

import numpy as np
import pytest

from fewave.cli import main
from fewave.jobs.refine import run_refined
from tests.cases import DUMP, ELASTIC, column, run, slope

LAYERS = {
    "materials": {"soft": ELASTIC | {"vs": 120}, "stiff": ELASTIC | {"vs": 480}},
    "zones": [{"material": "soft"}, {"material": "stiff", "below": -24}],
}


def warned(result, word):
    return any(word in warning for warning in result.warnings)


@pytest.mark.parametrize(("mass", "elements"), [("lumped", 8), ("corrected", 4.868)])
def test_resolved_frequency_is_the_slowest_layer_over_the_elements_to_a_wavelength(mass, elements):
    for shape in (column, slope):
        result = run(shape(size=2, mesh__mass=mass, time__duration=0.1, **LAYERS))
        assert result.resolved_frequency == pytest.approx(120 / 2 / elements, rel=1e-3)


@pytest.mark.parametrize("soils", [LAYERS, {"soil": DUMP}], ids=["layers", "hypoplastic"])
def test_graded_mesh_resolves_its_frequency(soils):
    assert 0.95 * 8 <= run(slope(mesh={"max_frequency": 8}, time__duration=0.01, **soils)).resolved_frequency < 1.3 * 8


def test_graded_mesh_gives_the_answer_of_its_finest_size():
    graded, uniform = run(slope(mesh={"max_frequency": 8}, **LAYERS)), run(slope(size=120 / 72, **LAYERS))
    assert graded.elements < 0.8 * uniform.elements
    assert graded.slips["body"].chi == pytest.approx(uniform.slips["body"].chi, rel=0.008)
    assert graded.points["crest"].pga == pytest.approx(uniform.points["crest"].pga, rel=0.005)


def test_mesh_that_filters_the_signal_is_warned_about():
    assert warned(run(column(size=10, motion__ricker=6.0)), "resolves only")
    assert not run(column(size=1, motion__ricker=6.0)).warnings


def test_run_that_ends_before_the_signal_is_warned_about():
    assert warned(run(column(time__duration=0.5)), "time.duration")


def test_liquefaction_and_large_strain_are_warned_about_and_stored():
    saturated = {"depth": 20, "soil": DUMP, "section__water_level": 0, "time__duration": 6}
    weak = run(column(motion={"sine": 1.0, "duration": 5, "pga": 0.002}, **saturated))
    strong = run(column(motion={"sine": 0.4, "duration": 5, "pga": 2.0}, **saturated))
    assert not warned(weak, "liquefaction")
    assert not warned(weak, "small-strain")
    assert warned(strong, "liquefaction")
    assert warned(strong, "small-strain")
    assert 0.8 < strong.field("excess_pore_pressure_ratio").max() < 1.2
    assert strong.field("peak_shear_strain").max() > 0.05


def test_peak_shear_strain_of_a_slow_push():
    result = run(column(motion__ricker=0.05, time__duration=40))
    depth = -result.mesh.centroids[:, 1]
    assert result.field("peak_shear_strain") == pytest.approx(depth * 1.0 / ELASTIC["vs"] ** 2, rel=0.01)


def test_refinement_reports_each_mesh(tmp_path):
    model = column(size=4, output__report=False)
    options = {"threads": 1, "resume": False, "force": False, "progress": lambda task, share: None}
    levels = run_refined(model, tmp_path, 2, **options)["refinement"]["levels"]
    assert [level["elements"] for level in levels] == [10, 20, 40]
    assert levels[2]["slips.body.chi"] == run(column(size=1)).slips["body"].chi
    assert json.loads((tmp_path / "summary.json").read_text())["refinement"]["levels"] == levels


def test_refine_prints_its_table(tmp_path, capsys):
    settings = ["analysis=lamellae", "mesh.size=40", "time.duration=6", "output.report=false"]
    assert (
        main(["run", "--example", "inden", "--refine", "--out", str(tmp_path), *(f"--set={s}" for s in settings)]) == 0
    )
    assert "slips.deep.chi_surface.A" in capsys.readouterr().out


@pytest.mark.parametrize("max_delay", [0.004, 0.015, 1.0])
@pytest.mark.parametrize(("mass", "elements", "order", "divisor"), [("lumped", 8, 2, 24), ("corrected", 4.868, 4, 180)])
def test_graded_deep_ground_delays_a_wave_by_no_more_than_asked(mass, elements, order, divisor, max_delay):
    """The phase of a long wave train at the top of 600 m, against the travel time. It is measured before any echo."""
    model = column(600, mesh={"max_frequency": 5, "max_delay": max_delay}, motion={"sine": 5.0, "duration": 5})
    result = run(model.replace({"time.duration": 8, "time.max_step": 5e-4, "mesh.mass": mass}))
    times, acceleration = result.histories["time"], result.histories["top.ax"]
    steady = (times >= 5) & (times < 7)
    phase = np.angle((1j * acceleration * np.exp(-2j * np.pi * 5 * (times - 600 / ELASTIC["vs"])))[steady].sum())
    delay = -phase / (2 * np.pi * 5)
    coarsest = 3 * (2 * np.pi * 0.85 / elements) ** order / divisor
    skin = coarsest * (50 / ELASTIC["vs"]) ** order  # the delay that even the finest size leaves
    assert delay == pytest.approx(min(max_delay + skin, coarsest), rel=0.1)


def test_graded_hypoplastic_slope_gives_the_chi_of_its_finest_size():
    graded, uniform = (run(slope(soil=DUMP, mesh=mesh)) for mesh in ({"max_frequency": 8}, {"size": 0.85 * 50 / 64}))
    assert graded.elements < 0.3 * uniform.elements
    assert graded.slips["body"].chi == pytest.approx(uniform.slips["body"].chi, rel=0.02)
