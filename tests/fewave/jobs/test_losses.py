"""No work and no file of the user's is lost, whatever goes wrong around a run."""

import errno
import io
import os
import re
import shutil
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from PIL import Image

import fewave
from fewave.base import folder as folders
from fewave.cli import main
from fewave.dynamics import plan
from fewave.model.fingerprint import run_fingerprint
from fewave.report.animation import write_animation
from fewave.report.page import Page
from fewave.results.checkpoints import checkpoint_files
from tests import cases

MODEL = cases.column(20, 2.0, output__report=False, time={"duration": 1.0, "checkpoint_interval": 1e-6})
STRONGER = MODEL.replace({"motion.pga": 2.0})


class Stop(BaseException):
    pass


def stop(model, folder, at=0.6, **options):
    def progress(task, share):
        if task == "shaking" and share > at:
            raise Stop

    with pytest.raises(Stop):
        cases.run(model, out=folder, progress=progress, **options)


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def unbroken():
    return cases.run(MODEL)


@pytest.fixture
def stopped(tmp_path):
    stop(MODEL, tmp_path)
    return tmp_path


@pytest.fixture(autouse=True)
def little_patience(monkeypatch):
    monkeypatch.setattr(folders, "RETRY_PAUSES", (0, 0, 0))


def test_a_record_that_is_replaced_never_gets_the_fingerprint_of_another(tmp_path, monkeypatch):
    def record(frequency):
        return cases.write_record(tmp_path / "record.txt", cases.ricker(np.arange(100) / 100, frequency), 0.01)

    model = MODEL.replace({"motion": record(4)})
    clean, fingerprint = cases.run(model), run_fingerprint(model)
    while_shaking = cases.run(model, progress=lambda task, share: record(8))
    assert (while_shaking.fingerprint, while_shaking.slips) == (fingerprint, clean.slips)

    given_motion = plan.given_motion
    monkeypatch.setattr(plan, "given_motion", lambda *arguments: (record(4), given_motion(*arguments))[1])
    with pytest.raises(fewave.InputError, match="changed while it was being read"):
        cases.run(model, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("forced", [STRONGER, MODEL])
def test_a_forced_run_that_was_stopped_goes_before_the_older_result(tmp_path, forced):
    cases.run(MODEL, out=tmp_path)
    stop(forced, tmp_path, force=True)
    if forced is not MODEL:
        before = files_in(tmp_path)
        with pytest.raises(fewave.InputError, match="checkpoint of another model"):
            cases.run(MODEL, out=tmp_path, resume=True)
        assert files_in(tmp_path) == before
    resumed = cases.run(forced, out=tmp_path, resume=True)
    assert resumed.resumed_from > 0.6 and resumed.base_pga == forced.motion.pga


@pytest.mark.parametrize("pattern", ["checkpoint-*", "*.rows"])
@pytest.mark.parametrize("sound_reads", [0, 1, 30])
def test_an_error_of_the_drive_is_no_damage(stopped, unbroken, monkeypatch, pattern, sound_reads):
    left, real_open = [sound_reads if "checkpoint" in pattern else min(sound_reads, 1)], Path.open

    class Failing(io.FileIO):
        def read(self, *size):
            left[0] -= 1
            if left[0] == -1:  # just once
                raise OSError(errno.EIO, os.strerror(errno.EIO))
            return super().read(*size)

    def opened(path, mode="r", *others, **options):
        return Failing(path) if path.match(pattern) and mode == "rb" else real_open(path, mode, *others, **options)

    before = files_in(stopped)
    with monkeypatch.context() as patch, pytest.raises(fewave.ComputationError, match=os.strerror(errno.EIO)):
        patch.setattr(Path, "open", opened)
        cases.run(MODEL, out=stopped, resume=True, force=True)
    assert files_in(stopped) == before
    resumed = cases.run(MODEL, out=stopped, resume=True)
    assert resumed.resumed_from > 0.6 and resumed.slips == unbroken.slips


def test_checkpoints_that_were_moved_without_their_rows_are_kept(stopped):
    shutil.rmtree(stopped / "unfinished")
    with pytest.raises(fewave.InputError, match=r"\.rows is missing"):
        cases.run(MODEL, out=stopped, resume=True)
    assert len(checkpoint_files(stopped)) == 2


def leave_out_limits(path):
    with np.load(path) as archive:
        arrays = dict(archive)
    del arrays["modulus_limits"]
    np.savez(path, **arrays)


def hide_an_entry(path):
    """An entry of the archive's directory has 46 bytes before its name. One gets the next for its comment."""
    content = bytearray(path.read_bytes())
    starts = [found.start() for found in re.finditer(rb"PK\x01\x02(?s:.){42}recorder_", content)]
    content[starts[0] + 32] = starts[2] - starts[1]
    path.write_bytes(content)


@pytest.mark.parametrize("lose", [leave_out_limits, hide_an_entry])
def test_a_checkpoint_that_has_lost_an_array_is_passed_over(stopped, unbroken, lose):
    newest, notes = checkpoint_files(stopped)[0], []
    lose(newest)
    resumed = cases.run(MODEL, out=stopped, resume=True, progress=lambda task, share: notes.append(task))
    assert f"note: {newest.name} is damaged and passed over" in notes
    assert resumed.resumed_from > 0 and resumed.slips == unbroken.slips


def test_a_run_whose_step_has_shrunk_resumes_with_its_new_limits_of_stiffness(tmp_path):
    """With the first limits, the next compression would shorten the step once more."""
    motion = {"sine": 2.0, "duration": 2.0, "pga": 0.1, "vertical": {"sine": 2.0, "duration": 2.0, "pga": 4.0}}
    model = cases.column(20, 2.0, cases.GROUND, motion=motion, output__report=False)
    first_step, unbroken = cases.run(model.replace({"time.duration": 0.01})).time_step, cases.run(model)
    stop(model, tmp_path)
    resumed = cases.run(model, out=tmp_path, resume=True)
    assert resumed.resumed_from > 1.2 and unbroken.time_step < 0.96 * first_step
    assert (resumed.time_step, resumed.steps, resumed.slips) == (unbroken.time_step, unbroken.steps, unbroken.slips)


def test_rows_that_are_damaged_during_the_run_give_no_result(tmp_path):
    def damage(task, share):
        if task == "writing the result":
            with (tmp_path / "unfinished" / "energy.rows").open("r+b") as file:
                file.write(bytes(16))

    with pytest.raises(fewave.ComputationError, match=r"energy\.rows was damaged"):
        cases.run(MODEL, out=tmp_path, progress=damage)
    assert not (tmp_path / "result.h5").exists()


def test_force_removes_what_the_program_wrote_and_nothing_else(tmp_path):
    ours, theirs, names = tmp_path / "ours", tmp_path / "theirs", ("animation.gif", "report.html", "snapshots.vtkhdf")
    cases.run(MODEL.replace({"output.snapshot_interval": 0.5}), out=ours)
    shutil.copytree(ours, theirs)
    write_animation(fewave.open_result(ours), ours / "animation.gif")
    Page("A run").write(ours / "report.html")
    assert all((ours / name).exists() for name in names)
    Image.new("P", (2, 2)).save(theirs / "animation.gif")
    for name in names[1:]:
        (theirs / name).write_text("My notes on fewave")
    before, notes = {name: (theirs / name).read_bytes() for name in names}, []
    for folder in (ours, theirs):
        cases.run(STRONGER, out=folder, force=True, progress=lambda task, share: notes.append(task))
    assert not any((ours / name).exists() for name in names)
    assert {name: (theirs / name).read_bytes() for name in names} == before
    assert sum("is not of this run" in note for note in notes) == 3


def test_a_signal_while_the_result_is_written_leaves_it_whole(tmp_path, unbroken):
    def interrupt(task, share):
        if task == "writing the result":
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        cases.run(MODEL, out=tmp_path, progress=interrupt)
    assert (tmp_path / "summary.json").exists() and not checkpoint_files(tmp_path)
    assert fewave.open_result(tmp_path).slips == unbroken.slips


@pytest.mark.parametrize("held", ["histories.csv", "result.h5", "summary.json"])
def test_a_file_that_is_opened_during_the_run_costs_no_work(tmp_path, monkeypatch, held):
    """As on Windows, where an open file can be neither removed nor replaced."""

    def refusing(change):
        def changed(*paths, **options):
            if Path(paths[-1]).name == held:
                raise PermissionError(errno.EACCES, "Access is denied", str(paths[0]))
            return change(*paths, **options)

        return changed

    cases.run(MODEL, out=tmp_path)
    model = STRONGER.replace({"time.checkpoint_interval": 1000, "output.chi_map": True})
    with monkeypatch.context() as patch, pytest.raises(fewave.ComputationError, match=f"{held}.*close it.*--resume"):
        patch.setattr(os, "replace", refusing(os.replace))
        patch.setattr(os, "unlink", refusing(os.unlink))
        cases.run(model, out=tmp_path, force=True)
    assert fewave.open_result(tmp_path).base_pga == 1
    resumed, unbroken = cases.run(model, out=tmp_path, resume=True), cases.run(model)
    assert resumed.resumed_from >= 1.0 and resumed.slips == unbroken.slips
    assert np.array_equal(resumed.array("frames/velocity"), unbroken.array("frames/velocity"))


@pytest.mark.parametrize("kind", ["closed", "pipe", "full"])
def test_progress_that_cannot_be_shown_is_dropped(tmp_path, monkeypatch, kind):
    (tmp_path / "model.toml").write_text(tomli_w.dumps(MODEL.values()), encoding="utf-8")
    if kind == "full" and not os.path.exists("/dev/full"):
        pytest.skip("needs /dev/full")
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe, open("/dev/full" if kind == "full" else os.devnull, "w") as full:
        monkeypatch.setattr(sys, "stderr", {"closed": None, "pipe": pipe, "full": full}[kind])
        monkeypatch.setattr(sys, "stdout", None if kind == "closed" else pipe)
        assert main(["run", str(tmp_path / "model.toml"), "--out", str(tmp_path / "out"), "--threads", "1"]) == 0
    assert (tmp_path / "out" / "summary.json").exists()
