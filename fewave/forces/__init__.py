"""The forces on slip bodies, and χ."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fewave.forces.further import BodyForces

__all__ = ["BodyForces"]


def __getattr__(name: str) -> Any:
    if name != "BodyForces":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from fewave.forces.further import BodyForces

    return BodyForces
