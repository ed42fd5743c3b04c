"""χ in all its variants, and the peaks at the points. Equation numbers are those of Triantafyllidis (2013)."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fewave.dynamics.excitation.ground_motion import GroundMotion
from fewave.dynamics.recording.bodies import SlipBody
from fewave.dynamics.recording.recorder import Channel, Recorder
from fewave.model.model import DEFAULT_GRAVITY

AT_REST = 1e-3  # m/s²: a body that stays below it has no peak to compare the two routes by


def towards(extremes: Any, direction: int) -> Any:
    """The peak in the direction −1 or +1, from the smallest and the largest value along the last axis."""
    return abs(np.asarray(extremes)[..., int(direction > 0)])[()]


def chi_of(force: Any, mass: Any, peak_acceleration: float) -> Any:
    """Eq. 29. Ground that does not move has no χ."""
    return force / (mass * peak_acceleration) if peak_acceleration > 0 else None


def design_values(chi: Any, chi_opposite: Any, base_pga: float, gravity: float) -> dict[str, float | None]:
    """The larger χ of both directions, and the seismic coefficient that it means. Without gravity, g is the earth's."""
    if chi is None or chi_opposite is None:
        return {"chi_design": None, "kh": None}
    design = float(max(chi, chi_opposite))
    return {"chi_design": design, "kh": design * base_pga / (gravity or DEFAULT_GRAVITY)}


def root_mean_square(times: np.ndarray, integral: np.ndarray, signal_duration: float) -> float:
    """Eq. 10 from the running `integral` of a square, over the window as long as the signal that gives the most."""
    window = min(signal_duration, times[-1])
    largest = max((np.interp(times + window, times, integral) - integral).max(), 0)
    return float(np.sqrt(largest / window)) if window else 0.0


def body_summary(
    extremes: tuple[float, float],
    rms: float,
    mass: float,
    toe: int,
    base_pga: float,
    points: Mapping[str, Mapping[str, float]],
    gravity: float = DEFAULT_GRAVITY,
) -> dict[str, Any]:
    """What the smallest, the largest and the rms value of F₁ [N/m] say of a body. `points` are their summaries."""
    forward, backward = float(towards(extremes, toe)), float(towards(extremes, -toe))

    def at_points(force: float, direction: int) -> dict[str, float | None]:
        key = "pga_positive" if direction > 0 else "pga_negative"
        return {name: chi_of(force, mass, point[key] * (base_pga > 0)) for name, point in points.items()}

    chi, chi_opposite = (chi_of(force, mass, base_pga) for force in (forward, backward))
    return {
        **design_values(chi, chi_opposite, base_pga, gravity),
        "mass": mass,
        "toe_direction": toe,
        "peak_force": forward,
        "peak_force_opposite": backward,
        "chi": chi,
        "chi_opposite": chi_opposite,
        "chi_rms": chi_of(rms, mass, base_pga),
        "chi_surface": at_points(forward, toe),
        "chi_surface_opposite": at_points(backward, -toe),
    }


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
    gravity: float,
) -> dict[str, Any]:
    """`history` gives the times and values of a channel."""
    toe, mass = body.toe_direction, body.mass
    base_pga = motion.horizontal.pga if motion.horizontal else 0.0

    def chi(force: float, peak_acceleration: float = base_pga) -> float | None:
        return chi_of(force, mass, peak_acceleration * (base_pga > 0))

    def chi_towards_toe(quantity: str) -> float | None:
        return chi(float(towards(recorder.extremes(("slips", name, quantity)), toe)))

    def rms(quantity: str) -> float:
        duration = motion.horizontal.duration if motion.horizontal else 0.0
        return root_mean_square(*history(("slips", name, quantity)), duration)

    peak, vertical_peak = (_peak(recorder, ("slips", name, quantity)) for quantity in ("force", "vertical_force"))
    at_points = {point: point_summary(recorder, point) for point in points}
    summary = {
        "area": body.area,
        **body_summary(
            recorder.extremes(("slips", name, "force")), rms("force_squared"), mass, toe, base_pga, at_points, gravity
        ),
        "chi_traction": chi_towards_toe("traction_force"),
        "chi_effective_stress": chi_towards_toe("effective_force"),
        "force_mismatch": _peak(recorder, ("slips", name, "route_difference"))
        / max(peak, 0 if base_pga else AT_REST * mass, 1e-300),
        "peak_vertical_force": vertical_peak,
        "chi_vertical": chi(vertical_peak, motion.vertical.pga) if motion.vertical else None,
    }
    if body.lamellae:  # eq. 2 and 11
        mean = np.mean([rms(f"lamella_{number}_squared") for number in range(len(body.lamellae))])
        summary["chi_rms_lamellae"] = chi(mass * float(mean))
    return summary
