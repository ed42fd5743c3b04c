"""Moving nodal (x, y) pairs to and from the lanes of a pack. A pair is one 16-byte access on every processor."""

from typing import Any

from llvmlite import ir
from numba import types

from constitutive.compiled import intrinsic
from constitutive.lanes import lanes_type, shuffle
from constitutive.width import WIDTH


def _pair_addresses(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """For (array, first, offsets, at): pointers to array[first + offsets[at + lane]] as pairs."""
    array, first, offsets, at = values[:4]
    data = builder.gep(context.make_array(kinds[0])(context, builder, array).data, [first])
    table = builder.gep(context.make_array(kinds[2])(context, builder, offsets).data, [at])
    index = ir.IntType(64)
    pair = ir.VectorType(ir.DoubleType(), 2).as_pointer()
    each = (builder.zext(builder.load(builder.gep(table, [index(lane)])), index) for lane in range(WIDTH))
    return [builder.bitcast(builder.gep(data, [offset]), pair) for offset in each]


def _joined(builder: Any, vectors: list[Any]) -> Any:
    if len(vectors) == 1:
        return vectors[0]
    low, high = _joined(builder, vectors[: len(vectors) // 2]), _joined(builder, vectors[len(vectors) // 2 :])
    return shuffle(builder, low, high, list(range(2 * low.type.count)))


def _interleave(builder: Any, a: Any, b: Any) -> list[Any]:
    """[a0 b0 a2 b2 …] and [a1 b1 a3 b3 …]: one instruction each, and its own inverse."""
    return [
        shuffle(builder, a, b, [i + odd + half for i in range(0, WIDTH, 2) for half in (0, WIDTH)]) for odd in (0, 1)
    ]


@intrinsic
def gather(typing: Any, array: Any, first: Any, offsets: Any, at: Any) -> Any:
    """The x and y Lanes of the pairs at array[first + offsets[at + lane]], by flat position."""
    result = types.UniTuple(lanes_type, 2)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = [
            builder.load(pointer, align=8) for pointer in _pair_addresses(context, builder, signature.args, values)
        ]
        lanes = _interleave(builder, _joined(builder, pairs[::2]), _joined(builder, pairs[1::2]))
        return context.make_tuple(builder, result, lanes)

    return result(array, types.intp, offsets, types.intp), lower


@intrinsic
def scatter_add(typing: Any, array: Any, first: Any, offsets: Any, at: Any, x: Any, y: Any) -> Any:
    """Add x and y to the pairs that `gather` would read, lane after lane."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        halves = _interleave(builder, *values[4:])
        for lane, pointer in enumerate(_pair_addresses(context, builder, signature.args, values)):
            half, place = halves[lane % 2], lane - lane % 2
            pair = shuffle(builder, half, half, [place, place + 1])
            builder.store(builder.fadd(builder.load(pointer, align=8), pair), pointer, align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, offsets, types.intp, x, y), lower


@intrinsic
def partner(typing: Any, value: Any) -> Any:
    """Each lane gets the value of the other lane of its pair."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return shuffle(builder, values[0], values[0], [lane ^ 1 for lane in range(WIDTH)])

    return lanes_type(value), lower
