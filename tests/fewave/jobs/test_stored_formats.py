"""What a release has stored must open in every later one. Never write these files again.

Commit 1d7ff17 wrote `format_1`, and 0b3f302 `format_2`; the numbers are those of their checkpoints. Each case has its
model, a finished run or study, and the same one stopped.
"""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import fewave
from fewave.cli import main
from fewave.dynamics.scheme import CURRENT, FORMAT_2
from fewave.dynamics.site import site
from fewave.forces import BodyForces
from fewave.jobs.chi import chi_map
from fewave.results.checkpoints import checkpoint_files
from fewave.study.result import open_study
from tests import cases

STORED = Path(__file__).with_name("format_1")


def test_result_opens_whole():
    result = fewave.open_result(STORED / "finished")
    body = result.slips["body"]
    assert result.model == fewave.load(STORED / "model.toml")
    assert result.signal().pga == result.base_pga == 1
    assert -result.histories["body.force"].min() == pytest.approx(body.chi * body.mass, rel=0.02)
    assert len(result.field("peak_shear_strain")) == len(result.mesh.cells) == result.elements


def test_checkpoint_resumes(tmp_path):
    shutil.copytree(STORED / "stopped", tmp_path / "run")
    resumed = fewave.run(fewave.load(STORED / "model.toml"), tmp_path / "run", resume=True)
    assert resumed.resumed_from > 0.5
    assert resumed.slips["body"].chi == pytest.approx(
        fewave.open_result(STORED / "finished").slips["body"].chi, rel=1e-3
    )


def arrays_in(folder):
    found = {}
    with h5py.File(folder / "result.h5") as file:
        file.visititems(lambda name, item: found.update({name: item[()]} if hasattr(item, "dtype") else {}))
    return {name: values for name, values in found.items() if getattr(values, "dtype", object) != np.dtype(object)}


class Stop(BaseException):
    pass


@pytest.mark.parametrize("stops_again", [False, True])
def test_slope_resumes_to_what_format_1_finished(tmp_path, stops_again):
    """Graded, with triangles, two soils, damping, implicit water, free fields and frames, in another layout."""

    def stop(task, share):
        if task == "shaking" and share > 0.8:
            raise Stop

    model = fewave.load(STORED / "slope" / "model.toml")
    folder = shutil.copytree(STORED / "slope" / "stopped", tmp_path / "run")
    if stops_again:
        with pytest.raises(Stop):
            fewave.run(model, folder, resume=True, progress=stop)
    resumed = fewave.run(model, folder, resume=True)
    assert resumed.resumed_from > (0.6 if stops_again else 0.4)
    expected, found = arrays_in(STORED / "slope" / "finished"), arrays_in(folder)
    assert {"frames/velocity", "fields/peak_shear_strain", "fields/final_stress"} < set(expected) <= set(found)
    for name, values in expected.items():
        assert found[name] == pytest.approx(values, abs=1e-5 * float(abs(values).max())), name


def unpacked(name, folder):
    shutil.unpack_archive(STORED.parent / f"{name}.zip", folder)
    return folder


@pytest.mark.parametrize("case", ["slope", "lamellae"])
def test_format_2_goes_on_with_the_motion_and_the_duration_that_it_began_with(tmp_path, case):
    """Saturated, damped hypoplastic soil on rock; and a surface motion over Rayleigh damping. Both shake vertically."""
    folder = unpacked(f"format_2/{case}", tmp_path)
    model, finished = fewave.load(folder / "model.toml"), fewave.open_result(folder / "finished")
    resumed = cases.run(model, out=folder / "stopped", resume=True)
    assert 0.3 * finished.duration < resumed.resumed_from < resumed.duration == finished.duration
    assert resumed.scheme == finished.scheme == FORMAT_2
    expected, found = arrays_in(finished.folder), arrays_in(resumed.folder)
    for name, values in expected.items():
        assert found[name] == pytest.approx(values, abs=1e-5 * float(abs(values).max())), name
    assert cases.run(model, out=finished.folder, resume=True).summary == finished.summary


def test_a_result_of_0_2_0_gives_design_values_and_further_bodies(tmp_path):
    result = fewave.open_result(unpacked("format_2/slope", tmp_path) / "finished")
    body, again = result.slips["body"], chi_map(result, overrides={"slips.body.radius": 40}).slips["body"]
    assert body.kh == pytest.approx(max(body.chi, body.chi_opposite) * 1.0 / 9.81)
    assert again.kh == pytest.approx(body.kh, rel=3e-3)
    with pytest.raises(fewave.InputError, match="kept no vertical accelerations"):
        BodyForces(result, axis=1)


@pytest.mark.parametrize("version", [1, 2])
def test_a_stopped_study_ends_as_it_would_have(tmp_path, version):
    """One of its runs is finished, and the other has a checkpoint."""
    folder = unpacked(f"format_{version}/study", tmp_path)
    words = ["study", str(folder / "study.toml"), "--workers", "1", "--resume", "--out", str(folder / "stopped")]
    assert main(words) == 0
    studies = (open_study(folder / state) for state in ("stopped", "finished"))
    found, expected = (study.cases["base"].quantities["slips.body.chi"] for study in studies)
    assert (found.mean, found.max) == pytest.approx((expected.mean, expected.max), rel=1e-5)
    starts = sorted(fewave.open_result(run).resumed_from for run in (folder / "stopped" / "runs").iterdir())
    assert starts[0] == 0 < starts[1]


@pytest.mark.parametrize("analysis", ["slope", "lamellae"])
def test_a_stopped_run_needs_no_mesher_and_no_water_table(tmp_path, monkeypatch, analysis):
    def stop(task, share):
        if task == "shaking" and share > 0.5:
            raise Stop

    model = cases.slope(8.0, cases.ELASTIC | {"saturated_density": 2200}, analysis=analysis, section__water_level=-24)
    model = model.replace({"output": {"report": False}, "time.duration": 1.0})
    unbroken = cases.run(model)
    with pytest.raises(Stop):
        cases.run(model, out=tmp_path, progress=stop)
    water_of = site.water_of
    monkeypatch.setattr(site, "_mesh", None)
    monkeypatch.setattr(site, "water_of", lambda model: water_of(model.replace({"section.water_level": -34})))
    resumed = cases.run(model, out=tmp_path, resume=True)
    assert resumed.resumed_from > 0.5
    assert (resumed.slips, resumed.points) == (unbroken.slips, unbroken.points)


def test_a_fresh_start_takes_the_present_scheme(tmp_path):
    folder = shutil.copytree(STORED / "slope" / "stopped", tmp_path / "run")
    fresh = fewave.run(fewave.load(STORED / "slope" / "model.toml"), folder, force=True)
    assert fresh.scheme == CURRENT
    assert fresh.elements != fewave.open_result(STORED / "slope" / "finished").elements


def test_checkpoint_of_another_mesh_is_refused(tmp_path):
    folder = shutil.copytree(STORED / "slope" / "stopped", tmp_path / "run")
    (path,) = checkpoint_files(folder)
    with np.load(path) as archive:
        arrays = dict(archive)
    np.savez(path, **arrays | {"element_of_lane": arrays["element_of_lane"][::-1]})
    with pytest.raises(fewave.InputError, match="another model"):
        fewave.run(fewave.load(STORED / "slope" / "model.toml"), folder, resume=True)
