import csv
import errno
import json
import subprocess
import sys

import numpy as np
import pytest

from fewave.base import folder as folders
from fewave.base.errors import InputError
from fewave.base.folder import atomic, check_destination, claimed, locked
from fewave.base.text import write_csv, write_summary


def test_checking_creates_nothing(tmp_path):
    check_destination(tmp_path / "a" / "b")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("inside", ["", "below"])
def test_a_file_is_no_destination(tmp_path, inside):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(InputError, match="is a file"):
        check_destination(tmp_path / "file" / inside, force=True)


def test_a_folder_that_is_not_writable_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(folders.os, "access", lambda *_: False)
    with pytest.raises(InputError, match="not writable"):
        check_destination(tmp_path / "out")


def test_a_result_needs_force_and_force_keeps_other_files(tmp_path):
    write_summary(tmp_path, {"value": 1})
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="--force"):
        check_destination(tmp_path)
    with claimed(tmp_path, force=True):
        write_summary(tmp_path, {"value": 2})
    assert sorted(path.name for path in tmp_path.iterdir()) == ["notes.txt", "summary.json"]
    assert json.loads((tmp_path / "summary.json").read_text())["value"] == 2


def test_a_failed_job_leaves_no_empty_folders(tmp_path):
    with pytest.raises(ZeroDivisionError), claimed(tmp_path / "a" / "b"):
        raise ZeroDivisionError
    assert not list(tmp_path.iterdir())


def test_a_living_job_blocks_the_folder_and_a_killed_one_does_not(tmp_path):
    script = (
        "import sys, pathlib; from fewave.base.folder import atomic, locked\n"
        "with locked(pathlib.Path(sys.argv[1])) as folder, atomic(folder / 'a.h5') as path:\n"
        "    path.write_text('half'); print(flush=True); sys.stdin.read()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script, tmp_path], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as job:
        job.stdout.readline()
        with pytest.raises(InputError, match="another fewave job"), locked(tmp_path):
            pass
        job.kill()
        job.wait()
    assert len(list(tmp_path.iterdir())) == 2
    with locked(tmp_path):
        pass
    assert not list(tmp_path.iterdir())


def test_a_drive_without_locks_still_takes_results(tmp_path, monkeypatch):
    def refuse(_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(folders, "_lock", refuse)
    with claimed(tmp_path):
        write_summary(tmp_path, {})
    assert [path.name for path in tmp_path.iterdir()] == ["summary.json"]


def test_a_full_disk_leaves_the_old_file(tmp_path):
    (tmp_path / "a.csv").write_text("old")
    with pytest.raises(OSError, match=r"a\.csv.*free some space"), atomic(tmp_path / "a.csv") as temporary:
        temporary.write_text("ne")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.csv": "old"}


def test_the_summary_has_a_version_and_no_nan(tmp_path):
    stored = write_summary(tmp_path, {"a": np.array([1.5, np.nan]), "b": {"c": np.float32("inf"), "d": np.int64(3)}})
    expected = {"format_version": 1, "a": [1.5, None], "b": {"c": None, "d": 3}}
    assert json.loads((tmp_path / "summary.json").read_text()) == stored == expected


def test_text_in_a_table_never_becomes_a_formula(tmp_path):
    write_csv(tmp_path / "t.csv", ["time", "=1+1", "Böschung, χ"], [[-1.5, " @x", None], np.array([1e-20, np.nan, 2])])
    with (tmp_path / "t.csv").open(encoding="utf-8", newline="") as file:
        assert list(csv.reader(file)) == [["time", "'=1+1", "Böschung, χ"], ["-1.5", "' @x", ""], ["1e-20", "", "2"]]


def test_a_rename_is_tried_again_while_a_scanner_holds_the_file(tmp_path, monkeypatch):
    refusals, replace = [PermissionError(errno.EACCES, "Access is denied")] * 2, folders.os.replace

    def held_at_first(*paths):
        if refusals:
            raise refusals.pop()
        replace(*paths)

    monkeypatch.setattr(folders.os, "replace", held_at_first)
    write_summary(tmp_path, {})
    assert [path.name for path in tmp_path.iterdir()] == ["summary.json"]
