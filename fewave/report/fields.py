"""Pictures of the ground of a finished run, from what result.h5 holds: the section and its fields."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import LogLocator

import meshes
from fewave.model import Model
from fewave.report import section
from fewave.report.page import number
from fewave.report.panels import panels, plain_logarithmic
from fewave.report.raster import Raster
from fewave.results.result import Result
from fewave.section.water import Water, hydrostatic_water

PIXELS = 1100  # across a field
DRAWN_WIDTH = 7.6  # inches
SHAPES = (0.12, 0.5)  # height over width, between which a field is drawn to scale


class Field(NamedTuple):
    label: str
    values: np.ndarray
    on_nodes: bool
    colours: str
    norm: Normalize


class _StoredWater:
    """A seepage solution, as far as the run has kept it."""

    def __init__(self, result: Result) -> None:
        self._result = result

    def pressure_head(self, points: np.ndarray) -> np.ndarray:
        return meshes.Locator(self._result.mesh).interpolate(self._result.array("water/pressure_head"), points)

    def open_level(self, x: np.ndarray) -> np.ndarray:
        return np.interp(x, *self._result.array("water/open_level").T)


def slip_paths_of(result: Result) -> dict[str, np.ndarray]:
    """A column has none."""
    names = [] if result.summary["analysis"] == "column" else result.summary["slips"]
    return {name: result.array(f"slip_paths/{index}") for index, name in enumerate(names)}


class Ground:
    def __init__(self, result: Result) -> None:
        self.result, self.model, self.mesh = result, result.model, result.mesh
        self.surface, self.base = result.array("mesh/surface"), float(result.mesh.nodes[:, 1].min())
        self.paths = slip_paths_of(result)
        self.water: Water = _StoredWater(result) if self.model.uses_seepage else hydrostatic_water(self.model)
        width, height = np.ptp(self.mesh.nodes, axis=0)
        self.shape = float(np.clip(height / width, *SHAPES))
        self.exaggeration = float(self.shape * width / height)

    @cached_property
    def raster(self) -> Raster:
        return Raster(self.mesh, PIXELS, round(PIXELS * self.shape))

    def section_figure(self) -> Figure:
        model, mesh = self.model, self.mesh
        if model.analysis == "column":
            speed = self.result.field("shear_wave_speed")
            return column_figure(model, mesh.nodes[::2, 1], self.result.array("mesh/material"), speed)
        figure, axes = section.section_figure(self.surface, self.base)
        figure.set_layout_engine(None)
        figure.subplots_adjust(left=0.07, right=1)
        if model.mesh.file is None:
            section.draw_section(axes, model, legend=False)
        else:
            self._draw_materials(axes)
        draw_faint_mesh(axes, mesh)
        section.draw_water(axes, self.water, self.surface, self.base)
        section.draw_slips(axes, self.paths)
        section.draw_points(axes, model.points)
        section.style_axes(axes)
        section.add_legend(axes)
        return figure

    def _draw_materials(self, axes: Axes) -> None:
        material, colours = self.result.array("mesh/material"), section.SOIL_COLOURS
        pixels = self.raster.of_cells(material % len(colours))
        self.raster.show(axes, pixels, cmap=ListedColormap(colours), vmin=-0.5, vmax=len(colours) - 0.5)
        for index in np.unique(material):
            swatch = Rectangle((self.surface[0, 0], self.base), 0, 0, facecolor=colours[index % len(colours)])
            section.in_legend(axes.add_patch(swatch), list(self.model.materials)[index])
        axes.plot(*self.surface.T, color=section.INK, linewidth=1.2, zorder=3)

    def draw_field(self, axes: Axes, pixels: np.ndarray, label: str, **style: Any) -> Any:
        """With the surface, the lakes and the slip paths. Returns the image."""
        image = self.raster.show(axes, pixels, aspect=self.exaggeration, **style)
        left, right, bottom, top = image.get_extent()
        section.draw_lakes(axes, self.water, self.surface)
        axes.plot(*self.surface.T, color=section.INK, linewidth=0.9)
        for path in self.paths.values():
            axes.plot(*path.T, color=section.INK, linewidth=0.6)
        axes.set(xlim=(left, right), ylim=(bottom, top + 0.04 * (top - bottom)), ylabel="y [m]")
        axes.set_title(label, loc="left", size=10, y=1)
        bar = axes.figure.colorbar(image, cax=axes.inset_axes((1.012, 0, 0.015, 1)))
        bar.ax.tick_params(labelsize=9)
        if isinstance(image.norm, LogNorm):
            if np.ptp(np.log10(image.get_clim())) < 2:
                bar.locator = LogLocator(subs=(1, 2, 5))
            plain_logarithmic(bar.ax.yaxis)
        return image

    def fields_figure(self) -> Figure | None:
        fields = list(self._fields())
        if not fields:
            return None
        if self.model.analysis == "column":
            return self._profiles(fields)
        figure, grid = panels(len(fields), 1, DRAWN_WIDTH * self.shape * 1.04, gap=0.4, right=0.92, sharex=True)
        for axes, field in zip(grid[:, 0], fields, strict=True):
            pixels = (self.raster.of_nodes if field.on_nodes else self.raster.of_cells)(field.values)
            self.draw_field(axes, pixels, field.label, cmap=field.colours, norm=field.norm)
        grid[-1, 0].set_xlabel("x [m]")
        return figure

    def _profiles(self, fields: list[Field]) -> Figure:
        figure, grid = panels(1, len(fields), 3.0, sharey=True)
        levels = self.mesh.nodes[::2, 1]
        for axes, field in zip(grid[0], fields, strict=True):
            if field.on_nodes:
                axes.plot(field.values[::2], levels, color=section.INK)
            else:
                axes.stairs(field.values, levels, orientation="horizontal", baseline=None, color=section.INK)
            axes.set_xlabel(field.label.partition(", largest")[0].replace(" at the end", "\nat the end"))
        grid[0, 0].set_ylabel("y [m]")
        return figure

    def _fields(self) -> Iterator[Field]:
        """Those that are not zero throughout. Colours end where all but a few cells do; the label has the extreme."""
        stored = self.result.field
        displacement, strain = 100 * np.hypot(*stored("displacement").T), 100 * stored("peak_shear_strain")
        ratio, at_rest = stored("excess_pore_pressure_ratio"), stored("pore_pressure_at_rest") / 1e3
        for label, values, colours in (
            ("displacement at the end [cm]", displacement, "YlOrRd"),
            ("peak shear strain [%]", strain, "magma_r"),
            ("pore pressure at rest [kPa]", at_rest, "Blues"),
            ("excess pore pressure ratio at the end", ratio, "RdBu_r"),
        ):
            if (sizes := abs(values[abs(values) > 1e-12])).size:
                low, high = np.percentile(sizes, [2, 99.8])
                norm = Normalize(0, high)
                if values is strain:
                    norm, values = LogNorm(min(low, high / 10), high, clip=True), np.maximum(values, 1e-12)
                elif values is ratio:
                    norm = Normalize(-min(high, 1), min(high, 1))
                yield Field(
                    f"{label}, largest {number(values[abs(values).argmax()])}",
                    values,
                    values is displacement,
                    colours,
                    norm,
                )


def draw_faint_mesh(axes: Axes, mesh: meshes.Mesh) -> None:
    """A fine mesh must not hide the zones."""
    section.draw_mesh(axes, mesh.nodes, mesh.cells)
    axes.lines[-1].set_alpha(float(np.clip(5000 / len(mesh.cells), 0.4, 1)))


def column_figure(model: Model, levels: np.ndarray, material: np.ndarray, speed: np.ndarray) -> Figure:
    """The layers of a column with its elements, water, slips and points, beside the shear-wave speed."""
    figure, ((soil, beside),) = panels(1, 2, 3.4, sharey=True, width_ratios=[1, 2])
    starts = np.flatnonzero(np.diff(material, prepend=-1))
    for start, end in zip(starts, [*starts[1:], len(material)], strict=True):
        colour = section.SOIL_COLOURS[material[start] % len(section.SOIL_COLOURS)]
        layer = soil.axhspan(levels[start], levels[end], facecolor=colour, edgecolor="#6b6257", linewidth=0.5)
        if material[start] not in material[:start]:
            section.in_legend(layer, list(model.materials)[material[start]])
    soil.hlines(levels, 0, 0.15, color="#4a4a4a", linewidth=0.3)
    if (table := model.section.water_level) is not None and table > levels[0]:
        section.in_legend(soil.axhline(table, color=section.WATER), "water level")
    section.draw_slips(soil, {name: np.array([[0, s.level], [1, s.level]]) for name, s in model.slips.items()})
    section.draw_points(soil, {name: (0.55, y) for name, (_, y) in model.points.items()})
    soil.set(xlim=(0, 1), xticks=[], ylabel="y [m]")
    section.add_legend(soil)
    beside.stairs(speed, levels, orientation="horizontal", baseline=None, color=section.INK)
    beside.set(xlim=(0, 1.05 * speed.max()), xlabel="shear-wave speed at rest [m/s]")
    return figure
