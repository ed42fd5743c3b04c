"""Studies on real worker processes: dying, stopping, and starting from a user's script."""

import os
import signal
import sys
import threading

import psutil
import pytest

from fewave.cli import main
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
def test_no_worker_outlives_a_study_that_is_killed(desk, light_workers):
    script = desk.folder / "script.py"
    script.write_text(
        f"import time\nfrom fewave.jobs.study import pool\npool._PROGRAM = {pool._PROGRAM!r}\n"
        "workers = pool.Pool()\nworkers.start(pool.Task('echo'))\nprint(*workers.finished(60), flush=True)\n"
        "time.sleep(60)\n"
    )
    study = desk.launch(script)
    desk.wait_for(lambda: "echo" in desk.log(study), study)
    (worker,) = psutil.Process(study.pid).children()
    study.kill()
    desk.wait_for(lambda: is_gone(worker))


@posix
def test_a_study_that_is_stopped_in_every_way_resumes_to_the_same_numbers(new_desk, slow_column):
    """Ctrl-C and SIGTERM find the run without a checkpoint of its own, so the new one is the stop's."""
    unbroken, desk = new_desk(), new_desk()
    for each in (unbroken, desk):
        each.write(slow_column | {"motion": {"sine": 2, "duration": 3, "pga": 1.0}}, set={"time.duration": 60})
    assert unbroken.run() == 0

    def written():
        return sum(path.stat().st_size for path in desk.out.glob("runs/*/unfinished/histories.rows"))

    def checkpoints():
        return set(desk.out.glob("runs/*/checkpoint-*"))

    options = ("--resume", "--workers", 1, "--set", "time.checkpoint_interval=1000")
    study = desk.start(*options)
    desk.wait_for(written, study)
    (worker,) = psutil.Process(study.pid).children()
    os.killpg(study.pid, signal.SIGINT)  # a terminal sends it to the whole group
    assert study.wait(60) == 130 and "Traceback" not in desk.log(study)
    assert is_gone(worker) and len(checkpoints()) == 1

    def terminate_when_it_shakes(earlier):
        desk.wait_for(lambda: written() > earlier)
        os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=terminate_when_it_shakes, args=(written(),), daemon=True).start()
    assert main(desk.arguments(options)) == 143
    assert len(checkpoints()) == 2 and not list(desk.out.glob("runs/*/outcome.json"))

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
