"""Figures with a fixed layout. Every run draws its report, and an automatic layout would double the time."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from fewave.report.page import FIGURE_WIDTH

BLUE, ORANGE, GREY = "#1f5c8b", "#d9730d", "#8a949e"


def panels(
    rows: int, columns: int, height: float, gap: float = 0.3, right: float = 1.0, **shared: Any
) -> tuple[Figure, np.ndarray]:
    """A page-wide grid of axes, each `height` inches high and `gap` above the next."""
    figure = Figure(figsize=(FIGURE_WIDTH, rows * height + (rows - 1) * gap))
    apart = 0.08 if shared.get("sharey") else 0.26
    margins = {"left": 0.075, "right": right, "bottom": 0, "top": 1, "hspace": gap / height, "wspace": apart}
    grid = figure.subplots(rows, columns, squeeze=False, gridspec_kw=margins, **shared)
    for axes in grid.flat:
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=9)
        axes.set_title("", y=1)  # a given place spares matplotlib the search for one
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    return figure, grid


def plain_logarithmic(axis: Axis) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(NullLocator())


def legend_above(axes: Axes, lines: Iterable[tuple[Line2D, str]], columns: int = 4) -> None:
    """Names are given apart from the lines, because labels lose those that start with an underscore."""
    handles, names = zip(*((line, f" {name:.40}") for line, name in lines), strict=True)
    place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
    axes.legend(handles, names, ncols=columns, frameon=False, fontsize=9, columnspacing=1.2, **place)
