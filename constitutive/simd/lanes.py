"""`Lanes`: one number for each of WIDTH material points, as a single machine vector.

A kernel written with Lanes reads like scalar code and is vectorised by construction. LLVM maps the vector to whatever
the processor has (AVX-512, AVX2, SSE2, NEON), so no path depends on the machine or on an optimiser's mood.
Every function here works only inside compiled code, and takes a plain number wherever it takes Lanes.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from constitutive.simd.compiled import intrinsic
from constitutive.simd.width import WIDTH

Lanes: TypeAlias = Any  # WIDTH floats, with + − * / and comparisons
Mask: TypeAlias = Any  # WIDTH truth values, with & | ~

VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
SINGLES = ir.VectorType(ir.FloatType(), WIDTH)
BITS = ir.VectorType(ir.IntType(64), WIDTH)
FUSED = ("contract",)  # allows fused multiply-add and nothing else: NaN keeps its meaning


class LanesType(types.Type):
    pass


class MaskType(types.Type):
    pass


lanes_type, mask_type = LanesType("Lanes"), MaskType("Mask")
register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, VECTOR))
register_model(MaskType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, ir.VectorType(ir.IntType(1), WIDTH))
)


def shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order))


def as_vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """The LLVM vector of a Lanes value, or of a plain number repeated in every lane."""
    if kind == lanes_type:
        return value
    number = context.cast(builder, value, kind, types.float64)
    single = builder.insert_element(ir.Constant(VECTOR, ir.Undefined), number, ir.IntType(32)(0))
    return shuffle(builder, single, single, [0] * WIDTH)


def is_number(kind: Any) -> bool:
    return kind == lanes_type or isinstance(kind, types.Float | types.Integer)


def _on_vectors(emit: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(v if kind == mask_type else as_vector(context, builder, v, kind) for v, kind in pairs))

    return lower


def define_binary(
    operators: list[Any], operands: list[tuple[Any, Any]], result: Any, lower: Callable[..., Any]
) -> None:
    """Teach Numba binary operators for the given pairs of operand type classes."""

    def typer(left: Any, right: Any) -> Any:
        return result if any(isinstance(left, a) and isinstance(right, b) for a, b in operands) else None

    for function in operators:
        type_callable(function)(lambda context: typer)
        for pair in operands:
            lower_builtin(function, *pair)(lower)


def _define_unary(function: Any, kind: Any, emit: Callable[..., Any]) -> None:
    type_callable(function)(lambda context: lambda value: kind if value == kind else None)
    lower_builtin(function, type(kind))(_on_vectors(emit))


def _llvm(builder: Any, name: str, value: Any) -> Any:
    function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(VECTOR, [VECTOR]), f"{name}.v{WIDTH}f64")
    return builder.call(function, [value])


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return _on_vectors(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=FUSED))


def _comparison(sign: str) -> Callable[..., Any]:
    return _on_vectors(lambda builder, a, b: builder.fcmp_ordered(sign, a, b))


_NUMBERS = [(LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)]
_MASKS = [(MaskType, MaskType)]
define_binary([operator.add, operator.iadd], _NUMBERS, lanes_type, _arithmetic("fadd"))
define_binary([operator.sub, operator.isub], _NUMBERS, lanes_type, _arithmetic("fsub"))
define_binary([operator.mul, operator.imul], _NUMBERS, lanes_type, _arithmetic("fmul"))
define_binary([operator.truediv], _NUMBERS, lanes_type, _arithmetic("fdiv"))
for _function, _sign in ((operator.lt, "<"), (operator.le, "<="), (operator.gt, ">"), (operator.ge, ">=")):
    define_binary([_function], _NUMBERS, mask_type, _comparison(_sign))
define_binary([operator.and_], _MASKS, mask_type, _on_vectors(lambda builder, a, b: builder.and_(a, b)))
define_binary([operator.or_], _MASKS, mask_type, _on_vectors(lambda builder, a, b: builder.or_(a, b)))
_define_unary(operator.neg, lanes_type, lambda builder, a: builder.fneg(a))
_define_unary(abs, lanes_type, lambda builder, a: _llvm(builder, "llvm.fabs", a))
_define_unary(operator.invert, mask_type, lambda builder, a: builder.not_(a))


@intrinsic
def spread(typing: Any, number: Any) -> Any:
    """The same number in every lane."""
    return lanes_type(number), _on_vectors(lambda builder, a: a)


@intrinsic
def sqrt(typing: Any, value: Any) -> Any:
    return lanes_type(value), _on_vectors(lambda builder, a: _llvm(builder, "llvm.sqrt", a))


@intrinsic
def single(typing: Any, value: Any) -> Any:
    """Rounded to single precision. An operation between such values that is rounded again needs no conversions."""
    return lanes_type(value), _on_vectors(lambda builder, a: builder.fpext(builder.fptrunc(a, SINGLES), VECTOR))


@intrinsic
def maximum(typing: Any, value: Any, limit: Any) -> Any:
    """The larger of the two; a NaN in `value` is kept."""
    return lanes_type(value, limit), _on_vectors(lambda b, x, y: b.select(b.fcmp_ordered(">", y, x), y, x))


@intrinsic
def minimum(typing: Any, value: Any, limit: Any) -> Any:
    """The smaller of the two; a NaN in `value` is kept."""
    return lanes_type(value, limit), _on_vectors(lambda b, x, y: b.select(b.fcmp_ordered("<", y, x), y, x))


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    return lanes_type(mask, chosen, otherwise), _on_vectors(lambda builder, *values: builder.select(*values))


@intrinsic
def any_of(typing: Any, mask: Any) -> Any:
    whole = ir.IntType(WIDTH)
    return types.boolean(mask), _on_vectors(lambda b, m: b.icmp_unsigned("!=", b.bitcast(m, whole), whole(0)))


@intrinsic
def total(typing: Any, value: Any) -> Any:
    """The sum over the lanes, in a fixed order."""

    def emit(builder: Any, vector: Any) -> Any:
        while (half := vector.type.count // 2) >= 1:
            low, high = (shuffle(builder, vector, vector, list(range(start, start + half))) for start in (0, half))
            vector = builder.fadd(low, high)
        return builder.extract_element(vector, ir.IntType(32)(0))

    return types.float64(value), _on_vectors(emit)


@intrinsic
def shift_bits(typing: Any, value: Any, places: Any) -> Any:
    """The float whose bits are those of `value` shifted left, or right for a negative literal."""
    if not isinstance(places, types.IntegerLiteral):
        return None
    count = ir.Constant(BITS, [abs(places.literal_value)] * WIDTH)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        shift = builder.shl if places.literal_value > 0 else builder.lshr
        return builder.bitcast(shift(builder.bitcast(values[0], BITS), count), VECTOR)

    return lanes_type(value, places), lower


@intrinsic
def or_bits(typing: Any, first: Any, second: Any) -> Any:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        return builder.bitcast(builder.or_(builder.bitcast(a, BITS), builder.bitcast(b, BITS)), VECTOR)

    return lanes_type(first, second), _on_vectors(emit)


def address(context: Any, builder: Any, kind: Any, array: Any, index: Any, count: int) -> Any:
    """A pointer to `count` items of a contiguous array as one vector, from the flat position `index`."""
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(
        builder.gep(data, [index]), ir.VectorType(context.get_data_type(kind.dtype), count).as_pointer()
    )


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """WIDTH items of a float32 or float64 array, from the flat position `index`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = builder.load(address(context, builder, array, values[0], values[1], WIDTH), align=4)
        return vector if array.dtype == types.float64 else builder.fpext(vector, VECTOR)

    return lanes_type(array, types.intp), lower


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = as_vector(context, builder, values[2], value)
        if array.dtype == types.float32:
            vector = builder.fptrunc(vector, SINGLES)
        builder.store(vector, address(context, builder, array, values[0], values[1], WIDTH), align=4)
        return context.get_dummy_value()

    return types.none(array, types.intp, value), lower


@intrinsic
def leading(typing: Any, array: Any, count: Any) -> Any:
    """The first `count` numbers of a float64 array as a tuple, without a loop. `count` must be a constant."""
    if not isinstance(count, types.IntegerLiteral):
        return None
    result = types.UniTuple(types.float64, count.literal_value)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        numbers = [builder.load(builder.gep(data, [ir.IntType(64)(at)])) for at in range(count.literal_value)]
        return context.make_tuple(builder, result, numbers)

    return result(array, count), lower
