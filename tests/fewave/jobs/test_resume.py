"""Whatever stops a run, the resumed one equals an unbroken one bit for bit."""

import errno
import json
import multiprocessing
import os
import random
import shutil
import signal
import subprocess
import sys
import time

import h5py
import numpy as np
import pytest
import tomli_w

import fewave
from fewave.cli import main
from fewave.results.checkpoints import checkpoint_files
from fewave.results.streams import Stream
from tests import cases

posix = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals and limits")
KILLS = 20


@pytest.fixture(scope="module")
def model():
    """All that has a state: hypoplastic soil under water, damping, free fields, a compliant base, frames, snapshots."""
    return cases.slope(
        soil=cases.DUMP | {"damping": 0.02},
        section__water_level=-10,
        boundaries={"base": "compliant", "rock": cases.ROCK},
        motion={"sine": 2.0, "duration": 1.0, "pga": 1.0, "location": "outcrop"},
        time={"duration": 12, "checkpoint_interval": 1e-4, "output_interval": 0.02},
        output={"report": False, "snapshot_interval": 2.0},
    )


@pytest.fixture(scope="module")
def file(model, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "model.toml"
    path.write_text(tomli_w.dumps(model.values()), encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def unbroken(model, tmp_path_factory):
    return cases.run(model.replace({"time.checkpoint_interval": 1e6}), out=tmp_path_factory.mktemp("unbroken"))


class Stop(BaseException):
    pass


@pytest.fixture(scope="module")
def stopped_once(model, unbroken, tmp_path_factory):
    def stop_late(task, share):
        if task == "shaking" and share > 0.85:
            raise Stop

    folder = tmp_path_factory.mktemp("stopped")
    with pytest.raises(Stop):
        cases.run(model, out=folder, progress=stop_late)
    return folder


@pytest.fixture
def stopped(stopped_once, tmp_path):
    return shutil.copytree(stopped_once, tmp_path / "out")


def arguments(file, folder, *options):
    return ["run", str(file), "--out", str(folder), "--threads", "1", *options]


def contents(folder):
    """All that a run has stored, but for its wall times and its settings."""
    found = {"histories.csv": (folder / "histories.csv").read_bytes()}
    with h5py.File(folder / "result.h5") as result:
        result.visititems(
            lambda name, item: found.update(
                {name: np.asarray(item).tobytes()} if hasattr(item, "dtype") and item.dtype != object else {}
            )
        )
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    return found | {key: value for key, value in summary.items() if key not in ("seconds", "resumed_from")}


def assert_same(folder, unbroken):
    found, expected = contents(folder), contents(unbroken.folder)
    assert {"frames/velocity_packets", "snapshots/velocity", "energy", "fields/final_stress"} <= expected.keys()
    assert [name for name in expected if found[name] != expected[name]] == []
    assert sorted(os.listdir(folder)) == sorted(os.listdir(unbroken.folder))


def steps_saved(folder):
    return max((int(path.stem.partition("-")[2]) for path in checkpoint_files(folder)), default=0)


def wait_for(condition, is_alive):
    deadline = time.monotonic() + 180
    while not condition() and is_alive():
        assert time.monotonic() < deadline
        time.sleep(0.0005)


@posix
def test_twenty_kills_at_random_moments(file, unbroken, tmp_path):
    """Forked from a server that has the libraries loaded, a start takes a fraction of a second."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["fewave.jobs.run", "fewave.cli.run", "scipy.linalg", "scipy.sparse.linalg"])
    chance, out = random.Random(4), tmp_path / "out"

    def is_writing():
        return any(out.glob(".fewave-unfinished-*"))

    def kill_at(*moments, delay):
        process = context.Process(target=main, args=(arguments(file, out, "--resume"),))
        process.start()
        for moment in moments:
            wait_for(moment, process.is_alive)
        time.sleep(delay)
        process.kill()
        process.join()
        return process.exitcode

    statuses = [kill_at(out.exists, delay=chance.uniform(0, 0.3)) for _ in range(2)]  # before the shaking
    for number, share in enumerate(sorted(chance.uniform(0, 0.7) for _ in range(KILLS - 2))):
        goal = max(share * unbroken.steps, steps_saved(out) + 1)
        moments = [lambda goal=goal: steps_saved(out) >= goal, *([is_writing] if number % 3 == 0 else [])]
        statuses.append(kill_at(*moments, delay=chance.uniform(0, 0.02) if number % 3 else 0))
    assert statuses == [-signal.SIGKILL] * KILLS
    kill_at((out / "result.h5").exists, delay=0)  # and once more, while the result is being written

    assert main(arguments(file, out, "--resume")) == 0
    assert fewave.open_result(out).resumed_from > 6
    assert_same(out, unbroken)


def cut(path):
    os.truncate(path, path.stat().st_size // 2)


def flip(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize("damage", [cut, flip, lambda path: path.write_bytes(b"")])
def test_a_damaged_newest_checkpoint_falls_back_to_the_one_before(file, stopped, unbroken, damage, capsys):
    newest, before = checkpoint_files(stopped)
    with np.load(before) as archive:
        time_before = json.loads(str(archive["facts"]))["clock"]["time"]
    damage(newest)
    assert main(arguments(file, stopped, "--resume")) == 0
    assert f"{newest.name} is damaged" in capsys.readouterr().err
    assert fewave.open_result(stopped).resumed_from == time_before
    assert_same(stopped, unbroken)


@pytest.mark.parametrize("damage", [cut, lambda path: path.write_bytes(b"x" + path.read_bytes()[1:])])
def test_without_the_recorded_rows_it_starts_afresh(damage, model, stopped, unbroken):
    damage(stopped / "unfinished" / "histories.rows")
    assert cases.run(model.replace({"time.checkpoint_interval": 1e6}), out=stopped, resume=True).resumed_from == 0
    assert_same(stopped, unbroken)


def test_a_moved_run_resumes_with_other_threads(model, stopped, unbroken):
    assert fewave.run(model, stopped, resume=True, threads=2).resumed_from > 9
    assert_same(stopped, unbroken)


def test_a_checkpoint_is_kept_from_another_model_and_from_a_fresh_start(file, stopped, capsys):
    before = {path: path.read_bytes() for path in stopped.rglob("*.*")}
    assert main(arguments(file, stopped, "--resume", "--set", "motion.pga=1.1")) == 2
    assert main(arguments(file, stopped)) == 2
    errors = capsys.readouterr().err
    assert "checkpoint of another model" in errors and "holds a stopped run" in errors
    assert {path: path.read_bytes() for path in stopped.rglob("*.*")} == before


def test_resuming_a_finished_run_changes_nothing(model, unbroken):
    stamp = unbroken.path.stat().st_mtime_ns
    assert cases.run(model, out=unbroken.folder, resume=True).summary == unbroken.summary
    assert unbroken.path.stat().st_mtime_ns == stamp


@posix
@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, -signal.SIGTERM)])
def test_a_signal_leaves_a_checkpoint_and_a_second_run_is_kept_out(file, unbroken, tmp_path, number, status, capsys):
    rare = ("--set", "time.checkpoint_interval=1000")
    command = [sys.executable, "-m", "fewave", *arguments(file, tmp_path, *rare)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert any(line.startswith("shaking") for line in process.stderr)
            process.send_signal(signal.SIGSTOP)
            assert main(arguments(file, tmp_path, "--resume", "--force")) == 2
            process.send_signal(number)
            process.send_signal(signal.SIGCONT)
            told = process.stderr.read()
            assert process.wait(60) == status
        finally:
            process.kill()
    assert "another fewave job is writing" in capsys.readouterr().err
    assert "continue with --resume" in told and "Traceback" not in told
    assert main(arguments(file, tmp_path, "--resume", *rare)) == 0
    assert fewave.open_result(tmp_path).resumed_from > 0
    assert_same(tmp_path, unbroken)


@posix
def test_a_disk_that_cannot_take_the_next_write(file, stopped, unbroken):
    """A limit on the size of files fails a real write halfway, as a full disk does."""
    saved = {path: path.read_bytes() for path in checkpoint_files(stopped)}
    limit = min(map(len, saved.values())) // 2
    script = (
        f"import resource, sys; resource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, {limit}));"
        "from fewave.cli import main; sys.exit(main())"
    )
    ended = subprocess.run(
        [sys.executable, "-c", script, *arguments(file, stopped, "--resume")], capture_output=True, text=True
    )
    assert ended.returncode == 1 and "continue with --resume" in ended.stderr and "Traceback" not in ended.stderr
    assert {path: path.read_bytes() for path in checkpoint_files(stopped)} == saved
    assert main(arguments(file, stopped, "--resume")) == 0
    assert_same(stopped, unbroken)


@pytest.mark.parametrize(
    ("owner", "name"),
    [(Stream, "append"), (np, "savez"), (h5py.Dataset, "__setitem__"), (os, "fsync"), (os, "replace")],
)
def test_a_full_disk_at_each_kind_of_write(file, stopped, unbroken, monkeypatch, capsys, owner, name):
    def full(*arguments, **options):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(owner, name, full)
        assert main(arguments(file, stopped, "--resume")) == 1
    assert "No space left" in capsys.readouterr().err and not (stopped / "summary.json").exists()
    assert main(arguments(file, stopped, "--resume")) == 0
    assert fewave.open_result(stopped).resumed_from > 9
    assert_same(stopped, unbroken)
