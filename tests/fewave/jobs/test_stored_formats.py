"""What format version 1 stored must open in every later release. Never write the files in `format_1` again."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import fewave
from fewave.results.checkpoints import checkpoint_files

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


def test_a_fresh_start_takes_the_present_grading(tmp_path):
    folder = shutil.copytree(STORED / "slope" / "stopped", tmp_path / "run")
    fresh = fewave.run(fewave.load(STORED / "slope" / "model.toml"), folder, force=True)
    assert fresh.elements > fewave.open_result(STORED / "slope" / "finished").elements


def test_checkpoint_of_another_mesh_is_refused(tmp_path):
    folder = shutil.copytree(STORED / "slope" / "stopped", tmp_path / "run")
    (path,) = checkpoint_files(folder)
    with np.load(path) as archive:
        arrays = dict(archive)
    np.savez(path, **arrays | {"element_of_lane": arrays["element_of_lane"][::-1]})
    with pytest.raises(fewave.InputError, match="another model"):
        fewave.run(fewave.load(STORED / "slope" / "model.toml"), folder, resume=True)
