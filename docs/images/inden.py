"""Draw inden.png from a run of the Inden example.

fewave run --example inden --set output.snapshot_interval=0.25 --set time.duration=9
python docs/images/inden.py inden-result
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import fewave
from fewave.chi.maps import chi_map
from fewave.report.chi_map import colour_steps, draw_face, marks_on
from fewave.report.fields import Ground
from fewave.report.images import png
from fewave.report.panels import BLUE, ORANGE, legend_above
from fewave.report.section import draw_points

SHOWN_TIME = 3.5  # s

result = fewave.open_result(sys.argv[1])
ground, figure = Ground(result), Figure(figsize=(9, 5.1))
waves = figure.add_axes((0.07, 0.58, 0.85, 0.38))
force, circles = figure.add_axes((0.07, 0.08, 0.42, 0.35)), figure.add_axes((0.58, 0.08, 0.34, 0.35))

times = result.array("snapshots/times")
shown = int(np.argmin(abs(times - SHOWN_TIME)))
velocity = 100 * result.array("snapshots/velocity", shown)[:, 0]
limit = np.percentile(abs(velocity), 99)
label = f"The Inden slope, {times[shown]:.1f} s into an earthquake: horizontal velocity [cm/s]"
ground.draw_field(waves, ground.raster.of_nodes(velocity), label, cmap="RdBu_r", vmin=-limit, vmax=limit)
waves.set_xlabel("x [m]")

lines = [
    (force.plot(result.times, result.histories[f"{name}.force"] / slip.mass, color=colour, linewidth=1.2)[0], name)
    for (name, slip), colour in zip(result.slips.items(), (ORANGE, BLUE), strict=True)
]
force.set(xlabel="t [s]", ylabel="F₁/m [m/s²]", xmargin=0)
force.set_title("Force on two slip bodies", loc="left", size=10)
legend_above(force, lines)

face = chi_map(result, 10_000).faces[0]
filled = draw_face(circles, face, 0, colour_steps(face.chi[..., 0]))
draw_points(circles, marks_on(face, ground.surface, ground.paths))
circles.set_title("χ of 10 000 circles from the same run", loc="left", size=10)
circles.set_ylabel("depth of the body [m]")
figure.colorbar(filled, cax=circles.inset_axes((1.03, 0, 0.038, 1)), format="%g").ax.tick_params(labelsize=9)

for axes in (waves, force, circles):
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=9)
Path(__file__).with_suffix(".png").write_bytes(png(figure))
