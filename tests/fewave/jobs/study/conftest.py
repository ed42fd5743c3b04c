import json
import pickle
import subprocess
import sys
import time
from contextlib import contextmanager

import psutil
import pytest
import tomli_w

from fewave.cli import main
from fewave.jobs.study import job
from fewave.jobs.study.tasks import Worker
from fewave.jobs.study.worker import describe

COLUMN = {
    "analysis": "column",
    "section": {"surface": 0, "base": -40},
    "materials": {"soil": {"model": "elastic", "vs": 250, "nu": 0.3, "density": 1900, "damping": 0.05}},
    "mesh": {"size": 4},
    "motion": {"spectrum": "din4149:A-R", "duration": 3, "pga": 1.0},
    "slips": {"shallow": {"level": -8}, "deep": {"level": -32}},
    "points": {"A": [0, 0]},
}


class PoolInThisProcess:
    """Spares the tests that are not about processes the start of one. `started` names the tasks."""

    def __init__(self):
        self.started, self._waiting, self._worker = [], [], Worker()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        pass

    @property
    def busy(self):
        return len(self._waiting)

    def resize(self, count):
        pass

    def start(self, task):
        self.started.append(task.name)
        self._waiting.append(task)

    def finished(self, timeout):
        task, failure = self._waiting.pop(0), None
        try:
            getattr(self._worker, task.name)(*pickle.loads(pickle.dumps(task.arguments)))
        except Exception as error:
            failure = describe(error)
        yield task, failure


class Desk:
    """A folder with a model and a study, and the ways of running it."""

    def __init__(self, folder):
        self.folder, self.path, self.out = folder, folder / "study.toml", folder / "out"
        self.processes = []

    def write(self, model=COLUMN, **study):
        (self.folder / "model.toml").write_text(tomli_w.dumps(model), encoding="utf-8")
        self.path.write_text(tomli_w.dumps({"model": "model.toml", **study}), encoding="utf-8")
        return self.path

    def arguments(self, options):
        return ["study", str(self.path), "--out", str(self.out), *map(str, options)]

    @contextmanager
    def in_this_process(self, report=False):
        self.pool = PoolInThisProcess()
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(job, "Pool", lambda: self.pool)
            if not report:
                patch.setattr(job, "write_study_report", lambda *_: None)
            yield

    def run(self, *options, report=False):
        with self.in_this_process(report):
            return main(self.arguments(options))

    def start(self, *options):
        return self.launch("-m", "fewave", *self.arguments(options))

    def launch(self, *arguments, **options):
        with (self.folder / f"{len(self.processes)}.log").open("w") as log:
            command = [sys.executable, *map(str, arguments)]
            self.processes.append(subprocess.Popen(command, stdout=log, stderr=log, start_new_session=True, **options))
        return self.processes[-1]

    def log(self, process):
        return (self.folder / f"{self.processes.index(process)}.log").read_text(encoding="utf-8")

    def read(self, name="summary.json"):
        return json.loads((self.out / name).read_text(encoding="utf-8"))

    def quantities(self):
        return {name: case["quantities"] for name, case in self.read()["cases"].items()}

    def wait_for(self, condition, process=None):
        deadline = time.monotonic() + 180  # the kernels may have to be compiled
        while not (found := condition()):
            assert process is None or process.poll() is None, self.log(process)
            assert time.monotonic() < deadline
            time.sleep(0.01)
        return found

    def clear(self):
        for process in self.processes:
            if process.poll() is None:
                for child in psutil.Process(process.pid).children(recursive=True):
                    child.kill()
                process.kill()
                process.wait()


@pytest.fixture(scope="module")
def new_desk(tmp_path_factory):
    desks = []

    def new():
        desks.append(Desk(tmp_path_factory.mktemp("desk")))
        return desks[-1]

    yield new
    for desk in desks:
        desk.clear()


@pytest.fixture
def desk(new_desk):
    return new_desk()


@pytest.fixture(scope="session")
def column():
    return COLUMN


@pytest.fixture(scope="session")
def slow_column():
    """A nonlinear column that runs for a fraction of a second and writes a checkpoint after every block of steps."""
    soil = {"preset": "rhenish-dump", "void_ratio": 0.8, "density": 1500}
    time_ = {"duration": 30, "checkpoint_interval": 0.001, "output_interval": 0.05}
    return COLUMN | {"materials": {"soil": soil}, "mesh": {"size": 0.5}, "time": time_}
