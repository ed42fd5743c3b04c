"""Studies on real worker processes: dying, stopping, and starting from a user's script."""

import os
import signal
import sys

import psutil
import pytest

from fewave.jobs.study import pool

posix = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Call:
    """Calls a function in the worker that unpacks it."""

    def __init__(self, *call):
        self.call = call

    def __reduce__(self):
        return self.call[0], self.call[1:]


@pytest.fixture
def light_workers(monkeypatch):
    """Real processes whose only task is `echo`, so that they need not load the solver."""
    tasks = "type(sys)('tasks'); tasks.Worker = lambda: type('Worker', (), {'echo': print})"
    stub = f"tasks = sys.modules['fewave.jobs.study.tasks'] = {tasks}\nserve()"
    monkeypatch.setattr(pool, "_PROGRAM", pool._PROGRAM.replace("\nserve()", f"\n{stub}"))


def test_a_task_that_kills_every_worker_fails_alone(light_workers):
    with pool.Pool() as workers:
        fatal = pool.Task("echo", (Call(os._exit, 9),), "fatal")
        for task in (
            fatal,
            pool.Task("echo", ("what is printed is no answer",), "sound"),
            pool.Task("lost", (), "bad"),
        ):
            workers.start(task)
        ended = {}
        while workers.busy:
            ended |= {task.subject: failure for task, failure in workers.finished(1)}
    assert ended["sound"] is None and "exit status 9" in ended["fatal"] and fatal.attempts == pool.ATTEMPTS
    assert ended["bad"].startswith("AttributeError")


@posix
def test_a_study_that_is_stopped_in_every_way_resumes_to_the_same_numbers(new_desk, slow_column):
    """Ctrl-C and SIGTERM find the run without a checkpoint of its own, so the new one is the stop's."""
    unbroken, desk = new_desk(), new_desk()
    for each in (unbroken, desk):
        each.write(slow_column, set={"time.duration": 60})
    assert unbroken.run() == 0

    def progress():
        return {path: path.stat().st_size for path in desk.out.glob("runs/*/unfinished/histories.rows")}

    def shaking(interval):
        earlier = sum(progress().values())
        study = desk.start("--resume", "--workers", 1, "--set", f"time.checkpoint_interval={interval}")
        desk.wait_for(lambda: sum(progress().values()) > earlier, study)
        return study, psutil.Process(study.pid).children(recursive=True)

    def checkpoints():
        return set(desk.out.glob("runs/*/checkpoint-*"))

    for number, send, status in (
        (signal.SIGINT, os.killpg, 130),  # a terminal sends it to the whole group
        (signal.SIGTERM, os.kill, 143),
        (signal.SIGKILL, os.kill, -9),
    ):
        earlier = checkpoints()
        study, (worker,) = shaking(1000)
        send(study.pid, number)
        assert study.wait(60) == status and "Traceback" not in desk.log(study)
        desk.wait_for(lambda worker=worker: is_gone(worker))
        assert len(checkpoints() - earlier) == (number != signal.SIGKILL)
        assert not list(desk.out.glob("runs/*/outcome.json"))  # no worker went on to the end

    assert desk.run() == 2
    script = desk.folder / "script.py"  # without a guard of __main__
    script.write_text(
        "import sys\nfrom fewave.jobs.study.job import run_study\nprint('once')\n"
        "print(run_study(*sys.argv[1:], resume=True, workers=1).computed)\n"
    )
    earlier = checkpoints()
    study = desk.launch(script, desk.path, desk.out)
    desk.wait_for(lambda: checkpoints() - earlier, study)
    (worker,) = psutil.Process(study.pid).children()
    assert worker.environ()["OPENBLAS_NUM_THREADS"] == "1"
    worker.kill()
    assert desk.run("--resume") == 2  # the folder is locked
    assert study.wait(120) == 0 and desk.log(study).split() == ["once", "1"]
    assert desk.quantities() == unbroken.quantities()
    assert desk.read("runs.json")["runs"][0]["resumed_from"] > 0
