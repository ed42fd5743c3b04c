"""Whether it matters that a water level opens the section's vertical end."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fewave.base.errors import ComputationError, InputError
from fewave.seepage.flow import Flow
from fewave.seepage.problem import Problem
from fewave.seepage.steady import steady_flow
from fewave.seepage.triangles import Part

NOTABLE = 0.05  # of the discharge, and of the head difference


def open_end_warnings(problem: Problem, flow: Flow, surface: np.ndarray) -> Iterator[str]:
    """Of each end under open water that would change the heads if it were closed, unless the model has decided."""
    if problem.settings.closed_ends is not None or not flow.discharge:
        return
    mesh, lakes = flow.mesh, problem.lakes
    for part, level, top in ((Part.LEFT, lakes.left_level, surface[0]), (Part.RIGHT, lakes.right_level, surface[-1])):
        nodes, side = np.unique(mesh.rim[mesh.part == part]), part.name.lower()
        is_flooded = level is not None and top[1] - flow.noise <= level < np.inf and top[1] < surface[:, 1].max()
        if not is_flooded or np.abs(flow.outflow[nodes].sum()) < NOTABLE * flow.discharge:
            continue
        closed = replace(problem, settings=problem.settings.model_copy(update={"closed_ends": (side,)}))
        try:
            change = (steady_flow(closed, mesh, flow.continued_head).head - flow.head)[flow.wet]
        except (ComputationError, InputError):
            change = np.array([np.inf])
        if np.abs(change).max() > NOTABLE * flow.head_difference:
            largest = change[np.abs(change).argmax()]
            effect = f"the heads would {'rise' if largest > 0 else 'fall'} by up to {abs(largest):.2g} m"
            yield (
                f"seepage.{side}_level also opens the section's vertical end, which matters here: if it were closed, "
                f"{effect if np.isfinite(largest) else 'the flow would be another'}. Widen the section, or set "
                f'seepage.closed_ends = ["{side}"], or [] if the ground is drained or fed there'
            )
