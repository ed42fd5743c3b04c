"""From curves and a strength to the backbone of each point, and to the overlay of springs that follows it.

Arrays have a row for each point. Stresses are over G_max, so a spring's modulus is its share of G_max.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from constitutive.laws.curves import Curves

SURFACES = 16
# Each yield strain is (1 + spacing · this) times the one before: closest in the middle, where backbones bend most.
SPACING_PATTERN = 1 + 2.5 * np.linspace(-1, 1, SURFACES - 1) ** 2
FIRST_MODULUS_RATIO = 0.99  # at the first yield strain
FAILURE_STRAIN = 0.1  # by which a backbone has reached its strength
LAST_CURVE_STRAIN, LAST_CURVE_STRESS = 3e-4, 0.3  # up to which curves hold beside a strength; the second is over that
_SMALLEST_STRAIN = 1e-10
_LOOK_AHEAD = 2  # yield strains


def _last_where(holds: Callable[[np.ndarray], np.ndarray], low: float, high: np.ndarray) -> np.ndarray:
    """The largest value up to `high` for which a condition holds that holds for all smaller ones, within 0.01 %."""
    below, above = np.full_like(high, low), high
    for _ in range(18):
        middle = np.sqrt(below * above)
        is_fine = holds(middle)
        below, above = np.where(is_fine, middle, below), np.where(is_fine, above, middle)
    return above


class Backbone:
    """τ(γ)/G_max at first loading, for (n, 1) pressures [Pa] and, if they are given, strengths over G_max.

    Towards a strength the curves go over into a hyperbola with the same tangent, after Yee et al. (2013). Here that
    reaches the strength at `failure_strain`, and begins early enough to do so. Without one, the stress at
    `failure_strain` is the strength that the curves imply.
    """

    def __init__(self, curves: Curves, pressure: np.ndarray, strength: np.ndarray | None) -> None:
        self.curves, self.pressure, self._given = curves, pressure, strength
        if strength is None:
            longest = np.full_like(pressure, FAILURE_STRAIN)
            halfway = _last_where(lambda strain: self.modulus_ratio(strain) > 0.5, _SMALLEST_STRAIN, longest)
            self.failure_strain = np.minimum(1000 * halfway, longest)
            self.strength = self.stress(self.failure_strain)
            return
        self.strength, self.failure_strain = (
            strength,
            np.maximum(np.minimum(100 * strength, FAILURE_STRAIN), 4 * strength),
        )

        def leaves_room(strain: np.ndarray) -> np.ndarray:
            stress = self._curve(strain)
            can_reach = self._tangent(strain) * (self.failure_strain - strain) >= 2 * (strength - stress)
            return can_reach & (stress <= LAST_CURVE_STRESS * strength)

        self._transition = _last_where(leaves_room, _SMALLEST_STRAIN, np.full_like(pressure, LAST_CURVE_STRAIN))

    def _curve(self, strain: np.ndarray) -> np.ndarray:
        return strain * self.curves.modulus_ratio(strain, self.pressure)

    def _tangent(self, strain: np.ndarray) -> np.ndarray:
        return (self._curve(1.05 * strain) - self._curve(0.95 * strain)) / (0.1 * strain)

    def stress(self, strain: np.ndarray) -> np.ndarray:
        if self._given is None:
            return self._curve(strain + 0 * self.pressure)
        start = self._transition
        stress, tangent, reach = self._curve(start), self._tangent(start), self.failure_strain - start
        beyond = np.clip(strain - start, 0, reach)
        bend = tangent / (self.strength - stress) - 1 / reach
        return np.where(strain < start, self._curve(strain), stress + tangent * beyond / (1 + bend * beyond))

    def modulus_ratio(self, strain: np.ndarray) -> np.ndarray:
        return self.stress(strain) / strain

    def hysteretic_damping(self, strain: np.ndarray) -> np.ndarray:
        return self.curves.hysteretic_damping(strain, self.pressure)

    def strain_at(self, share: float) -> np.ndarray:
        """At which the stress is this share of the strength."""
        return _last_where(
            lambda strain: self.stress(strain) < share * self.strength, _SMALLEST_STRAIN, self.failure_strain
        )


class Overlay(NamedTuple):
    """Pairs of springs in parallel that reach their limit at one strain each.

    There the `plastic` one slips, as in Iwan (1967), while the `elastic` one keeps its force and comes back the same
    way. Both shape the backbone, and only the first dissipates: so the damping can be less than Masing's.
    """

    spacing: np.ndarray  # (n, 1)
    yield_strains: np.ndarray  # (n, SURFACES), as are the moduli
    plastic: np.ndarray
    elastic: np.ndarray

    def stress(self, strain: np.ndarray) -> np.ndarray:
        """Over G_max, at (n, k) amplitudes."""
        carried = np.minimum(strain[..., None], self.yield_strains[:, None])
        return (carried * (self.plastic + self.elastic)[:, None]).sum(axis=-1)

    def damping(self, strain: np.ndarray) -> np.ndarray:
        slip = np.maximum(strain[..., None] - self.yield_strains[:, None], 0)
        dissipated = (slip * (self.plastic * self.yield_strains)[:, None]).sum(axis=-1)
        return 2 / math.pi * dissipated / (strain * self.stress(strain))


def fit_overlay(backbone: Backbone) -> Overlay:
    last = backbone.failure_strain
    first = _last_where(
        lambda strain: backbone.modulus_ratio(strain) > FIRST_MODULUS_RATIO, _SMALLEST_STRAIN, last / 100
    )

    def yield_strains(spacing: np.ndarray) -> np.ndarray:
        return np.cumprod(np.hstack([first, 1 + spacing * SPACING_PATTERN]), axis=1)

    spacing = _last_where(lambda each: yield_strains(each)[:, -1:] < last, 0.01, np.full_like(last, 10.0))
    strains = yield_strains(spacing)
    stresses = _balanced(backbone.stress, strains)
    stresses[:, :1] = first  # the smallest waves meet G_max itself
    moduli = -np.diff(_falling_slopes(strains, stresses), append=0)

    def dissipated(strain: np.ndarray) -> np.ndarray:
        """In a quarter of a loop."""
        return math.pi / 2 * backbone.hysteretic_damping(strain) * strain * backbone.stress(strain)

    plastic = _plastic_moduli(strains, moduli, _balanced(dissipated, strains))
    return Overlay(spacing, strains, plastic, moduli - plastic)


def _balanced(function: Callable[[np.ndarray], np.ndarray], strains: np.ndarray) -> np.ndarray:
    """Values at the `strains` whose chords lie as much above the function as below it. The ends stay on it."""
    values = function(strains)
    sag = function((strains[:, 1:] + strains[:, :-1]) / 2) - (values[:, 1:] + values[:, :-1]) / 2
    before, after = sag[:, :-1], sag[:, 1:]
    values[:, 1:-1] += 2 / 3 * np.sign(before) * np.sqrt(np.maximum(before * after, 0))
    return values


def _falling_slopes(strains: np.ndarray, stresses: np.ndarray) -> np.ndarray:
    """The slope before each strain, of the lowest line over the stresses that never steepens or falls."""
    slopes, strain, stress = np.empty_like(strains), np.zeros((len(strains), 1)), np.zeros((len(strains), 1))
    for surface in range(SURFACES):
        ahead = (stresses[:, surface:] - stress) / (strains[:, surface:] - strain)
        slopes[:, surface] = ahead.max(axis=1).clip(0, slopes[:, surface - 1] if surface else 1)
        stress = stress + slopes[:, surface, None] * (strains[:, surface, None] - strain)
        strain = strains[:, surface, None]
    return slopes


def _plastic_moduli(strains: np.ndarray, moduli: np.ndarray, dissipated: np.ndarray) -> np.ndarray:
    """Each surface gets what the dissipation still lacks at the next yield strain, as far as its modulus goes.

    Where the surfaces after it could not make up what lacks at the next few, it helps them.
    """
    plastic = moduli.copy()  # of the surfaces to come: all that they have
    for surface in range(SURFACES - 1):
        ahead = slice(surface + 1, surface + 1 + _LOOK_AHEAD)
        of_unit_modulus = strains[:, None] * np.maximum(strains[:, ahead, None] - strains[:, None], 0)
        plastic[:, surface] = 0
        lacking = dissipated[:, ahead] - np.einsum("ns,nks->nk", plastic, of_unit_modulus)
        needed = lacking / of_unit_modulus[..., surface]
        plastic[:, surface] = np.clip((needed[:, 0] + 2 * needed.max(axis=1)) / 3, 0, moduli[:, surface])
    return plastic
