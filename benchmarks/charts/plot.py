"""The picture of docs/charts.md: the chart, with Tabelle 13 and the computed Inden slope in it.

python benchmarks/charts/plot.py charts-result inden-design-result docs/images/chart.png
"""

import sys

import numpy as np

import fewave
from fewave.model.model import DEFAULT_GRAVITY
from fewave.study.chart import VARIABLES, factor, mean_chi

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
        body = {"period_ratio": ratio, "pga": ROCK / DEFAULT_GRAVITY, "thickness": thickness / HEIGHT}
        mean, on_rock = mean_chi(fit, body), printed * SURFACE / ROCK
        other_factors = np.prod([factor(fit, each, body[each.column]) for each in VARIABLES[1:]])
        print(f"{name}: Ts/Tm {ratio:.1f}; Tabelle 13 {on_rock:.2f}, Inden {computed:.2f}, chart {mean:.2f}")
        axes.plot(ratio, on_rock / other_factors, "k*", markersize=13, label="Tabelle 13")
        axes.plot(ratio, computed / other_factors, "kD", markerfacecolor="white", label="Inden, computed")
    above = axes.get_legend()
    axes.legend(handles=axes.lines[-2:], loc="lower left", frameon=False)
    axes.add_artist(above).set_clip_on(False)
    figure.savefig(picture, dpi=110)


if __name__ == "__main__":
    main(*sys.argv[1:])
