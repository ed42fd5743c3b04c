"""The laws that a model file can name."""

from constitutive.laws.elastic import Elastic
from constitutive.laws.hypoelastic import Hypoelastic
from constitutive.laws.hypoplastic import Hypoplastic
from constitutive.laws.iwan import Iwan
from constitutive.laws.law import Law
from constitutive.laws.mohr_coulomb import MohrCoulomb

LAWS: dict[str, type[Law]] = {}


def register(law: type[Law]) -> type[Law]:
    """Let `model = law.name` choose this law, in the model file, the solver and the laboratory."""
    if LAWS.setdefault(law.name, law).__qualname__ != law.__qualname__:
        raise ValueError(f"the name {law.name!r} belongs to {LAWS[law.name].__qualname__}; choose another")
    LAWS[law.name] = law
    return law


for _law in (Elastic, Hypoelastic, Hypoplastic, MohrCoulomb, Iwan):
    register(_law)
