"""Moving nodal (x, y) pairs to and from the lanes of a pack. A pair is one 16-byte access on every processor."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from constitutive.simd.compiled import intrinsic
from constitutive.simd.lanes import VECTOR, address, lanes_type, shuffle
from constitutive.simd.width import WIDTH

PAIR = ir.VectorType(ir.DoubleType(), 2)
AXES = (ir.IntType(32)(0), ir.IntType(32)(1))
pair_type = types.UniTuple(types.float64, 2)
RUN = ir.VectorType(ir.DoubleType(), 2 * WIDTH)


def _pair_addresses(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """For (array, first, offsets, at): pointers to array[first + offsets[at + lane]] as pairs."""
    array, first, offsets, at = values[:4]
    data = builder.gep(context.make_array(kinds[0])(context, builder, array).data, [first])
    table = builder.gep(context.make_array(kinds[2])(context, builder, offsets).data, [at])
    index = ir.IntType(64)
    each = (builder.zext(builder.load(builder.gep(table, [index(lane)])), index) for lane in range(WIDTH))
    return [builder.bitcast(builder.gep(data, [offset]), PAIR.as_pointer()) for offset in each]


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
        # Through memory: left to itself, LLVM picks every number out of the registers singly.
        buffer = cgutils.alloca_once(builder, VECTOR, size=2)
        for number, half in enumerate(_interleave(builder, *values[4:])):
            builder.store(half, builder.gep(buffer, [ir.IntType(64)(number)]))
        opaque = builder.asm(ir.FunctionType(buffer.type, [buffer.type]), "", "=r,0", [buffer], False)
        pairs = builder.bitcast(opaque, PAIR.as_pointer())
        for lane, pointer in enumerate(_pair_addresses(context, builder, signature.args, values)):
            pair = builder.load(builder.gep(pairs, [ir.IntType(64)(lane // 2 + lane % 2 * WIDTH // 2)]), align=8)
            builder.store(builder.fadd(builder.load(pointer, align=8), pair), pointer, align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, offsets, types.intp, x, y), lower


def _row_addresses(context: Any, builder: Any, kinds: Any, values: Any) -> tuple[Any, Any]:
    """For (array, first, offsets, left, right): a run, and the pair that ends the row."""
    run = builder.bitcast(_pair_addresses(context, builder, kinds, values)[0], RUN.as_pointer())
    end = _pair_addresses(context, builder, kinds, [*values[:3], values[4]])[-1]
    return run, end


@intrinsic
def gather_row(typing: Any, array: Any, first: Any, offsets: Any, left: Any, right: Any) -> Any:
    """What `gather` gives at `left` and at `right`, for the left and right corners along one edge of a row."""
    result = types.UniTuple(lanes_type, 4)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        run, end = _row_addresses(context, builder, signature.args, values)
        pairs, last = builder.load(run, align=8), builder.load(end, align=8)
        lefts = [shuffle(builder, pairs, pairs, list(range(axis, 2 * WIDTH, 2))) for axis in (0, 1)]
        lasts = [shuffle(builder, last, last, [axis] * WIDTH) for axis in (0, 1)]
        rights = [shuffle(builder, *each, list(range(1, WIDTH + 1))) for each in zip(lefts, lasts, strict=True)]
        return context.make_tuple(builder, result, lefts + rights)

    return result(array, types.intp, offsets, types.intp, types.intp), lower


@intrinsic
def scatter_add_row(typing: Any, array: Any, first: Any, offsets: Any, left: Any, right: Any, lanes: Any) -> Any:
    """Add four Lanes to the pairs that `gather_row` would read them from."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        run, end = _row_addresses(context, builder, signature.args, values)
        left_x, left_y, right_x, right_y = cgutils.unpack_tuple(builder, values[5])
        pairs = [lane + axis for lane in range(WIDTH) for axis in (0, WIDTH)]
        lefts, rights = shuffle(builder, left_x, left_y, pairs), shuffle(builder, right_x, right_y, pairs)
        nothing = ir.Constant(rights.type, [0.0] * 2 * WIDTH)
        moved_on = shuffle(builder, nothing, rights, list(range(2 * WIDTH - 2, 4 * WIDTH - 2)))
        run_sum = builder.fadd(builder.fadd(builder.load(run, align=8), lefts), moved_on)
        builder.store(run_sum, run, align=8)
        last = shuffle(builder, right_x, right_y, pairs[-2:])
        builder.store(builder.fadd(builder.load(end, align=8), last), end, align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, offsets, types.intp, types.intp, lanes), lower


def _pair_address(context: Any, builder: Any, kind: Any, values: Any) -> Any:
    return builder.gep(address(context, builder, kind, values[0], ir.IntType(64)(0), 2), [values[1]])


@intrinsic
def load_pair(typing: Any, array: Any, number: Any) -> Any:
    """The x and y of an array's pair of this number."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pair = builder.load(_pair_address(context, builder, array, values), align=8)
        return context.make_tuple(builder, pair_type, [builder.extract_element(pair, axis) for axis in AXES])

    return pair_type(array, types.intp), lower


@intrinsic
def store_pair(typing: Any, array: Any, number: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pair = ir.Constant(PAIR, ir.Undefined)
        for axis, component in zip(AXES, cgutils.unpack_tuple(builder, values[2]), strict=True):
            pair = builder.insert_element(pair, component, axis)
        builder.store(pair, _pair_address(context, builder, array, values), align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, pair_type), lower


@intrinsic
def partner(typing: Any, value: Any) -> Any:
    """Each lane gets the value of the other lane of its pair."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return shuffle(builder, values[0], values[0], [lane ^ 1 for lane in range(WIDTH)])

    return lanes_type(value), lower
