"""Each record and profile as it was read from its file, so that a wrong column or unit meets the eye."""

import textwrap
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fewave.model import Model
from fewave.report.histories import thinned
from fewave.report.page import FIGURE_WIDTH
from fewave.report.panels import BLUE
from signals import Signal

HEIGHT, GAP = 1.1, 1.0  # inches


def add_inputs(figure: Figure, model: Model, readings: Mapping[str, str], records: Mapping[str, Signal | None]) -> None:
    """A panel for each of the `readings` below what the figure holds. All are by their key in the model."""
    for number, (key, reading) in enumerate(readings.items(), 1):
        bottom, height = (inches / figure.get_figheight() for inches in (-number * (HEIGHT + GAP), HEIGHT))
        _draw(figure.add_axes((0.075, bottom, 0.925, height)), model, key, reading, records.get(key))


def inputs_figure(model: Model, readings: Mapping[str, str], records: Mapping[str, Signal | None]) -> Figure:
    figure = Figure(figsize=(FIGURE_WIDTH, len(readings) * (HEIGHT + GAP) - GAP))
    margins = {"left": 0.075, "right": 1, "bottom": 0, "top": 1, "hspace": GAP / HEIGHT}
    grid = figure.subplots(len(readings), squeeze=False, gridspec_kw=margins)[:, 0]
    for axes, (key, reading) in zip(grid, readings.items(), strict=True):
        _draw(axes, model, key, reading, records.get(key))
    return figure


def _draw(axes: Axes, model: Model, key: str, reading: str, record: Signal | None) -> None:
    if record is not None:
        axes.plot(*thinned(record.times, record.acceleration), color=BLUE, linewidth=0.6)
        axes.set(xlabel="t [s]", ylabel="a [m/s²]", xmargin=0)
    else:
        axes.plot(*np.transpose(getattr(model.section, key.rpartition(".")[2])), ".-", color=BLUE, markersize=3)
        axes.set(xlabel="x [m]", ylabel="y [m]")
    axes.set_title(textwrap.fill(f"{key}: {reading}", 125, max_lines=2), loc="left", size=9, y=1)
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=9)
