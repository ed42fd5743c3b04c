import os
import subprocess
import sys
from pathlib import Path

import pytest

import constitutive

ENTRY = """
from callee import near
from constitutive.simd.compiled import cached


def kernel(x):
    return near(x)


kernel = cached(kernel)
print(kernel(1), sum(kernel.stats.cache_hits.values()))
"""


def write_near(root, factor):
    (root / "own" / "callee.py").write_text(
        "from constitutive.simd.compiled import inlined\nfrom deeper.constants import (\n    FAR,\n)\n"
        f"@inlined\ndef near(x):\n    return ({factor} + FAR) * x\n"
    )


def write_far(root, factor):
    (root / "own" / "deeper" / "constants.py").write_text(f"FAR = {factor}\n")


def install(root):
    (root / "own" / "deeper").mkdir(parents=True)
    write_near(root, 1)
    write_far(root, 10)
    (root / "own" / "entry.py").write_text(ENTRY)


def result_and_hits(root, **settings):
    environment = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA_CACHE")}
    environment["PYTHONPATH"] = os.pathsep.join([str(Path(constitutive.__file__).parents[1])])
    command = [sys.executable, "-B", str(root / "own" / "entry.py")]
    done = subprocess.run(command, env=environment | settings, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return tuple(map(int, done.stdout.split()))


def test_cache_is_used_until_a_callee_in_another_file_changes(tmp_path):
    install(tmp_path)
    assert result_and_hits(tmp_path) == (11, 0)
    assert result_and_hits(tmp_path) == (11, 1)
    write_near(tmp_path, 2)
    assert result_and_hits(tmp_path) == (12, 0)
    write_far(tmp_path, 20)
    assert result_and_hits(tmp_path) == (22, 0)


def test_install_runs_where_no_cache_can_be_written(tmp_path):
    """A file stands where each cache folder would go: unlike a permission, that stops an administrator too."""
    install(tmp_path)
    blocked = tmp_path / "own" / "__pycache__"
    blocked.touch()
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    assert result_and_hits(tmp_path, **homes) == (11, 0)
    assert not list(tmp_path.rglob("*.kernel"))


@pytest.mark.parametrize("damage", [lambda content: b"", lambda content: content[:-9] + bytes(9)])
def test_a_damaged_entry_is_compiled_again(tmp_path, damage):
    install(tmp_path)
    result_and_hits(tmp_path)
    (entry,) = tmp_path.rglob("*.kernel")
    entry.write_bytes(damage(entry.read_bytes()))
    assert result_and_hits(tmp_path) == (11, 0)
    assert result_and_hits(tmp_path) == (11, 1)


def test_machines_that_share_a_cache_keep_their_code_apart(tmp_path):
    install(tmp_path)
    other = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    assert [result_and_hits(tmp_path, **machine)[1] for machine in ({}, other, {}, other)] == [0, 0, 1, 1]
    assert len(list(tmp_path.rglob("*.kernel"))) == 2
