"""The plot of docs/inden.md, from the three finished tables.

python benchmarks/inden/plot.py tabelle-6-result tabelle-7-result tabelle-12-result docs/images/inden-tables.png
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import fewave
from fewave.study.published import with_published
from fewave.study.statistics import kind_of

SCORED = {"Tabelle 6": ("chi", "χᵘ"), "Tabelle 7": ("chi", "χᵘ"), "Tabelle 12": ("chi_surface", "χ°")}
MARKERS = {"shallow": "o", "deep": "s"}


def main(*folders: str, picture: str) -> None:
    figure = Figure(figsize=(10.5, 3.8), layout="constrained")
    for axes, folder, (name, (kind, symbol)) in zip(figure.subplots(1, 3), folders, SCORED.items(), strict=True):
        study = fewave.open_study(folder)
        scored = [(key, found) for _, key, found in with_published(study.cases) if kind_of(key) == kind]
        for slip, marker in MARKERS.items():
            values = [found for key, found in scored if key.startswith(f"slips.{slip}.")]
            published, mean, low, high = (
                np.array([v[key] for v in values]) for key in ("published", "mean", "min", "max")
            )
            axes.errorbar(published, mean, [mean - low, high - mean], fmt=marker, ms=4, lw=0.7, label=slip)
        top = 1.05 * max(axes.get_xlim()[1], axes.get_ylim()[1])
        axes.plot([0, top], [0, top], color="grey", lw=0.8, zorder=0)
        axes.set(xlim=(0, top), ylim=(0, top), aspect="equal", title=f"{name}, {scored[0][1].count} signals")
        axes.set(xlabel=f"printed {symbol}", ylabel=f"computed {symbol}: mean and range")
    figure.axes[0].legend(loc="lower right", frameon=False)
    figure.savefig(picture, dpi=110)


if __name__ == "__main__":
    main(*sys.argv[1:-1], picture=sys.argv[-1])
