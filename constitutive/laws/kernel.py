"""Each law as machine code of its own, which the solver and the element tests call by its address.

So a model compiles only the laws that it uses, each of them once, and a new law does not touch the time loop.
"""

from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.np.arrayobj import populate_array

from constitutive.laws.law import Law, Moduli
from constitutive.simd.compiled import cached_callback, inlined, intrinsic
from constitutive.simd.lanes import load, prefetch, store
from constitutive.simd.tensor import TENSOR_SIZE, load_tensor
from constitutive.simd.width import CACHE_LINE, WIDTH

SHEAR, CONSTRAINED, LARGEST, STRENGTH, MODULI_SIZE = range(0, 5 * WIDTH, WIDTH)
PACKS_AHEAD = 2  # whose state is asked for while one is computed
_NUMBERS, _COUNT = types.CPointer(types.float64), types.int64
_SIGNATURE = types.void(_NUMBERS, _COUNT, _NUMBERS, _COUNT, _NUMBERS, _NUMBERS, _COUNT)


@inlined
def load_moduli(array: np.ndarray, at: int) -> Moduli:
    return Moduli(
        load(array, at + SHEAR), load(array, at + CONSTRAINED), load(array, at + LARGEST), load(array, at + STRENGTH)
    )


@inlined
def _store_moduli(array: np.ndarray, at: int, moduli: Moduli) -> None:
    store(array, at + SHEAR, moduli.shear)
    store(array, at + CONSTRAINED, moduli.constrained)
    store(array, at + LARGEST, moduli.largest)
    store(array, at + STRENGTH, moduli.strength)


@intrinsic
def _array(typing: Any, pointer: Any, length: Any) -> Any:
    """Numba's `carray` without its reference counting."""
    kind = types.float64[::1]

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array, item = context.make_array(kind)(context, builder), context.get_constant(types.intp, 8)
        populate_array(array, data=values[0], shape=[values[1]], strides=[item], itemsize=item, meminfo=None)
        return array._getvalue()

    return kind(pointer, types.intp), lower


@intrinsic
def _align_stack(typing: Any) -> Any:
    """Else the vectors that find no register are kept across cache lines."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = cgutils.alloca_once(builder, ir.IntType(64))
        place.align = CACHE_LINE
        builder.asm(ir.FunctionType(ir.VoidType(), [place.type]), "", "r", [place], True)
        return context.get_dummy_value()

    return types.none(), lower


@cache
def _compiled(law: type[Law]) -> Any:
    advance = law.advance

    def advance_packs(
        to_constants: Any, count: int, to_state: Any, state_size: int, to_strains: Any, to_moduli: Any, packs: int
    ) -> None:
        _align_stack()
        constants, state = _array(to_constants, count), _array(to_state, packs * state_size)
        strains, moduli = _array(to_strains, packs * TENSOR_SIZE), _array(to_moduli, packs * MODULI_SIZE)
        for pack in range(packs):
            for at in range(0, state_size, TENSOR_SIZE):
                prefetch(state, (pack + PACKS_AHEAD) * state_size + at, TENSOR_SIZE)
            strain = load_tensor(strains, pack * TENSOR_SIZE)
            _store_moduli(moduli, pack * MODULI_SIZE, advance(constants, state, pack * state_size, strain))

    return cached_callback(advance_packs, _SIGNATURE, law)


def kernel_of(law: Law) -> int:
    """The address for `advance_packs`. It holds in this process only."""
    return int(_compiled(type(law)).address)


@intrinsic
def advance_packs(
    typing: Any, kernel: Any, constants: Any, state: Any, at: Any, size: Any, strains: Any, moduli: Any, packs: Any
) -> Any:
    """Strain consecutive packs of `size` numbers each, from the flat position `at` of `state`, and get their moduli."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, _, _, first, pack_size, _, _, count = values
        numbers, states, increments, stiffness = (
            context.make_array(signature.args[place])(context, builder, values[place]) for place in (1, 2, 5, 6)
        )
        first_state = builder.gep(states.data, [first])
        arguments = [numbers.data, numbers.nitems, first_state, pack_size, increments.data, stiffness.data, count]
        kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
        builder.call(builder.inttoptr(address, kind.as_pointer()), arguments)
        return context.get_dummy_value()

    return types.none(_COUNT, constants, state, _COUNT, _COUNT, strains, moduli, _COUNT), lower
