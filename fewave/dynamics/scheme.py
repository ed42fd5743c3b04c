"""How a run is computed and recorded, beyond what its model says.

A stopped run goes on with the scheme that it began with. So a change to the mesh, the time step, the motion or the
recorded tables gets a field here, whose value in the released schemes is the behaviour before that change.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal


@dataclass(frozen=True)
class Scheme:
    grading: int  # the rule by which `mesh.max_frequency` sizes the elements
    mass: Literal["lumped", "corrected"]  # where the model leaves `mesh.mass` out
    limits_hourglass: bool  # whether the hourglass forces yield with the soil
    midpoint_rule: bool  # whether the rate laws take smooth steps with one evaluation
    revised_motion: bool  # the present excitation and default duration, or those of 0.2.0
    records_soil: bool  # whether the histories hold strain, stress and pore pressure
    compact_frames: bool  # whether the frames are packed, and hold the vertical motion too


# What wrote the checkpoints of formats 2 and 1, which do not name their scheme. These never change.
FORMAT_2 = Scheme(
    grading=2,
    mass="lumped",
    limits_hourglass=False,
    midpoint_rule=False,
    revised_motion=False,
    records_soil=False,
    compact_frames=False,
)
FORMAT_1 = replace(FORMAT_2, grading=1)

CURRENT = Scheme(
    grading=2,
    mass="corrected",
    limits_hourglass=True,
    midpoint_rule=True,
    revised_motion=True,
    records_soil=True,
    compact_frames=True,
)


def stored_scheme(values: Mapping[str, Any]) -> Scheme:
    """A field that was added since the values were stored has its value of format 2."""
    return replace(FORMAT_2, **values)
