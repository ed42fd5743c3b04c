"""The forces inside a body that is in equilibrium: tension, the line of thrust, and Borowicka's closure."""

import math

import numpy as np

from fewave.stability.methods.terms import Circle


def reinforcement_forces(slices: np.ndarray) -> np.ndarray:
    """The full strength of what crosses each base."""
    active, passive = (
        np.hypot(slices[f"{mode}_horizontal"], slices[f"{mode}_vertical"]) for mode in ("active", "passive")
    )
    return np.asarray(active + passive)


def thrust_heights(slices: np.ndarray) -> np.ndarray:
    """Of E above the base, on each slice's side towards the head. NaN where there is next to no force."""
    force, shear = slices["side_force"], slices["side_shear"]
    forces, shears = (values + np.r_[0, values[:-1]] for values in (force, shear))
    moments = np.cumsum((shears * slices["width"] - forces * slices["rise"]) / 2 - slices["moment"])
    return moments / np.where(np.abs(force) > 1e-4 * np.abs(force).max(), force, np.nan)


def tension_share(slices: np.ndarray) -> float:
    """Of the slices, those that are pulled by their neighbour, or whose base has a negative effective stress."""
    trace = 1e-6 * slices["weight"].sum()
    return float(
        np.mean((slices["side_force"] < -trace) | (slices["normal"] < slices["pore"] * slices["length"] - trace))
    )


def thrust_outside_share(slices: np.ndarray) -> float:
    """Of the sides between slices, those on which the line of thrust lies below the base or above the ground."""
    heights = thrust_heights(slices)[:-1]
    return float(np.mean((heights < 0) | (heights > slices["depth_right"][:-1]))) if len(heights) else 0.0


def closing_error(slices: np.ndarray, factor: float, circle: Circle) -> tuple[dict[str, float], np.ndarray]:
    """Borowicka's R, δ and FR (eq. 7 and 12), on a circle ΔM (eq. 18), and the forces n once eq. 15 has closed FR."""
    sin, cos, tan_phi = slices["sin"], slices["cos"], slices["tan_phi"]
    pressure = (slices["cohesion"] / tan_phi - slices["pore"]) * slices["length"]
    normal = slices["vertical"] * cos - slices["horizontal"] * sin + pressure
    driving, resisting = slices["vertical"] * sin + slices["horizontal"] * cos, normal * tan_phi / factor
    outward, downward = (slices["horizontal"] - pressure * sin).sum(), (slices["vertical"] + pressure * cos).sum()
    resultant, delta = math.hypot(outward, downward), math.atan2(outward, downward)
    error = float((driving - resisting) @ (sin * math.cos(delta) + cos * math.sin(delta)))
    scale = resultant / (resultant - error)
    moment = circle.radius * float(driving.sum() - scale * resisting.sum())
    values = {"resultant": resultant, "delta": math.degrees(delta), "closing_error": error, "residual_moment": moment}
    return values, scale * normal


def close_borowicka(slices: np.ndarray, factor: float, circle: Circle) -> dict[str, float]:
    """Set the forces on bases and sides so that the body is in equilibrium at Borowicka's factor, and give its errors.

    He takes up the moment that is left by three forces at the mobilised friction angle, and spreads them by eye. Here
    they are spread in proportion to n, with the least sum of squares. The sides carry each slice's own loads.
    """
    values, normal = closing_error(slices, factor, circle)
    sin, cos, friction = slices["sin"], slices["cos"], slices["tan_phi"] / factor
    pressure = (slices["cohesion"] / slices["tan_phi"] - slices["pore"]) * slices["length"]
    own_share = slices["weight"] / slices["weight"].sum()
    reinforcement = slices["active_horizontal"] + slices["passive_horizontal"] / factor
    inertia = (slices["horizontal"] - slices["thrust_beside"] - reinforcement).sum()
    slices["horizontal"] = inertia * own_share + slices["thrust"] + reinforcement
    loads = np.array([pressure * sin - slices["horizontal"], -pressure * cos - slices["vertical"]])
    reactions = np.array([friction * cos - sin, friction * sin + cos])  # for n = 1
    x, y = (np.array([slices["x"] - slices["x"].mean(), slices["y"] - slices["y"].mean()])) / slices["width"].sum()

    def with_moment(forces: np.ndarray) -> np.ndarray:
        return np.vstack([forces, x * forces[1] - y * forces[0]])

    left = (
        with_moment(loads + normal * reactions).sum(axis=1)
        + np.r_[0, 0, slices["moment"].sum()] / slices["width"].sum()
    )
    spread = np.sqrt(np.abs(normal))
    normal = normal - spread * np.linalg.lstsq(with_moment(reactions) * spread, left, rcond=None)[0]
    slices["normal"] = normal - pressure
    slices["side_force"], slices["side_shear"] = np.cumsum(loads + normal * reactions, axis=1)
    return values
