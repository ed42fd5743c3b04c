"""The motion of a sliding block, and the report of one on a record alone."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fewave.report.page import Page, new_figure
from fewave.report.section import INK, SLIP_COLOURS
from fewave.stability.methods.newmark import Sliding


def block_page(summary: Mapping[str, Any], histories: Mapping[str, Sliding]) -> Page:
    page = Page("Sliding block", summary["file"] or "")
    page.warnings(summary["warnings"])
    page.table(["polarity", "permanent displacement [m]"], [(name, summary[name]) for name in histories])
    page.figure(
        "sliding",
        sliding_figure(histories),
        "In the normal polarity the block slides downhill where the record exceeds +ky·g.",
    )
    return page


def sliding_figure(histories: Mapping[str, Sliding]) -> Figure:
    figure = new_figure(5.2)
    driving, velocity, displacement = figure.subplots(3, sharex=True)
    first = next(iter(histories.values()))
    driving.plot(first.times, first.driving, color=INK, linewidth=0.8)
    for (name, sliding), colour, sign in zip(histories.items(), SLIP_COLOURS, (1, -1), strict=False):
        for threshold in (sliding.downhill, -sliding.uphill):
            if math.isfinite(threshold) and abs(threshold) < 3 * np.abs(first.driving).max():
                driving.axhline(sign * threshold, color=colour, linestyle="--", linewidth=1)
        velocity.plot(sliding.times, sliding.velocity, color=colour, linewidth=1)
        displacement.plot(sliding.times, sliding.displacement, color=colour, label=name)
    driving.set_ylabel("driving and yield\nacceleration [m/s²]")
    velocity.set_ylabel("velocity [m/s]")
    displacement.set(xlabel="time [s]", ylabel="displacement [m]")
    if len(histories) > 1:
        displacement.legend(frameon=False)
    return figure
