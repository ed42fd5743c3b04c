"""χ in all its variants, and the peaks at the points. Equation numbers are those of Triantafyllidis (2013)."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fewave.forces.bodies import SlipBody
from fewave.forces.recorder import Channel, Recorder
from fewave.site.motion import GroundMotion

AT_REST = 1e-3  # m/s²: a body that stays below it has no peak to compare the two routes by


def towards(extremes: tuple[float, float], direction: int) -> float:
    """The peak of a history in the direction −1 or +1."""
    return abs(extremes[1] if direction > 0 else extremes[0])


def _peak(recorder: Recorder, channel: Channel) -> float:
    return max(map(abs, recorder.extremes(channel)))


def point_summary(recorder: Recorder, name: str) -> dict[str, float]:
    lowest, highest = recorder.extremes(("points", name, "ax"))
    return {
        "pga": max(abs(lowest), highest),
        "pga_negative": abs(lowest),
        "pga_positive": highest,
        "pga_vertical": _peak(recorder, ("points", name, "ay")),
        "peak_displacement": _peak(recorder, ("points", name, "ux")),
        "final_displacement": recorder.final(("points", name, "ux")),
        "final_settlement": -recorder.final(("points", name, "uy")),
    }


def slip_summary(
    recorder: Recorder,
    name: str,
    body: SlipBody,
    points: list[str],
    motion: GroundMotion,
    history: Callable[[Channel], tuple[np.ndarray, np.ndarray]],
) -> dict[str, Any]:
    """`history` gives the times and values of a channel."""
    toe, mass = body.toe_direction, body.mass
    base_pga = motion.horizontal.pga if motion.horizontal else 0.0

    def force(quantity: str, direction: int) -> float:
        return towards(recorder.extremes(("slips", name, quantity)), direction)

    def chi(peak_force: float, peak_acceleration: float = base_pga) -> float | None:
        """Eq. 29."""
        return peak_force / (mass * peak_acceleration) if base_pga > 0 and peak_acceleration > 0 else None

    def chi_surface(direction: int) -> dict[str, float | None]:
        peaks = {point: towards(recorder.extremes(("points", point, "ax")), direction) for point in points}
        return {point: chi(force("force", direction), peak) for point, peak in peaks.items()}

    def rms(quantity: str) -> float:
        """Eq. 10, over the window as long as the signal that gives the largest value."""
        times, integral = history(("slips", name, quantity))
        window = min(motion.horizontal.duration if motion.horizontal else 0.0, times[-1])
        return (
            float(np.sqrt(max((np.interp(times + window, times, integral) - integral).max(), 0) / window))
            if window
            else 0.0
        )

    peak, vertical_peak = (_peak(recorder, ("slips", name, quantity)) for quantity in ("force", "vertical_force"))
    summary = {
        "area": body.area,
        "mass": mass,
        "toe_direction": toe,
        "peak_force": force("force", toe),
        "peak_force_opposite": force("force", -toe),
        "chi": chi(force("force", toe)),
        "chi_opposite": chi(force("force", -toe)),
        "chi_rms": chi(rms("force_squared")),
        "chi_surface": chi_surface(toe),
        "chi_surface_opposite": chi_surface(-toe),
        "chi_traction": chi(force("traction_force", toe)),
        "chi_effective_stress": chi(force("effective_force", toe)),
        "force_mismatch": _peak(recorder, ("slips", name, "route_difference"))
        / max(peak, 0 if base_pga else AT_REST * mass, 1e-300),
        "peak_vertical_force": vertical_peak,
        "chi_vertical": chi(vertical_peak, motion.vertical.pga) if motion.vertical else None,
    }
    if body.lamellae:  # eq. 2 and 11
        mean = np.mean([rms(f"lamella_{number}_squared") for number in range(len(body.lamellae))])
        summary["chi_rms_lamellae"] = chi(mass * float(mean))
    return summary
