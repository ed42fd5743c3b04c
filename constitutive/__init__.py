"""Material laws, their kernels, named given_as sets and element tests."""

from constitutive.laws.elastic import Elastic
from constitutive.laws.hypoelastic import Hypoelastic
from constitutive.laws.hypoplastic import Hypoplastic, Intergranular
from constitutive.laws.iwan import Iwan
from constitutive.laws.law import Fields, Law, Moduli, ParameterError, Points, given_as, require
from constitutive.laws.mohr_coulomb import MohrCoulomb
from constitutive.laws.presets import PRESETS
from constitutive.laws.registry import LAWS, register

__all__ = [
    "LAWS",
    "PRESETS",
    "Elastic",
    "Fields",
    "Hypoelastic",
    "Hypoplastic",
    "Intergranular",
    "Iwan",
    "Law",
    "Moduli",
    "MohrCoulomb",
    "ParameterError",
    "Points",
    "given_as",
    "register",
    "require",
]
