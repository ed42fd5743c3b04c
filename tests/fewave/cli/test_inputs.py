"""Every row of tests/signals/inputs/expected.csv. Where it allows a refusal or a reading, the file is read."""

import csv
import json
import re
import shlex
from pathlib import Path

import pytest

from fewave.cli import main

FOLDER = Path(__file__).parents[2] / "signals" / "inputs"
ROWS = list(csv.DictReader((FOLDER / "expected.csv").read_text().splitlines()))
NEEDS = {".sac": "obspy", ".dxf": "ezdxf"}


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["arguments"])
def test_ordinary_files(row, tmp_path, monkeypatch, capsys):
    if module := NEEDS.get(Path(row["file"]).suffix):
        pytest.importorskip(module)
    monkeypatch.chdir(FOLDER)
    arguments = shlex.split(row["arguments"])
    status = main([*arguments, "--json", *([] if arguments[0] == "signal" else ["--out", str(tmp_path / "out")])])
    out, messages = capsys.readouterr()
    is_refused = row["right"] == "refuse" or row["arguments"] == "signal info unit-milli.txt"
    assert status == 2 * is_refused, messages
    if is_refused or "warn" in row["right"]:
        assert re.search(row["word"], messages.replace(row["file"], ""), re.IGNORECASE)
    elif row["dt"]:
        found = json.loads(out)
        expected = [float(row[key]) for key in ("dt", "samples", "pga_m_s2", "peak_time")]
        assert [found[key] for key in ("dt", "samples", "pga", "peak_time")] == pytest.approx(expected, rel=1e-5)
    if row["factor"]:
        assert json.loads(out)["slips"]["given"]["bishop"]["factor"] == pytest.approx(float(row["factor"]), rel=0.005)
    if row["elements"]:
        assert json.loads(out)["elements"] == int(row["elements"])
