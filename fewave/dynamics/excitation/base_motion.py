"""The motion at the base of a site, and how long to follow it."""

from dataclasses import dataclass, replace

import numpy as np

from constitutive import Moduli
from fewave.dynamics.excitation.deconvolution import Deconvolution, deconvolve
from fewave.dynamics.excitation.ground_motion import GroundMotion
from fewave.dynamics.premises import longest_travel_time, sufficient_duration
from fewave.dynamics.site.resolution import vertical_at
from fewave.dynamics.site.site import Site
from fewave.dynamics.site.size_checks import MAX_DURATION, check_duration
from fewave.solver.shaking import Shaking


@dataclass(frozen=True)
class Excitation:
    motion: GroundMotion  # at the base
    deconvolution: Deconvolution | None
    scale: float  # of the given motion, by `base_pga`
    travel_time: float  # s, the longest that shear waves need from the base to the surface
    duration: float  # s, of the run


def excitation_of(site: Site, given: GroundMotion, moduli: Moduli, shaking: Shaking) -> Excitation:
    """`moduli` are those at rest, and `shaking` has not begun."""
    model, motion, deconvolution, scale = site.model, given, None, 1.0
    if model.motion is not None and model.motion.location == "surface":
        motion, deconvolution = deconvolve(site, given, moduli, shaking)
    if model.motion is not None and model.motion.base_pga is not None and motion.horizontal is not None:
        vertical = model.motion.vertical
        keeps_vertical = site.scheme.revised_motion and vertical is not None and vertical.pga is not None
        scale, scaled = model.motion.base_pga / motion.horizontal.pga, motion.scaled_to(model.motion.base_pga)
        motion = replace(scaled, vertical=motion.vertical) if keeps_vertical else scaled
    speed = np.sqrt(moduli.shear / site.body.density)
    travel_time = longest_travel_time(site.mesh, speed.astype(np.float32))
    if (duration := model.time.duration) is None:
        column = vertical_at(site, site.surface[np.argmax(site.surface[:, 1]), 0])
        way_up = float((column.thickness / speed[column.cells]).sum())
        delay = way_up if deconvolution is None else deconvolution.delay
        duration = float(np.ceil(10 * (given.duration + delay + way_up)) / 10)
        if site.scheme.revised_motion and motion.horizontal is not None:
            duration = max(duration, min(sufficient_duration(motion.horizontal, travel_time), MAX_DURATION))
    check_duration(model, duration, shaking.clock.step)
    return Excitation(motion, deconvolution, scale, travel_time, duration)
