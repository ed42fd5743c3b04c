import errno
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

import fewave
from fewave.cli import main
from fewave.results.writing import replace_model
from tests import cases

MODEL = cases.column(20, 2.0, output={"report": False}, time__duration=1.0, title="<b>Böschung</b>")


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return cases.run(MODEL, out=tmp_path_factory.mktemp("run"))


@pytest.fixture
def path(result, tmp_path):
    return Path(shutil.copy(result.path, tmp_path))


@pytest.mark.parametrize("filler", [b"\0" * 4096, b"\x70" * 4096, None])
def test_damage_anywhere_is_found(path, filler):
    """Without a filler, one bit is turned."""
    sound = path.read_bytes()
    for place in [0, 20, 511, 512, len(sound) - 1, *np.random.default_rng(0).integers(len(sound), size=40)]:
        patch = filler or bytes([sound[place] ^ 1])
        path.write_bytes(damaged := sound[:place] + patch + sound[place + len(patch) :])
        if damaged != sound:
            with pytest.raises(fewave.InputError, match=r"result\.h5 is damaged"):
                fewave.open_result(path)


def test_no_chi_comes_from_a_damaged_result(path, capsys):
    path.write_bytes(path.read_bytes()[:-100])
    assert main(["chi", str(path.parent), "--level", "-3"]) == 2
    assert f"{path} is damaged" in capsys.readouterr().err
    with pytest.raises(fewave.ComputationError, match="damaged"):
        replace_model(path, MODEL)


def test_impossible_frames_of_format_1_are_refused(tmp_path):
    path = Path(shutil.copy(Path(__file__).parents[1] / "jobs/format_1/finished/result.h5", tmp_path))
    with h5py.File(path, "r+") as file:
        file["frames/velocity"][40] = np.frombuffer(b"\x70" * 4, np.float32)
    assert main(["chi", str(tmp_path), "--level", "-3"]) == 2


def test_an_open_result_never_mixes_two_runs(path, result):
    opened = fewave.open_result(path)
    path.unlink()
    shutil.copy(result.path, path)
    assert np.array_equal(opened.times, result.times)
    cases.run(MODEL.replace({"motion.pga": 2.0}), out=path.parent, force=True)
    with pytest.raises(fewave.InputError, match="overwritten by another run"):
        opened.histories["body.force"]


def test_a_result_that_h5py_holds_here_or_elsewhere_opens(path, result):
    with h5py.File(path):
        assert fewave.open_result(path).slips == result.slips
    script = "import h5py, sys; file = h5py.File(sys.argv[1], 'r+'); print(flush=True); sys.stdin.read()"
    with subprocess.Popen([sys.executable, "-c", script, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        assert fewave.open_result(path).slips == result.slips
    assert fewave.open_result(path).slips == result.slips


@pytest.mark.parametrize(("number", "words"), [(errno.EACCES, "open in another program"), (errno.EIO, "the drive")])
def test_a_result_that_cannot_be_reached_is_not_run_again(path, monkeypatch, number, words):
    def refuse(*arguments, **options):
        raise OSError(number, "refused")

    monkeypatch.setattr(h5py, "File", refuse)
    for attempt in (lambda: fewave.open_result(path), lambda: cases.run(MODEL, out=path.parent, resume=True)):
        with pytest.raises(fewave.InputError, match=words) as caught:
            attempt()
        assert "--force" not in str(caught.value)


def test_histories_are_a_table_for_pandas(result):
    table, stored = pd.DataFrame(result.histories), pd.read_csv(result.folder / "histories.csv")
    assert list(table) == list(result.histories) == list(dict(result.histories)) == list(result.histories.copy())
    assert table[stored.columns].to_numpy() == pytest.approx(stored.to_numpy(), rel=1e-11)
    assert "time" in result.histories and result.histories.get("never") is None
    assert np.array_equal(pickle.loads(pickle.dumps(result.histories))["time"], result.times)


def test_a_result_shows_itself_and_completes(result):
    page = result._repr_html_()
    assert f"{result.slips['body'].kh:.4g}" in page and "&lt;b&gt;Böschung" in page
    assert {"slips", "base_pga", "histories"} <= set(dir(result)) and "chi_design" in dir(result.slips["body"])
    assert set(fewave.Result.__annotations__) <= set(result.summary)


def test_the_model_of_a_result_is_changed_as_it_was_written(result):
    change = {"materials.soil.density": 1500}
    assert result.model.replace(change).materials == MODEL.replace(change).materials
    assert result.model.replace(change).values()["materials"]["soil"]["E"] == pytest.approx(2.6 * 1500 * 200**2)
