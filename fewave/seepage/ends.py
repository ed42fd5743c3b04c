"""Whether it matters that a water level opens the section's vertical end."""

from collections.abc import Iterator

import numpy as np

from fewave.seepage.flow import Flow
from fewave.seepage.problem import Problem
from fewave.seepage.triangles import Part

NOTABLE = 0.05  # of the head difference


def open_end_warnings(problem: Problem, flow: Flow, surface: np.ndarray) -> Iterator[str]:
    """Of each end under open water that would change the heads if it were closed, unless the model has decided."""
    if problem.settings.closed_ends is not None or not flow.discharge:
        return
    lakes = problem.lakes
    for part, level, top in ((Part.LEFT, lakes.left_level, surface[0]), (Part.RIGHT, lakes.right_level, surface[-1])):
        if level is None or level < top[1] - flow.noise or top[1] >= surface[:, 1].max():
            continue  # the end is all that this level acts on
        change, side = _change_by_closing(flow, part), part.name.lower()
        if abs(largest := change[np.abs(change).argmax()]) > NOTABLE * flow.head_difference:
            yield (
                f"seepage.{side}_level also opens the section's vertical end, which matters here: if it were closed, "
                f"the heads would {'rise' if largest > 0 else 'fall'} by up to about {abs(largest):.2g} m. Widen the "
                f'section, or set seepage.closed_ends = ["{side}"], or [] if the ground is drained or fed there'
            )


def _change_by_closing(flow: Flow, part: Part) -> np.ndarray:
    """Of the heads, with the free surface and the seepage faces held where they are, which makes it linear."""
    mesh, network = flow.mesh, flow.network
    is_released = np.zeros(len(mesh.nodes), bool)
    is_released[mesh.rim[mesh.part == part]] = True
    is_released[mesh.rim[mesh.part == Part.SURFACE]] = False
    free = flow.wet & (~flow.held | (is_released & (flow.conditions.drain < 0)))
    return network.correction(network.conductance, network.conductance, free, network.surplus(flow.flows))
