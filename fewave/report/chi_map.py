"""The picture of a χ map."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

import meshes
from fewave.chi.maps import LEVEL_COLUMNS, ChiMap, FaceMap
from fewave.report.fields import slip_paths_of
from fewave.report.panels import BLUE, ORANGE, legend_above, panels
from fewave.report.section import INK, draw_points
from fewave.results.result import Result

SIGNS = ("χᵘ towards the toe", "χᵘ opposite")


def map_figure(result: Result, found: ChiMap, further: Mapping[str, np.ndarray] | None = None) -> Figure:
    """Named and `further` slips that start at the same toe are marked."""
    if found.levels is not None:
        return _profile(found.levels)
    figure, grid = panels(len(found.faces), 2, 2.7, gap=0.95, right=0.92, sharey="row")
    surface, paths = result.array("mesh/surface"), {**slip_paths_of(result), **(further or {})}
    for row, face in zip(grid, found.faces, strict=True):
        steps = colour_steps(face.chi)
        for sign, axes in enumerate(row):
            filled = draw_face(axes, face, sign, steps)
            draw_points(axes, marks_on(face, surface, paths))
        bar = figure.colorbar(filled, cax=row[1].inset_axes((1.03, 0, 0.035, 1)), ticks=steps, format="%g")
        bar.ax.tick_params(labelsize=9)
        row[0].set_ylabel("depth of the body [m]")
    return figure


def colour_steps(chi: np.ndarray) -> np.ndarray:
    """Round values that enclose all. Over a wide range they grow by like factors, as χ does towards the surface."""
    low, high = float(np.nanmin(chi)), float(np.nanmax(chi))
    if high < 4 * low or high < 1e-3:
        return np.asarray(MaxNLocator(12).tick_values(low, max(high, 1.01 * low + 1e-6)))
    rounded = np.outer(10.0 ** np.arange(-6, 6), [1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8]).ravel()
    first, last = max(int(np.searchsorted(rounded, low)) - 1, 0), int(np.searchsorted(rounded, high))
    stride = 1 + (last - first) // 22
    return rounded[first : last + stride : stride]


def draw_face(axes: Axes, face: FaceMap, sign: int, steps: np.ndarray) -> ContourSet:
    circles, (toe, crest) = face.circles, (face.face.toe[0], face.face.crest[0])
    exits = circles.exits[:, 0]
    chi = np.ma.masked_invalid(face.chi[..., sign].T)
    filled = axes.contourf(exits, circles.depths, chi, steps, cmap="YlOrRd", norm=BoundaryNorm(steps, 256))
    axes.contour(filled, colors=INK, linewidths=0.25)
    if exits.min() <= crest <= exits.max():
        axes.axvline(crest, color=INK, linewidth=0.7, linestyle=":")
        axes.annotate("crest", (crest, 0), (3, 3), ("data", "axes fraction"), "offset points", size=9)
    axes.set(ylim=(circles.depths[-1], 0), xlabel="x of the exit point [m]")
    axes.set_title(f"{SIGNS[sign]}; toe at x = {round(toe, 2) + 0:g} m", loc="left", size=10, y=1)
    return filled


def marks_on(face: FaceMap, surface: np.ndarray, paths: Mapping[str, np.ndarray]) -> dict[str, tuple[float, float]]:
    marks, circles = {}, face.circles
    for name, path in paths.items():
        start, end = path[:: -face.face.toe_direction][[0, -1], 0]
        x = np.union1d(path[:, 0], surface[:, 0].clip(path[0, 0], path[-1, 0]))
        depth = float((meshes.ground_level(surface, x) - np.interp(x, *path.T)).max())
        is_shown = circles.exits[:, 0].min() <= end <= circles.exits[:, 0].max() and depth <= circles.depths[-1]
        if is_shown and abs(start - circles.toe[0]) < 0.02 * abs(end - start):
            marks[name] = (float(end), depth)
    return marks


def _profile(rows: np.ndarray) -> Figure:
    figure, ((axes,),) = panels(1, 1, 2.8)
    column = dict(zip(LEVEL_COLUMNS, rows.T, strict=True))
    lines = [
        (axes.plot(column[key], column["depth"], color=colour)[0], name)
        for key, name, colour in (("chi", "towards −x", BLUE), ("chi_opposite", "towards +x", ORANGE))
    ]
    axes.set(xlim=(0, None), ylim=(column["depth"][-1], 0), xlabel="χᵘ", ylabel="depth of the slip level [m]")
    legend_above(axes, lines)
    return figure
