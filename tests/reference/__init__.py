"""Figures from papers and other programs that belong to the project. README.md names their sources."""

from pathlib import Path

import numpy as np

FIGURES = Path(__file__).parent


def read_curves(name):
    """The columns of a table such as "waves/column_dry", by their headings."""
    lines = (FIGURES / f"{name}.csv").read_text(encoding="utf-8").splitlines()
    headings, *rows = (line for line in lines if not line.startswith("#"))
    return dict(zip(headings.split(","), np.loadtxt(rows, delimiter=",").T, strict=True))
