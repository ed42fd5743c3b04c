"""Two numbers of single precision in the place of one number of a state, which halves the memory that they take."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from constitutive.simd.compiled import intrinsic
from constitutive.simd.lanes import address, as_vector, shuffle, singles_type
from constitutive.simd.width import WIDTH

_BOTH = ir.VectorType(ir.FloatType(), 2 * WIDTH)


def paired(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The numbers of a state that `load_singles` reads these from."""
    return np.stack([first, second], axis=-1).astype(np.float32).view(np.float64)[..., 0]


def _place(context: Any, builder: Any, kind: Any, values: Any) -> Any:
    return builder.bitcast(address(context, builder, kind, values[0], values[1], WIDTH), _BOTH.as_pointer())


@intrinsic
def load_singles(typing: Any, state: Any, at: Any) -> Any:
    result = types.UniTuple(singles_type, 2)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        both = builder.load(_place(context, builder, state, values), align=4)
        halves = [shuffle(builder, both, both, list(range(first, 2 * WIDTH, 2))) for first in (0, 1)]
        return context.make_tuple(builder, result, halves)

    return result(state, types.intp), lower


@intrinsic
def store_singles(typing: Any, state: Any, at: Any, first: Any, second: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = (
            as_vector(context, builder, *each, singles_type) for each in zip(values[2:], (first, second), strict=True)
        )
        both = shuffle(builder, a, b, [lane + half for lane in range(WIDTH) for half in (0, WIDTH)])
        builder.store(both, _place(context, builder, state, values), align=4)
        return context.get_dummy_value()

    return types.none(state, types.intp, first, second), lower
