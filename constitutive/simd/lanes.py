"""`Lanes`: one number for each of WIDTH material points, as a single machine vector.

A kernel written with Lanes reads like scalar code and is vectorised by construction. LLVM maps the vector to whatever
the processor has (AVX-512, AVX2, SSE2, NEON), so no path depends on the machine or on an optimiser's mood.
Every function here works only inside compiled code, and takes a plain number wherever it takes Lanes.

Lanes hold double precision unless they are `narrowed`. As in NumPy, a result is single if no operand is double,
plain numbers apart; it then takes half the instructions.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from constitutive.simd.compiled import intrinsic
from constitutive.simd.width import CACHE_LINE, WIDTH

Lanes: TypeAlias = Any  # WIDTH floats, with + − * / and comparisons
Mask: TypeAlias = Any  # WIDTH truth values, with & | ~

VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
SINGLES = ir.VectorType(ir.FloatType(), WIDTH)
FUSED = ("contract",)  # allows fused multiply-add and nothing else: NaN keeps its meaning


class LanesType(types.Type):
    def __init__(self, name: str, vector: Any) -> None:
        super().__init__(name)
        self.is_single = vector == SINGLES

    @property
    def vector(self) -> Any:
        return SINGLES if self.is_single else VECTOR


class MaskType(types.Type):
    pass


lanes_type, singles_type, mask_type = LanesType("Lanes", VECTOR), LanesType("Singles", SINGLES), MaskType("Mask")
register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))
register_model(MaskType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, ir.VectorType(ir.IntType(1), WIDTH))
)


def shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order))


def common_type(*kinds: Any) -> Any:
    """The precision in which operands of these types meet. Each is a number, or has a `lanes` type or is one."""
    lanes = {getattr(kind, "lanes", kind) for kind in kinds}
    return singles_type if singles_type in lanes and lanes_type not in lanes else lanes_type


def as_vector(context: Any, builder: Any, value: Any, kind: Any, target: Any = lanes_type) -> Any:
    """The LLVM vector of a Lanes value, or of a plain number repeated in every lane, in the `target` precision."""
    if kind == target:
        return value
    if isinstance(kind, LanesType):
        return (builder.fptrunc if target.is_single else builder.fpext)(value, target.vector)
    number = context.cast(builder, value, kind, types.float32 if target.is_single else types.float64)
    first = builder.insert_element(ir.Constant(target.vector, ir.Undefined), number, ir.IntType(32)(0))
    return shuffle(builder, first, first, [0] * WIDTH)


def is_number(kind: Any) -> bool:
    return isinstance(kind, LanesType | types.Float | types.Integer)


def _on_vectors(emit: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs, target = zip(values, signature.args, strict=True), common_type(*signature.args)
        return emit(
            builder, *(v if kind == mask_type else as_vector(context, builder, v, kind, target) for v, kind in pairs)
        )

    return lower


def define_binary(
    operators: list[Any], operands: list[tuple[Any, Any]], result: Callable[..., Any], lower: Callable[..., Any]
) -> None:
    """Teach Numba binary operators for the given pairs of operand type classes. `result` maps their types to its."""

    def typer(left: Any, right: Any) -> Any:
        return result(left, right) if any(isinstance(left, a) and isinstance(right, b) for a, b in operands) else None

    for function in operators:
        type_callable(function)(lambda context: typer)
        for pair in operands:
            lower_builtin(function, *pair)(lower)


def _define_unary(function: Any, kind: type, emit: Callable[..., Any]) -> None:
    type_callable(function)(lambda context: lambda value: value if isinstance(value, kind) else None)
    lower_builtin(function, kind)(_on_vectors(emit))


def _llvm(builder: Any, name: str, value: Any) -> Any:
    suffix = f".v{WIDTH}f{32 if value.type == SINGLES else 64}"
    function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(value.type, [value.type]), name + suffix)
    return builder.call(function, [value])


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return _on_vectors(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=FUSED))


def _comparison(sign: str) -> Callable[..., Any]:
    return _on_vectors(lambda builder, a, b: builder.fcmp_ordered(sign, a, b))


_NUMBERS = [(LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)]
_MASKS = [(MaskType, MaskType)]
define_binary([operator.add, operator.iadd], _NUMBERS, common_type, _arithmetic("fadd"))
define_binary([operator.sub, operator.isub], _NUMBERS, common_type, _arithmetic("fsub"))
define_binary([operator.mul, operator.imul], _NUMBERS, common_type, _arithmetic("fmul"))
define_binary([operator.truediv], _NUMBERS, common_type, _arithmetic("fdiv"))
for _function, _sign in ((operator.lt, "<"), (operator.le, "<="), (operator.gt, ">"), (operator.ge, ">=")):
    define_binary([_function], _NUMBERS, lambda *_: mask_type, _comparison(_sign))
define_binary([operator.and_], _MASKS, lambda *_: mask_type, _on_vectors(lambda builder, a, b: builder.and_(a, b)))
define_binary([operator.or_], _MASKS, lambda *_: mask_type, _on_vectors(lambda builder, a, b: builder.or_(a, b)))
_define_unary(operator.neg, LanesType, lambda builder, a: builder.fneg(a))
_define_unary(abs, LanesType, lambda builder, a: _llvm(builder, "llvm.fabs", a))
_define_unary(operator.invert, MaskType, lambda builder, a: builder.not_(a))


@intrinsic
def spread(typing: Any, number: Any) -> Any:
    """The same number in every lane."""
    return common_type(number)(number), _on_vectors(lambda builder, a: a)


@intrinsic
def sqrt(typing: Any, value: Any) -> Any:
    return common_type(value)(value), _on_vectors(lambda builder, a: _llvm(builder, "llvm.sqrt", a))


@intrinsic
def narrowed(typing: Any, value: Any) -> Any:
    """In single precision."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return as_vector(context, builder, values[0], value, singles_type)

    return singles_type(value), lower


@intrinsic
def widened(typing: Any, value: Any) -> Any:
    """In double precision."""
    return lanes_type(value), lambda context, builder, _, values: as_vector(context, builder, values[0], value)


@intrinsic
def maximum(typing: Any, value: Any, limit: Any) -> Any:
    """The larger of the two; a NaN in `value` is kept."""
    return common_type(value, limit)(value, limit), _on_vectors(
        lambda b, x, y: b.select(b.fcmp_ordered(">", y, x), y, x)
    )


@intrinsic
def minimum(typing: Any, value: Any, limit: Any) -> Any:
    """The smaller of the two; a NaN in `value` is kept."""
    return common_type(value, limit)(value, limit), _on_vectors(
        lambda b, x, y: b.select(b.fcmp_ordered("<", y, x), y, x)
    )


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    return common_type(chosen, otherwise)(mask, chosen, otherwise), _on_vectors(
        lambda builder, *values: builder.select(*values)
    )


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
def reload_from_here(typing: Any) -> Any:
    """Make the compiler read memory again, where keeping what it has read would only crowd the registers."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.asm(ir.FunctionType(ir.VoidType(), []), "", "~{memory}", [], True)
        return context.get_dummy_value()

    return types.none(), lower


@intrinsic
def leading(typing: Any, array: Any, count: Any) -> Any:
    """The first `count` numbers of a float64 array as a tuple, without a loop. `count` must be a constant.

    They must not change while the kernel runs, so all that follows from them alone is computed ahead of its loop.
    """
    if not isinstance(count, types.IntegerLiteral):
        return None
    result = types.UniTuple(types.float64, count.literal_value)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        numbers = [builder.load(builder.gep(data, [ir.IntType(64)(at)])) for at in range(count.literal_value)]
        for number in numbers:
            number.set_metadata("invariant.load", builder.module.add_metadata([]))
        return context.make_tuple(builder, result, numbers)

    return result(array, count), lower


@intrinsic
def prefetch(typing: Any, array: Any, index: Any, count: Any) -> Any:
    """Ask for `count` items from a flat position, which may lie beyond the array. `count` must be a constant."""
    if not isinstance(count, types.IntegerLiteral):
        return None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        byte, whole = ir.IntType(8).as_pointer(), ir.IntType(32)
        place = builder.bitcast(address(context, builder, array, values[0], values[1], 1), byte)
        function = builder.module.declare_intrinsic(
            "llvm.prefetch", [byte], ir.FunctionType(ir.VoidType(), [byte, *[whole] * 3])
        )
        for offset in range(0, count.literal_value * array.dtype.bitwidth // 8, CACHE_LINE):
            builder.call(
                function, [builder.gep(place, [whole(offset)]), whole(0), whole(3), whole(1)]
            )  # read, keep, data
        return context.get_dummy_value()

    return types.none(array, types.intp, count), lower
