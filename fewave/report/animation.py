"""The snapshots of a run as an animated GIF."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from fewave.base.folder import ANIMATION_MARK, atomic
from fewave.report.fields import DRAWN_WIDTH, Ground
from fewave.report.page import FIGURE_WIDTH
from fewave.report.panels import BLUE
from fewave.results.paraview import snapshot_times
from fewave.results.result import Result

MAX_FRAMES = 300
FRAME_TIME = 80  # ms
DPI = 100
FIELDS = {  # label, and the factor from SI
    "velocity": ("horizontal velocity [cm/s]", 100.0),
    "displacement": ("horizontal displacement relative to the base [cm]", 100.0),
    "excess_pore_pressure": ("excess pore pressure [kPa]", 1e-3),
}


def write_animation(result: Result, path: Path, field: str = "velocity") -> None:
    """Of more than MAX_FRAMES snapshots, every second or third is shown, and so on."""
    frames = _frames(result, field)
    with atomic(path) as temporary:
        next(frames).save(
            temporary, "GIF", save_all=True, append_images=frames, duration=FRAME_TIME, loop=0, comment=ANIMATION_MARK
        )


def _frames(result: Result, field: str) -> Iterator[Image.Image]:
    times, (label, factor), ground = snapshot_times(result), FIELDS[field], Ground(result)
    chosen = range(0, len(times), -(-len(times) // MAX_FRAMES))

    def values(number: int) -> np.ndarray:
        stored = result.array(f"snapshots/{field}", number)
        return factor * (stored[:, 0] if stored.ndim == 2 else stored)

    is_column = ground.model.analysis == "column"
    limit = max(float(np.percentile(abs(values(number)), 100 if is_column else 99)) for number in chosen) or 1.0
    figure = Figure(figsize=(FIGURE_WIDTH, 4.5 if is_column else DRAWN_WIDTH * ground.shape + 1.0), dpi=DPI)
    canvas, height = FigureCanvasAgg(figure), figure.get_figheight()
    axes = figure.add_axes((0.085, 0.55 / height, 0.82, 1 - 0.95 / height))
    axes.spines[["top", "right"]].set_visible(False)
    show = (_column if is_column else _section)(axes, ground, label, limit, field != "excess_pore_pressure")
    clock = axes.set_title("", loc="right", size=10, y=1)
    for number in chosen:
        show(values(number))
        clock.set_text(f"t = {times[number]:.3f} s")
        canvas.draw()
        picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        yield picture.quantize(method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)


def _section(axes: Axes, ground: Ground, label: str, limit: float, on_nodes: bool) -> Callable[[np.ndarray], None]:
    raster = ground.raster
    image = ground.draw_field(axes, np.zeros(raster.inside.shape), label, cmap="RdBu_r", vmin=-limit, vmax=limit)
    axes.set_xlabel("x [m]")
    return lambda values: image.set_data(raster.masked((raster.of_nodes if on_nodes else raster.of_cells)(values)))


def _column(axes: Axes, ground: Ground, label: str, limit: float, on_nodes: bool) -> Callable[[np.ndarray], None]:
    levels = ground.mesh.nodes[::2, 1] if on_nodes else ground.mesh.centroids[:, 1]
    (line,) = axes.plot(0 * levels, levels, color=BLUE)
    axes.set(xlim=(-1.05 * limit, 1.05 * limit), xlabel=label, ylabel="y [m]")
    return lambda values: line.set_xdata(values[::2] if on_nodes else values)
