"""What the pseudo-static method presumes of a run: no liquefaction, and a duration that holds the response's peak.

All is found from the arrays of result.h5, so a stored run of any age is judged as a new one is.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

import meshes
from constitutive.laws.iwan import Iwan
from fewave.dynamics.site.resolution import share_above
from fewave.dynamics.site.saturation import wet_shares
from fewave.model import Material, Model
from fewave.section.verticals import pieces_of
from signals import Signal

LIQUEFACTION_RATIO = 0.8
MOBILE_RATIO, MOBILE_STRAIN = 0.5, 0.01  # hypoplastic sand cycles on at such a ratio where real sand has liquefied
COMPACTING_STRAIN = 3e-4  # three times the threshold strain of sand
LEAST_PLASTICITY, LEAST_COHESION = 7.0, 5e3  # % and Pa, from which a soil counts as a clay
FEW = 0.01  # of the elements of a soil
LATE_SHARE = 0.05  # of the signal's energy, which may come after its strong part
LOST_SHARE = 0.2  # of a record's energy, that may be cut off or resampled away
GROWTH = 1.02  # a late peak that exceeds all before it by less is the ringing of undamped ground
DYING = 0.5  # of the peak: a response below it has passed
SOFTEST_ROCK = 0.5  # of the impedance of the ground on it
VERTICALS = 24

Arrays = Callable[[str], np.ndarray]  # gives an array of result.h5 by its name, as `Result.array` does


class Liquefaction(NamedTuple):
    cells: np.ndarray  # of the stored mesh, the deepest first
    peak_ratio: float  # of the excess pore pressure to the vertical effective stress at rest; NaN if it is unknown
    statement: str


class EarlyEnd(NamedTuple):
    needed_duration: float  # s
    statement: str


def saturated_cells(array: Arrays) -> np.ndarray:
    """Whether each cell is shaken with its pore water."""
    return wet_shares(array("water/pressure_head").astype(float), array("mesh/cells")) >= 0.5


def liquefaction(model: Model, array: Arrays) -> Liquefaction | None:
    """Where saturated soil whose law compacts under shear lost most of its effective stress, at any time."""
    compacts = [each.model is not None and "void_ratio" in each.law.fields for each in model.materials.values()]
    material = array("mesh/material")
    can_liquefy = np.array(compacts)[material] & saturated_cells(array) & (model.water.bulk_modulus > 0)
    at_rest, final = (-array(f"fields/{name}")[:, :3].mean(axis=1) for name in ("stress_at_rest", "final_stress"))
    ratio = np.maximum(array("fields/peak_excess_pore_pressure_ratio"), 1 - final / np.maximum(at_rest, 1.0))
    limit = np.where(array("fields/peak_shear_strain") > MOBILE_STRAIN, MOBILE_RATIO, LIQUEFACTION_RATIO)
    cells = np.flatnonzero(can_liquefy & (ratio > limit))
    if not len(cells):
        return None
    cells = cells[np.argsort(-at_rest[cells], kind="stable")]
    name = list(model.materials)[material[cells[0]]]
    x, y = array("mesh/nodes")[array("mesh/cells")[cells[0]]].mean(axis=0)
    statement = (
        f"in {len(cells)} of {len(material)} elements the excess pore pressure rises above {limit[cells].min():.0%} "
        f"of the initial effective stress, deepest at x = {x:.4g}, y = {y:.4g} in {name}"
    )
    return Liquefaction(cells, float(ratio[cells].max()), statement)


def is_without_plasticity(material: Material) -> bool:
    """Whether a soil whose law builds up no pore pressure under shear is, by its keys, a sand, a gravel or a silt."""
    law = material.law if material.model is not None else None
    if isinstance(law, Iwan) and (
        law.plasticity_index is not None or law.curves in ("darendeli", "menq", "seed-idriss")
    ):
        return (law.plasticity_index or 0) < LEAST_PLASTICITY
    if law is None or "void_ratio" in law.fields:
        return False
    return bool(material.friction_angle) and (material.cohesion or 0) < LEAST_COHESION


def unmodelled_pore_pressure(model: Model, array: Arrays) -> Liquefaction | None:
    """Where such soil is saturated and strained enough to build up a pore pressure that the run knows nothing of."""
    material, strain = array("mesh/material"), array("fields/peak_shear_strain")
    is_prone = np.array([is_without_plasticity(each) for each in model.materials.values()])[material]
    is_prone &= saturated_cells(array)
    cells = np.flatnonzero(is_prone & (strain > COMPACTING_STRAIN))
    if len(cells) <= FEW * is_prone.sum():
        return None
    names = ", ".join(list(model.materials)[number] for number in np.unique(material[cells]))
    statement = (
        f"saturated soil without plasticity ({names}) is sheared by more than {COMPACTING_STRAIN:.2%} in {len(cells)} "
        f"elements, and by up to {100 * strain[cells].max():.2g}%. That builds up pore pressure, which its law does not"
    )
    return Liquefaction(cells[np.argsort(array("fields/stress_at_rest")[cells, 1])], np.nan, statement)


def lost_motion(read: Signal, given: Signal) -> str | None:
    """If much of a record, as it was `read`, is missing from the signal that was made of it."""
    squares = (read.acceleration / (read.pga or 1)) ** 2
    if (late := squares[read.times > given.duration + given.dt].sum() / max(squares.sum(), 1)) > LOST_SHARE:
        return f"motion.duration cuts off {late:.0%} of the record's energy"
    if given.dt > read.dt and (fast := share_above(read, 0.5 / given.dt)) > LOST_SHARE:
        return f"motion.resample leaves out {fast:.0%} of the record's energy, above {0.5 / given.dt:.3g} Hz"
    return None


def soft_rock(model: Model, array: Arrays) -> str | None:
    """If a compliant base is so much softer than the ground on it that it shields that from the earthquake."""
    if (rock := model.boundaries.rock) is None or model.boundaries.base != "compliant":
        return None
    lowest = array("mesh/nodes")[array("mesh/cells"), 1].min(axis=1)
    on_rock = lowest <= lowest.min() + 1e-6 * np.ptp(lowest)
    speed = array("fields/shear_wave_speed")[on_rock]
    if rock.density * rock.vs >= SOFTEST_ROCK * np.median(array("mesh/density")[on_rock] * speed):
        return None
    return f"boundaries.rock, with vs = {rock.vs:g} m/s, is far softer than the {np.median(speed):.0f} m/s above it"


def longest_travel_time(mesh: meshes.Mesh, speed: np.ndarray) -> float:
    """Of shear waves from the base straight up to the surface [s], from the `speed` [m/s] of each cell."""
    left, right = mesh.nodes[:, 0].min(), mesh.nodes[:, 0].max()
    verticals = left + (right - left) * (np.arange(VERTICALS) + 0.4999) / VERTICALS
    pieces = pieces_of(mesh, np.arange(len(mesh.cells)), verticals, np.full(VERTICALS, -np.inf))
    return float(np.bincount(pieces.vertical, -np.diff(pieces.levels)[:, 0] / speed[pieces.cell]).max())


def end_of_strong_part(signal: Signal) -> float:
    """The time [s] by which the signal has had its peak and nearly all of its energy."""
    squares = (signal.acceleration / (signal.pga or 1)) ** 2
    energy = np.cumsum(squares)
    return signal.dt * float(max(np.searchsorted(energy, (1 - LATE_SHARE) * energy[-1]), np.argmax(squares)))


def sufficient_duration(signal: Signal, travel_time: float) -> float:
    """For the whole signal to reach the surface, and for the ground to swing twice more after the strong part.

    The longest period of a layer is about four travel times.
    """
    return _rounded_up(max(signal.duration, end_of_strong_part(signal) + 8 * travel_time) + travel_time)


def _rounded_up(time: float) -> float:
    return float(np.ceil(10 * time) / 10)


def not_arrived(signal: Signal, travel_time: float, duration: float) -> EarlyEnd | None:
    """If the strong part of the base's `signal` is still on its way to the surface when the run ends."""
    if signal.pga == 0 or end_of_strong_part(signal) + travel_time <= duration + signal.dt:
        return None
    squares = (signal.acceleration / signal.pga) ** 2
    late = squares[signal.times > duration - travel_time].sum() / squares.sum()
    what = f"{late:.0%} of the signal's energy" if late > LATE_SHARE else "the signal's peak"
    statement = f"{what} has not reached the surface by the end at {duration:g} s (the waves need {travel_time:.2g} s)"
    return EarlyEnd(sufficient_duration(signal, travel_time), statement)


def early_end(array: Arrays, duration: float, times: np.ndarray, forces: Iterable[np.ndarray]) -> EarlyEnd | None:
    """If a shaken run may have ended before the peak of its response.

    `forces` are histories of F₁, or of F₁/m, at the `times`. Each is judged by the last echo from the base, two travel
    times. It must not have its clear peak there; nor be strong there, unless the ground has swung once since the strong
    part of the signal arrived.
    """
    signal = Signal(array("signals/base/acceleration"), float(array("signals/base/dt")))
    mesh = meshes.Mesh(array("mesh/nodes"), array("mesh/cells"))
    travel_time = longest_travel_time(mesh, array("fields/shear_wave_speed").astype(float))
    if (found := not_arrived(signal, travel_time, duration)) is not None:
        return found
    is_late = times > duration - 2 * travel_time
    has_swung = duration >= end_of_strong_part(signal) + 5 * travel_time
    for force in forces:
        size = abs(np.asarray(force))
        late, earlier = size[is_late].max(initial=0), size[~is_late].max(initial=0)
        if late > (GROWTH if has_swung else DYING) * earlier:
            statement = (
                f"the force on the body still reaches {late / size.max():.0%} of its peak in the last "
                f"{min(2 * travel_time, duration):.2g} s before the end at {duration:g} s"
            )
            needed = max(sufficient_duration(signal, travel_time), _rounded_up(duration + 4 * travel_time))
            return EarlyEnd(needed, statement)
    return None
