"""The motion at the base of a site, and how long to follow it."""

from dataclasses import dataclass

import numpy as np

from constitutive import Moduli
from fewave.dynamics.excitation.deconvolution import Deconvolution, deconvolve
from fewave.dynamics.excitation.ground_motion import GroundMotion
from fewave.dynamics.site.resolution import vertical_at
from fewave.dynamics.site.site import Site
from fewave.dynamics.site.size_checks import check_duration


@dataclass(frozen=True)
class Excitation:
    motion: GroundMotion  # at the base
    deconvolution: Deconvolution | None
    scale: float  # of the given motion, by `base_pga`
    travel_time: float  # s, of shear waves from the base to the highest point
    delay: float  # s, from the time of the given signal to its arrival at the surface
    duration: float  # s, of the run


def excitation_of(site: Site, given: GroundMotion, moduli: Moduli, step: float) -> Excitation:
    """`moduli` are those at rest, and `step` is the first time step."""
    model, motion, deconvolution, scale = site.model, given, None, 1.0
    if model.motion is not None and model.motion.location == "surface":
        motion, deconvolution = deconvolve(site, given, moduli, step)
    if model.motion is not None and model.motion.base_pga is not None and motion.horizontal is not None:
        scale, motion = model.motion.base_pga / motion.horizontal.pga, motion.scaled_to(model.motion.base_pga)
    column = vertical_at(site, site.surface[np.argmax(site.surface[:, 1]), 0])
    travel_time = float((column.thickness / np.sqrt(moduli.shear / site.body.density)[column.cells]).sum())
    delay = travel_time if deconvolution is None else deconvolution.delay
    duration = model.time.duration or float(np.ceil(10 * (given.duration + delay + travel_time)) / 10)
    check_duration(model, duration, step)
    return Excitation(motion, deconvolution, scale, travel_time, delay, duration)
