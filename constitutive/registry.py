"""The list of laws, and the one compiled function through which the solver and the element tests reach them."""

from collections.abc import Callable

import numpy as np

from constitutive.compiled import inlined
from constitutive.elastic import Elastic
from constitutive.hypoelastic import Hypoelastic
from constitutive.hypoplastic import Hypoplastic
from constitutive.law import MAX_CONSTANTS, Law, Moduli
from constitutive.tensor import Tensor

_REGISTERED: tuple[type[Law], ...] = (Elastic, Hypoelastic, Hypoplastic)
LAWS = {law.name: law for law in _REGISTERED}
KINDS = {law: kind for kind, law in enumerate(_REGISTERED)}


def kind_of(law: Law) -> int:
    return KINDS[type(law)]


def constants_of(law: Law) -> np.ndarray:
    constants = law.constants()
    return np.array([*constants, *[0] * (MAX_CONSTANTS - len(constants))], float)


def _dispatch(position: int) -> Callable[..., Moduli]:
    """The chain "if kind is this law, else the next ones". A function passed at run time would defeat the cache."""
    this = _REGISTERED[position].advance

    @inlined
    def last(kind: int, constants: np.ndarray, state: np.ndarray, at: int, strain: Tensor) -> Moduli:
        return this(constants, state, at, strain)

    if position == len(_REGISTERED) - 1:
        return last
    later = _dispatch(position + 1)

    @inlined
    def advance(kind: int, constants: np.ndarray, state: np.ndarray, at: int, strain: Tensor) -> Moduli:
        if kind == position:
            return this(constants, state, at, strain)
        return later(kind, constants, state, at, strain)

    return advance


advance = _dispatch(0)
