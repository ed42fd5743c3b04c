"""Material laws, their kernels, named parameter sets and element tests."""

from constitutive.elastic import Elastic
from constitutive.hypoelastic import Hypoelastic
from constitutive.hypoplastic import Hypoplastic, Intergranular
from constitutive.law import Law, Moduli, ParameterError
from constitutive.presets import PRESETS
from constitutive.registry import LAWS

__all__ = [
    "LAWS",
    "PRESETS",
    "Elastic",
    "Hypoelastic",
    "Hypoplastic",
    "Intergranular",
    "Law",
    "Moduli",
    "ParameterError",
]
