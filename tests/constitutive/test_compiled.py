import os
import subprocess
import sys
from pathlib import Path

import constitutive

ENTRY = """
from pathlib import Path

from callee import near
from constitutive.compiled import cached
from elsewhere import far


def kernel(x):
    return near(x) + far(x)


kernel = cached(kernel, sources=[Path(__file__).parents[1] / "other"])
print(kernel(1), sum(kernel.stats.cache_hits.values()))
"""


def write_callee(path, name, factor):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"from constitutive.compiled import inlined\n@inlined\ndef {name}(x):\n    return {factor} * x\n")


def install(root):
    write_callee(root / "own" / "callee.py", "near", 1)
    write_callee(root / "other" / "elsewhere.py", "far", 10)
    (root / "own" / "entry.py").write_text(ENTRY)


def result_and_hits(root, **settings):
    environment = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA_CACHE")}
    environment["PYTHONPATH"] = os.pathsep.join([str(root / "other"), str(Path(constitutive.__file__).parents[1])])
    command = [sys.executable, "-B", str(root / "own" / "entry.py")]
    done = subprocess.run(command, env=environment | settings, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return tuple(map(int, done.stdout.split()))


def test_cache_is_used_until_a_callee_in_another_file_changes(tmp_path):
    install(tmp_path)
    assert result_and_hits(tmp_path) == (11, 0)
    assert result_and_hits(tmp_path) == (11, 1)
    write_callee(tmp_path / "own" / "callee.py", "near", 2)
    assert result_and_hits(tmp_path) == (12, 0)
    write_callee(tmp_path / "other" / "elsewhere.py", "far", 20)
    assert result_and_hits(tmp_path) == (22, 0)


def test_install_runs_where_no_cache_can_be_written(tmp_path):
    """A file stands where each cache folder would go: unlike a permission, that stops an administrator too."""
    install(tmp_path)
    blocked = tmp_path / "own" / "__pycache__"
    blocked.touch()
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    assert result_and_hits(tmp_path, **homes) == (11, 0)
    assert not list(tmp_path.rglob("*.nbi"))
