"""Drawing a section on an Axes: zones, mesh, water, slip paths and points. Each part adds itself to `add_legend`."""

from collections.abc import Mapping, Sequence

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from fewave.model import Model
from fewave.report.page import FIGURE_WIDTH, new_figure
from fewave.section.meshing import MeshedSection
from fewave.section.water import Water
from fewave.seepage.lakes import OpenWater

SOIL_COLOURS = ("#e6d5ae", "#c2a582", "#bfcba3", "#d9b3a0", "#b9b6ae", "#efe6a8", "#a9b89e", "#cdbfd2")
SLIP_COLOURS = ("#c0392b", "#7b3294", "#d9730d", "#1b7837", "#c51b7d", "#4d4d4d")
INK, WATER, LAKE = "#1d2630", "#1f6fb2", "#cfe5f5"
MAX_DRAWN_CELLS = 40_000  # more would print as solid grey
_LEGEND = "legend:"  # marks an artist's id; labels would lose names that start with an underscore


def section_figure(surface: np.ndarray, base: float) -> tuple[Figure, Axes]:
    """A page-wide figure as high as the section needs."""
    shape = (surface[:, 1].max() - base) / np.ptp(surface[:, 0])
    figure = new_figure(float(np.clip(1.1 * FIGURE_WIDTH * shape + 1.0, 2.4, 6.0)))
    return figure, figure.add_subplot()


def draw_section(
    axes: Axes,
    model: Model,
    section: MeshedSection | None = None,
    *,
    mesh: bool = False,
    water: Water | None = None,
    slips: Mapping[str, np.ndarray] | None = None,
    points: Mapping[str, Sequence[float]] | None = None,
    legend: bool = True,
) -> None:
    """Draw the ground to scale. `section` is needed for a mesh file and for `mesh`; `slips` are (k, 2) paths."""
    surface = np.array(model.section.surface) if section is None else section.surface
    if section is not None and (model.mesh.file is not None or mesh):
        for index, name in enumerate(model.materials):
            _fill(axes, cell_outline(section.mesh.nodes, section.mesh.cells[section.material == index]), index, name)
        if mesh:
            draw_mesh(axes, section.mesh.nodes, section.mesh.cells)
    else:
        _draw_zones(axes, model, surface)
    axes.plot(*surface.T, color=INK, linewidth=1.2, zorder=3)
    if water is not None:
        draw_water(axes, water, surface, section.base if section is not None else model.section.base or 0.0)
    draw_slips(axes, slips or {})
    draw_points(axes, points or {})
    style_axes(axes)
    if legend:
        add_legend(axes)


def style_axes(axes: Axes) -> None:
    axes.set(aspect="equal", xlabel="x [m]", ylabel="y [m]")
    axes.use_sticky_edges = False
    axes.margins(0.02, 0.06)
    axes.autoscale_view()
    axes.spines[["top", "right"]].set_visible(False)


def in_legend(artist: Artist, name: str) -> None:
    artist.set_gid(_LEGEND + name)


def add_legend(axes: Axes) -> None:
    """A legend above the drawing, of all that has a label or was marked by `in_legend`."""
    entries = [
        (artist, gid.removeprefix(_LEGEND))
        for artist in axes.get_children()
        if (gid := artist.get_gid() or "").startswith(_LEGEND)
    ]
    entries += zip(*axes.get_legend_handles_labels(), strict=True)
    if entries:
        handles = [artist for artist, _ in entries]
        names = [f" {name:.60}" for _, name in entries]
        columns = int(np.clip(110 // (max(map(len, names)) + 8), 1, 6))
        legend = axes.legend(
            handles,
            names,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            borderaxespad=0.9,
            ncols=columns,
            frameon=False,
            fontsize=9,
        )
        for text in legend.get_texts():
            text.set_parse_math(False)


def _draw_zones(axes: Axes, model: Model, surface: np.ndarray) -> None:
    left, right, base = surface[0, 0], surface[-1, 0], model.section.base
    uncovered = shapely.make_valid(shapely.Polygon([*surface, (right, base), (left, base)]))
    parts: dict[str, list[shapely.Geometry]] = {name: [] for name in model.materials}
    for zone in reversed(model.layers):
        shape = uncovered
        if zone.polygon is not None:
            shape = shapely.make_valid(shapely.Polygon(zone.polygon))
        elif zone.below is not None and base is not None:
            shape = shapely.box(left, min(base, zone.below) - 1, right, zone.below)
        parts[zone.material].append(uncovered & shape)
        uncovered -= shape
    for index, (name, shapes) in enumerate(parts.items()):
        pieces = shapely.get_parts(shapely.get_parts(shapely.union_all(shapes)))
        polygons = [shapely.geometry.polygon.orient(piece) for piece in pieces if piece.area > 0]
        rings = [Path(shapely.get_coordinates(ring), closed=True) for ring in shapely.get_rings(polygons or None)]
        _fill(axes, Path.make_compound_path(*rings), index, name)


def _fill(axes: Axes, outline: Path, index: int, name: str) -> None:
    if len(outline):
        patch = PathPatch(outline, facecolor=SOIL_COLOURS[index % len(SOIL_COLOURS)], edgecolor="#6b6257", lw=0.5)
        in_legend(axes.add_patch(patch), name)


def cell_outline(nodes: np.ndarray, cells: np.ndarray) -> Path:
    """The closed outline, holes included, of cells that all run the same way round."""
    start, end = cells.astype(np.int64).ravel(), np.roll(cells, -1, axis=1).astype(np.int64).ravel()
    outer = ~np.isin(start * len(nodes) + end, end * len(nodes) + start)
    following: dict[int, list[int]] = {}
    for first, second in zip(start[outer].tolist(), end[outer].tolist(), strict=True):
        following.setdefault(first, []).append(second)
    rings = []
    for first, onward in following.items():
        ring = [first]
        while onward:
            ring.append(onward.pop())
            onward = following.get(ring[-1], [])
        if len(ring) > 1:
            rings.append(Path(nodes[ring], closed=True))
    return Path.make_compound_path(*rings)


def draw_mesh(axes: Axes, nodes: np.ndarray, cells: np.ndarray) -> None:
    """Draw the cells; of a mesh too fine to print, only a window at the middle of its top."""
    shown = cells
    if len(cells) > MAX_DRAWN_CELLS:
        corner = nodes[cells[:, 0]]
        distance = np.abs(corner - [np.median(corner[:, 0]), corner[:, 1].max()]).max(axis=1)
        shown = cells[np.argpartition(distance, MAX_DRAWN_CELLS // 4)[: MAX_DRAWN_CELLS // 4]]
    rings = np.full((len(shown), cells.shape[1] + 2, 2), np.nan)
    rings[:, :-1] = nodes[np.column_stack([shown, shown[:, 0]])]
    width = float(np.clip(12 / np.sqrt(len(cells)), 0.08, 0.4))
    (line,) = axes.plot(*rings.reshape(-1, 2).T, color="#4a4a4a", linewidth=width, zorder=2)
    if len(shown) < len(cells):
        in_legend(line, "part of the mesh")


def draw_lakes(axes: Axes, water: Water | OpenWater, surface: np.ndarray) -> None:
    x = np.linspace(surface[0, 0], surface[-1, 0], 2000)
    ground, level = np.interp(x, *surface.T), water.open_level(x)
    if (flooded := level > ground + 1e-6).any():
        lake = axes.fill_between(x, ground, np.maximum(level, ground), where=flooded.tolist(), color=LAKE, lw=0)
        in_legend(lake, "open water")
        axes.plot(x, np.where(flooded, level, np.nan), color=WATER, linewidth=1.0)


def draw_water(axes: Axes, water: Water, surface: np.ndarray, base: float) -> None:
    """Open water, and the water table as the line of zero pore pressure."""
    draw_lakes(axes, water, surface)
    x = np.linspace(surface[0, 0], surface[-1, 0], 400)
    y = base + np.linspace(0, 1, 120)[:, None] * (np.interp(x, *surface.T) - base)
    x = np.broadcast_to(x, y.shape)
    head = water.pressure_head(np.column_stack([x.ravel(), y.ravel()])).reshape(y.shape)
    if head.min() < 0 < head.max():
        axes.contour(x, y, head, [0.0], colors=WATER, linewidths=1.3, zorder=3)
        in_legend(axes.plot([], [], color=WATER, linewidth=1.3)[0], "water table")


def draw_slips(axes: Axes, slips: Mapping[str, np.ndarray]) -> None:
    for index, (name, path) in enumerate(slips.items()):
        colour = SLIP_COLOURS[index % len(SLIP_COLOURS)]
        in_legend(axes.plot(*np.transpose(path), color=colour, linewidth=1.6, zorder=4)[0], name)


def draw_points(axes: Axes, points: Mapping[str, Sequence[float]]) -> None:
    for name, (x, y) in points.items():
        axes.plot(x, y, "o", color=INK, markerfacecolor="white", markersize=5, zorder=5, clip_on=False)
        axes.annotate(f"{name:.40}", (x, y), (0, 5), textcoords="offset points", ha="center", size=9, parse_math=False)
