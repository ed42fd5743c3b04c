"""The picture of docs/charts.md: the chart, with Tabelle 13 and the computed Inden slope in it.

python benchmarks/charts/plot.py charts-result inden-design-result docs/images/chart.png
"""

import sys

import numpy as np

import fewave
from fewave.study.chart import VARIABLES, factor

CASE, HEIGHT = "rock spectrum, empty lake", 177
ROCK, SURFACE = 0.8, 1.06  # m/s²: the report's peaks for 500 years
BODIES = {"shallow": (0.25, 37), "deep": (0.10, 69)}  # χ° of Tabelle 13, and the thickness in m


def main(charts: str, inden: str, picture: str) -> None:
    study, runs = fewave.open_study(charts), [run for run in fewave.open_study(inden).records if run.case == CASE]
    figure, fit = fewave.figures(study)["chart"], study.chart["fit"]
    axes = figure.axes[0]
    for name, (printed, thickness) in BODIES.items():
        ratio = np.mean([run.quantities[f"slips.{name}.period"] / run.quantities["mean_period"] for run in runs])
        computed = np.exp(np.mean([np.log(run.quantities[f"slips.{name}.chi_design"]) for run in runs]))
        place = (ratio, ROCK / 9.81, thickness / HEIGHT)
        by_period, *others = (factor(fit, each, np.array(at)) for each, at in zip(VARIABLES, place, strict=True))
        mean, on_rock = np.exp(fit["constant"]) * by_period * np.prod(others), printed * SURFACE / ROCK
        print(f"{name}: Ts/Tm {ratio:.1f}; Tabelle 13 {on_rock:.2f}, Inden {computed:.2f}, chart {mean:.2f}")
        axes.plot(ratio, on_rock / np.prod(others), "k*", markersize=13, label="Tabelle 13")
        axes.plot(ratio, computed / np.prod(others), "kD", markerfacecolor="white", label="Inden, computed")
    above = axes.get_legend()
    axes.legend(handles=axes.lines[-2:], loc="lower left", frameon=False)
    axes.add_artist(above).set_clip_on(False)
    figure.savefig(picture, dpi=110)


if __name__ == "__main__":
    main(*sys.argv[1:])
