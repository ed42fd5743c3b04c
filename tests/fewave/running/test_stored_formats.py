"""What format version 1 stored must open in every later release. Never write the files in `format_1` again."""

import shutil
from pathlib import Path

import pytest

import fewave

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
