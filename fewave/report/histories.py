"""Pictures of what a run has recorded in time: the signal, F₁, the surface's motion and the energies."""

from itertools import cycle

import numpy as np
from matplotlib.figure import Figure

import signals
from fewave.report.panels import BLUE, GREY, ORANGE, legend_above, panels, plain_logarithmic
from fewave.report.section import INK, SLIP_COLOURS
from fewave.results.result import Columns, Result
from signals import Signal

MAX_SAMPLES = 8000  # of one line
MAX_LINES = 6  # slips or points that are drawn; the tables hold all
ROWS_AT_ONCE = 100_000
RECEIVED = {"base": "from the base", "sides": "from the sides"}  # the other energies say where it has gone
ENERGY_COLOURS = (BLUE, "#6fb1de", ORANGE, "#1b7837", "#7b3294", GREY, "#c0392b")


def thinned(times: np.ndarray, values: np.ndarray, samples: int = MAX_SAMPLES) -> tuple[np.ndarray, np.ndarray]:
    """A line that looks the same in print: the lowest and the highest value of each stretch."""
    if len(times) <= samples:
        return times, values
    starts = np.linspace(0, len(times), samples // 2, endpoint=False).astype(int)
    extremes = np.stack([np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)], axis=1)
    return np.repeat(times[starts], 2), extremes.reshape(-1, *values.shape[1:])


def read_histories(result: Result) -> dict[str, np.ndarray]:
    """All columns, thinned a block at a time."""
    with result.opened() as file:
        table = file["histories"]
        starts = range(0, len(table), ROWS_AT_ONCE)
        blocks = (table[start : start + ROWS_AT_ONCE] for start in starts)
        parts = [thinned(block[:, 0], block, max(MAX_SAMPLES // len(starts), 2)) for block in blocks]
    times, values = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    return dict(zip(result.histories, values.T, strict=True)) | {"time": times}


def signal_figure(result: Result) -> tuple[Figure, str]:
    """And its caption."""
    motion, given, base = result.model.motion, result.signal("given"), result.signal("base")
    assert motion is not None and given is not None and base is not None
    shown = [(base, "outcrop" if result.summary["base_motion"] == "outcrop" else "base", BLUE)]
    if target := result.summary.get("deconvolution"):
        shown.append((given.scaled(target["target_pga"] / given.pga) if given.pga else given, "surface", ORANGE))
    matched = shown[-1][0]
    if (vertical := result.signal("base_vertical")) is not None:
        shown.append((vertical, "vertical", GREY))
    figure, ((in_time, spectrum),) = panels(1, 2, 2.0, width_ratios=[3, 2])
    frequencies, lines = _frequencies(base), []
    for order, (signal, name, colour) in enumerate(shown):
        in_time.plot(*thinned(signal.times, signal.acceleration), color=colour, linewidth=0.7, zorder=9 - order)
        lines.append((spectrum.plot(frequencies, signals.response_spectrum(signal, 1 / frequencies), colour)[0], name))
    caption = "The signal and its response spectrum for 5 % damping. The dotted line is the resolved frequency."
    if motion.spectrum is not None:
        try:
            wanted = signals.design_spectrum(motion.spectrum).at(frequencies, matched.pga)
            lines.append((spectrum.plot(frequencies, wanted, "--", color=INK, linewidth=1)[0], "target"))
        except signals.SignalError:
            caption += f" The target spectrum {motion.spectrum} can no longer be read."
    spectrum.axvline(result.summary["resolved_frequency"], color=GREY, linestyle=":")
    in_time.set(xlabel="t [s]", ylabel="a [m/s²]", xmargin=0)
    spectrum.set(xscale="log", xlim=frequencies[[0, -1]], ylim=(0, None), xlabel="f [Hz]", ylabel="Sa [m/s²]")
    plain_logarithmic(spectrum.xaxis)
    legend_above(spectrum, lines)
    return figure, caption


def _frequencies(signal: Signal) -> np.ndarray:
    """Fewer for a long signal, whose every ordinate is costly."""
    count = int(np.clip(1e6 / len(signal.acceleration), 16, 90))
    return np.geomspace(min(0.1, 0.01 / signal.dt), min(max(100.0, 20 / signal.duration), 0.5 / signal.dt), count)


def force_figure(result: Result, histories: dict[str, np.ndarray]) -> Figure:
    slips = list(result.summary["slips"].items())[:MAX_LINES]
    figure, grid = panels(len(slips), 1, 1.45, gap=0.4, sharex=True)
    times = histories["time"]
    for axes, (name, slip) in zip(grid[:, 0], slips, strict=True):
        unit, size = ("MN/m", 1e6) if slip["peak_force"] > 1e6 else ("kN/m", 1e3)
        (volume,) = axes.plot(times, histories[f"{name}.force"] / size, color=BLUE, linewidth=1.1)
        (traction,) = axes.plot(times, histories[f"{name}.traction_force"] / size, "--", color=ORANGE, linewidth=0.8)
        peak = axes.axhline(slip["toe_direction"] * slip["peak_force"] / size, color=GREY, linewidth=0.8, linestyle=":")
        axes.set(ylabel=f"F₁ [{unit}]", xmargin=0)
        axes.set_title(f"{name:.30}", loc="left", size=10, y=1)
        if axes is grid[0, 0]:
            legend_above(axes, [(volume, "volume integral"), (traction, "traction"), (peak, "peak towards the toe")])
    grid[-1, 0].set_xlabel("t [s]")
    return figure


def surface_figure(result: Result) -> Figure:
    """Peaks along the ground, over its outline."""
    figure, ((axes,),) = panels(1, 1, 1.8)
    points, peaks = result.array("surface/points"), result.array("surface/pga")
    order, surface = np.argsort(points[:, 0], kind="stable"), result.array("mesh/surface")
    outline = 0.03 + 0.25 * (surface[:, 1] - surface[:, 1].min()) / (np.ptp(surface[:, 1]) or 1)
    axes.fill_between(surface[:, 0], 0, outline, transform=axes.get_xaxis_transform(), color="#e6d5ae", linewidth=0)
    (along,) = axes.plot(points[order, 0], peaks[order], ".-", color=BLUE, linewidth=1, markersize=3)
    base = axes.axhline(result.summary["base_pga"], color=GREY, linestyle="--", linewidth=1)
    axes.set(xlabel="x [m]", ylabel="peak a [m/s²]", xmargin=0, ylim=(0, 1.1 * max(*peaks, result.summary["base_pga"])))
    legend_above(axes, [(along, "at the surface"), (base, "reference peak")])
    return figure


def point_figure(result: Result, histories: dict[str, np.ndarray]) -> Figure:
    figure, ((shaking, moving),) = panels(1, 2, 1.7)
    times, lines = histories["time"], []
    for name, colour in zip(list(result.summary["points"])[:MAX_LINES], (BLUE, *SLIP_COLOURS), strict=False):
        shaking.plot(times, histories[f"{name}.ax"], color=colour, linewidth=0.6)
        lines.append((moving.plot(times, 100 * histories[f"{name}.ux"], color=colour, linewidth=1)[0], f"{name:.16}"))
    shaking.set(xlabel="t [s]", ylabel="a [m/s²]", xmargin=0)
    moving.set(xlabel="t [s]", ylabel="u [cm]", xmargin=0)
    legend_above(moving, lines, MAX_LINES)
    return figure


def energy_figure(energy: Columns) -> Figure:
    figure, ((axes,),) = panels(1, 1, 1.9)
    times = np.append(0, energy["time"])
    parts = {name: np.append(0, energy[name]) / 1e3 for name in energy if name != "time"}
    parts["imbalance"] = sum(values if name in RECEIVED else -values for name, values in parts.items())
    lines = [
        (axes.plot(*thinned(times, values), color=colour, linewidth=1.2)[0], RECEIVED.get(name, name))
        for (name, values), colour in zip(parts.items(), cycle(ENERGY_COLOURS))
        if values.any() or name == "imbalance"
    ]
    axes.set(xlabel="t [s]", ylabel="energy [kJ/m]", xmargin=0)
    legend_above(axes, lines, 7)
    return figure
