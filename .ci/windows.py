"""What Windows does otherwise, tried with the installed fewave in the current folder, which should be empty.

Usage: python windows.py [CHECK...]
"""

import ctypes
import json
import os
import platform
import signal
import subprocess
import sys
import threading
import time
import traceback
from pathlib import Path

import fewave
from fewave.base.text import write_text

FEWAVE = [sys.executable, "-m", "fewave"]
COLUMN = """
analysis = "column"
section = { surface = 0, base = -30 }
materials.dump = { preset = "rhenish-dump", void_ratio = 0.8, density = 1500, damping = 0.02 }
mesh.size = 1
motion = { spectrum = "ec8:1:A", duration = 5, pga = 0.5 }
time = { duration = 60, output_interval = 0.02, checkpoint_interval = 1e6 }
output = { report = false, chi_map = false }
slips."Böschung".level = -10
"""


def command(*words, status=0):
    ended = subprocess.run([*FEWAVE, *words], capture_output=True, encoding="utf-8")
    assert ended.returncode == status, (ended.returncode, ended.stderr)
    return ended


def summary(*words):
    return json.loads(command(*words, "--json").stdout)


def stop(*words, once):
    """Press Ctrl-C `once` a condition holds. It reaches every process of this console, as the key does."""
    signal.signal(signal.SIGINT, lambda *_: None)
    with open("stopped.log", "w") as log, subprocess.Popen([*FEWAVE, *words], stdout=log, stderr=log) as job:
        while not once():
            assert job.poll() is None, Path("stopped.log").read_text(encoding="utf-8")
            time.sleep(0.02)
        os.kill(0, signal.CTRL_C_EVENT)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    told = Path("stopped.log").read_text(encoding="utf-8")
    assert job.returncode != 0 and "--resume" in told and "Traceback" not in told, told


def is_shaking(folder):
    return lambda: any(path.stat().st_size for path in Path(folder).rglob("histories.rows"))


def unshared(path):
    """Open a file as a spreadsheet does, which lets nobody else at it. Returns what closes it."""
    kernel = ctypes.WinDLL("kernel32")
    kernel.CreateFileW.restype = ctypes.c_void_p
    read, shared_with_nobody, existing = ctypes.c_uint(0x80000000), 0, 3
    handle = kernel.CreateFileW(str(path), read, shared_with_nobody, None, existing, 0, None)
    return lambda: kernel.CloseHandle(ctypes.c_void_p(handle))


def refusal(action):
    try:
        action()
    except (fewave.InputError, fewave.ComputationError) as error:
        return str(error)
    raise AssertionError("it was not refused")


def example():
    text = command("run", "--example", "inden", "--out", "inden", "--german-csv").stdout
    assert "χ" in text and "\\u" not in text
    assert Path("inden/histories.csv").read_text(encoding="utf-8").startswith("\ufefftime;base.ax;")
    assert "<img" in Path("inden/report.html").read_text(encoding="utf-8")
    named = fewave.open_result("inden").slips["deep"].chi
    again = summary("chi", "inden", "--set", "slips.deep.radius=2252")["slips"]["deep"]["chi"]
    assert abs(again / named - 1) < 0.01
    return f"chi of the deep body is {named:.4f}, and {again:.4f} from the frames"


def stop_and_resume():
    unbroken = fewave.run(fewave.load("column.toml"))
    stop("run", "column.toml", "--out", "stopped", once=is_shaking("stopped"))
    resumed = summary("run", "column.toml", "--out", "stopped", "--resume")
    assert resumed["resumed_from"] > 0 and resumed["slips"] == unbroken.slips
    return f"resumed from {resumed['resumed_from']:.1f} s, and equal to the unbroken run"


def study():
    Path("study.toml").write_text('model = "column.toml"\nseeds = 3\n')
    words = ("study", "study.toml", "--out", "study", "--workers", "2")
    stop(*words, once=is_shaking("study"))
    saved = {path.parent for path in Path("study").rglob("checkpoint-*")}
    assert saved
    command(*words, "--resume")
    assert len(list(Path("study").rglob("result.h5"))) == 3
    assert all(fewave.open_result(folder).resumed_from > 0 for folder in saved)
    return f"3 runs, of which {len(saved)} went on from a checkpoint"


def open_files():
    model = fewave.load("column.toml").replace({"time.duration": 6})
    stronger, closers = model.replace({"motion.pga": 0.6}), []
    fewave.run(model, "held")
    with open("held/histories.csv"):
        assert "open in another program" in refusal(lambda: fewave.run(stronger, "held", force=True))

    def open_late(task, share):
        if task == "shaking" and not closers:
            closers.append(unshared("held/histories.csv"))

    assert "close it" in refusal(lambda: fewave.run(stronger, "held", force=True, progress=open_late))
    closers.pop()()
    assert fewave.run(stronger, "held", resume=True).resumed_from >= 6

    close = unshared("held/result.h5")
    assert "open in another program" in refusal(lambda: fewave.open_result("held"))
    close()
    threading.Timer(1.0, unshared("held/summary.json")).start()
    write_text(Path("held/summary.json"), "{}")
    return "an open table costs no run, an open result is named, and a file held for a second is replaced"


def cmd_quoting():
    line = f'"{sys.executable}" -m fewave run column.toml --json --set "motion.pga=0.1 g" --set time.duration=6'
    assert subprocess.run(f"{line} --set \"title='A slope'\" > answer.json 2> nul", shell=True).returncode == 0
    found = json.loads(Path("answer.json").read_bytes())
    assert (found["title"], round(found["base_pga"], 2)) == ("A slope", 0.98)
    return "--set in double quotes works in cmd.exe"


if __name__ == "__main__":
    Path("column.toml").write_text(COLUMN, encoding="utf-8")
    print(f"fewave {fewave.__version__}, Python {platform.python_version()}, {platform.system()} {platform.release()}")
    failures = 0
    for check in (example, stop_and_resume, study, open_files, cmd_quoting):
        if check.__name__ in sys.argv[1:] or not sys.argv[1:]:
            try:
                print(f"ok {check.__name__}: {check()}", flush=True)
            except Exception:
                failures += 1
                print(f"FAILED {check.__name__}: {traceback.format_exc()}", flush=True)
    sys.exit(failures)
