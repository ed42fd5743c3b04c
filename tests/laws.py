"""Starting material points, for the tests of the laws."""

import dataclasses

import numpy as np

from constitutive import Hypoplastic, Points
from constitutive.laboratory.programmes import Soil

# Where the fields of a hypoplastic state begin.
GAP, VOID_RATIO, INTERGRANULAR = 4, 8, 9


def with_start(law, void_ratio, h=None):
    """The law with this start, if it has any."""
    if not isinstance(law, Hypoplastic):
        return law
    return dataclasses.replace(law, void_ratio=void_ratio, initial_intergranular_strain=None if h is None else tuple(h))


def state_of(law, stress, void_ratio=None, h=None):
    return with_start(law, void_ratio, h).resting_state(Points(np.atleast_2d(stress), density=2000.0))


def soil_of(law, k0, void_ratio, h=None):
    return Soil(with_start(law, void_ratio, h), k0, void_ratio)
