"""The public home of `BodyForces`: the force on any slip body, from a finished run."""

from fewave.chi.body_forces import BodyForces

__all__ = ["BodyForces"]
