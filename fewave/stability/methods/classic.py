"""The methods that need no inclined force between slices: Fellenius, Bishop, Krey and Möller."""

import math
from functools import partial

import numpy as np

from constitutive.simd.compiled import cached, inlined
from fewave.stability.methods.strata import Record, Strata, side_water
from fewave.stability.methods.terms import Circle, Status

LEAST_M_ALPHA = 0.2  # at the toe, after Whitman and Bailey (1967)
LARGEST_FACTOR = 1e3  # beyond it, what drives the body is the error of the slicing
SMALLEST_FACTOR = 1e-6

Outcome = tuple[float, Status]


@inlined
def ratio(resisting: float, driving: float) -> Outcome:
    if driving <= 0 or resisting > LARGEST_FACTOR * driving:
        return math.inf, Status.NO_DRIVE
    return max(resisting / driving, 0.0), Status.OK


@inlined
def driving_moment(slices: np.ndarray, circle: Circle) -> float:
    """About the centre, and the lever of each base's shear.

    Where the circle follows a level base, the normal force there balances the moment of the vertical load.
    """
    moment = 0.0
    for piece in slices:
        arm, piece.lever = (0.0, (circle.y - piece.y) / circle.radius) if piece.sin == 0 else (piece.x - circle.x, 1.0)
        moment += piece.vertical * arm + piece.horizontal * (circle.y - piece.y) - piece.moment
    return moment


@inlined
def along_base(piece: Record) -> float:
    return piece.vertical * piece.sin + piece.horizontal * piece.cos


@inlined
def free_strength(piece: Record) -> float:
    """The shear strength of a slice's base if no force comes from its neighbours: c l + (N − u l) tan φ."""
    normal = piece.vertical * piece.cos - piece.horizontal * piece.sin
    return piece.cohesion * piece.length + (normal - piece.pore * piece.length) * piece.tan_phi


@inlined
def _bishop_strength(piece: Record) -> float:
    """c b + (V − u b) tan φ."""
    return piece.cohesion * piece.width + (piece.vertical - piece.pore * piece.width) * piece.tan_phi


@inlined
def _factor_m_alpha(piece: Record, factor: float) -> float:
    """F mα = F cos α + sin α tan φ."""
    return factor * piece.cos + piece.sin * piece.tan_phi


@inlined
def toe_status(slices: np.ndarray, factor: float) -> Status:
    for piece in slices:
        if piece.sin < 0 and piece.tan_phi > 0 and _factor_m_alpha(piece, factor) < LEAST_M_ALPHA * factor:
            return Status.STEEP
    return Status.OK


@inlined
def water_between_slices(piece: Record) -> float:
    """The horizontal force that open water exerts through a slice's sides.

    Fellenius' method neglects forces between slices. Without this one, its result would depend on the depth of a lake.
    """
    return piece.thrust_beside - piece.thrust


@cached
def fellenius(slices: np.ndarray, circle: Circle) -> Outcome:
    strength, driving = 0.0, driving_moment(slices, circle)
    for piece in slices:
        strength += piece.lever * (free_strength(piece) - water_between_slices(piece) * piece.sin * piece.tan_phi)
    return ratio(circle.radius * strength, driving)


@inlined
def _mobilised_shear(slices: np.ndarray, factor: float, horizontal: bool) -> tuple[float, float]:
    """Σ S times its lever, or Σ S / cos α, with S from each slice's vertical balance; and minus its derivative by F."""
    total, slope = 0.0, 0.0
    for piece in slices:
        inverse = 1 / _factor_m_alpha(piece, factor)
        shear = _bishop_strength(piece) * inverse
        shear *= 1 / piece.cos if horizontal else piece.lever
        total += shear
        slope += shear * inverse * piece.cos
    return total, slope


@inlined
def _balance(slices: np.ndarray, driving: float, horizontal: bool) -> Outcome:
    """The F at which the mobilised shear equals `driving`.

    Above the pole where the first mα vanishes, the reciprocal of the shear rises with F, is concave and is nearly
    straight. So there is one root, and Newton's method on the reciprocal finds it in about three steps.
    """
    pole, strength = 0.0, 0.0
    for piece in slices:
        strength += _bishop_strength(piece)
        if _factor_m_alpha(piece, pole) < 0:
            pole = -piece.sin * piece.tan_phi / piece.cos
    factor, status = ratio(strength, driving)
    if status != Status.OK or factor == 0:
        return factor, status
    factor = max(factor, 1.5 * pole)
    for _ in range(100):
        shear, slope = _mobilised_shear(slices, factor, horizontal)
        step = shear * (shear - driving) / (driving * slope)
        factor = factor + step if factor + step > pole else (factor + pole) / 2
        if factor < SMALLEST_FACTOR:
            return 0.0, Status.OK
        if abs(step) < 1e-5 * (factor - pole):  # the error left is of the order of its square
            return factor, toe_status(slices, factor)
    return math.nan, Status.NOT_CONVERGED


@cached
def bishop(slices: np.ndarray, circle: Circle) -> Outcome:
    """Bishop (1955): F = R Σ [c b + (V − u b) tan φ] / mα over the moment of all loads about the centre."""
    return _balance(slices, driving_moment(slices, circle) / circle.radius, False)


@cached
def krey(slices: np.ndarray) -> Outcome:
    """The F at which Σ ΔE = 0 (Meyer-Peter et al. 1936), which is Janbu's simplified method without correction.

    The water's forces on the sides of the slices cancel in that sum, so total loads give what body forces give.
    """
    driving = 0.0
    for piece in slices:
        driving += along_base(piece) / piece.cos
    return _balance(slices, driving, True)


@partial(cached, _nrt=True)
def body_forces(strata: Strata, slices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The force on each slice's grains, downward and outward: −γ′ e_y + γw i of Meyer-Peter et al., eq. 19–23.

    The integral of the pressure gradient over a slice is taken as that of the pressure round its outline.
    """
    downward, outward, behind = np.empty(len(slices)), np.empty(len(slices)), 0.0
    for number, piece in enumerate(slices):
        ahead, behind = behind, 0.0
        if number < len(slices) - 1:
            behind = side_water(strata, piece.strip, piece.x + piece.width / 2, piece.y + piece.rise / 2)
        downward[number] = piece.vertical - piece.pore * piece.width
        outward[number] = piece.horizontal + piece.pore * piece.rise + behind - ahead
    return downward, outward


@partial(cached, _nrt=True)
def moeller(strata: Strata, slices: np.ndarray) -> Outcome:
    """What the resisting slices can hold over what the pushing slices pass on, both at full strength.

    Without cohesion ΔE = Bv tan(α − φ) + Bh.
    """
    downward, outward = body_forces(strata, slices)
    resisting, pushing = 0.0, 0.0
    for number, piece in enumerate(slices):
        m_alpha = _factor_m_alpha(piece, 1.0)
        if m_alpha <= 0:
            return math.nan, Status.STEEP
        passed_on = outward[number] + (downward[number] * piece.sin - _bishop_strength(piece) / m_alpha) / piece.cos
        resisting += max(-passed_on, 0.0)
        pushing += max(passed_on, 0.0)
    factor, status = ratio(resisting, pushing)
    return factor, toe_status(slices, 1.0) if status == Status.OK else status
