import csv
import json
from pathlib import Path

import numpy as np
import pytest

from fewave.cli import main

MODEL = """
title = "<b>$dam^$</b>"
section = { surface = [[0, 10], [10, 10]], base = 0 }
materials."=$x^$".permeability = 1e-5
seepage = { left_level = 10, right_level = 2 }
"""


@pytest.fixture(autouse=True)
def model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("block.toml").write_text(MODEL)


def test_the_command_writes_its_folder_once(capsys):
    assert main(["seepage", "block.toml", "--json"]) == 0
    summary, folder = json.loads(capsys.readouterr().out), Path("block-seepage")
    assert summary == json.loads((folder / "summary.json").read_text())
    assert summary["discharge"] == pytest.approx(4.8e-5, rel=1.2e-5)
    nodes = np.genfromtxt(folder / "nodes.csv", delimiter=",", names=True)
    assert nodes["outflow"][nodes["x"] == 10].sum() == pytest.approx(summary["discharge"])
    assert nodes["pore_pressure"].max() == pytest.approx(98100)
    with (folder / "cells.csv").open(encoding="utf-8") as file:
        cells = list(csv.DictReader(file))
    assert cells[0]["material"] == "'=$x^$"
    assert sum(float(cell["area"]) * float(cell["seepage_force.x"]) for cell in cells) == pytest.approx(
        9810 * 48, rel=1.2e-5
    )
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "<b>" not in page and "between two streamlines" in page
    assert main(["seepage", "block.toml"]) == 2
    assert "--force" in capsys.readouterr().err
    assert main(["seepage", "block.toml", "--force", "--set", "output.report=false"]) == 0
    assert not (folder / "report.html").exists()


def test_bad_input_writes_nothing(capsys):
    assert main(["seepage", "block.toml", "--set", "seepage.left_level=11"]) == 2
    assert "above the crest" in capsys.readouterr().err
    assert [path.name for path in Path().iterdir()] == ["block.toml"]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["--example", "drawdown"], "Morgenstern"),
        (["block.toml", "--set", "seepage.right_level=10"], "The water is at rest"),
        (["block.toml", "--set", 'seepage.drawdown={left_level=-1, right_level=-1, method="morgenstern"}'], "as used"),
    ],
)
def test_reports_of_other_states(arguments, said):
    assert main(["seepage", *arguments, "--out", "out", "--debug"]) == 0
    assert said in Path("out/report.html").read_text(encoding="utf-8")
