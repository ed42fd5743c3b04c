"""`Tensor`: a symmetric tensor with the components xx, yy, zz and xy, each of them Lanes.

Compiled code adds and subtracts tensors and multiplies them by numbers. xy is the tensor component (γ/2).
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import lower_builtin, make_attribute_wrapper, models, register_model, type_callable

from constitutive.simd.compiled import inlined
from constitutive.simd.lanes import (
    FUSED,
    Lanes,
    LanesType,
    Mask,
    as_vector,
    common_type,
    define_binary,
    is_number,
    load,
    maximum,
    narrowed,
    sqrt,
    store,
    where,
)
from constitutive.simd.width import WIDTH

COMPONENTS = ("xx", "yy", "zz", "xy")
TENSOR_SIZE = len(COMPONENTS) * WIDTH  # in a pack


class Tensor:
    """Only its name and signatures exist in Python; the definitions below give them meaning in compiled code."""

    xx: Lanes
    yy: Lanes
    zz: Lanes
    xy: Lanes
    __init__: Callable[..., None]
    __add__: Callable[["Tensor", "Tensor"], "Tensor"]
    __sub__: Callable[["Tensor", "Tensor"], "Tensor"]
    __rmul__: Callable[["Tensor", Lanes], "Tensor"]


class TensorType(types.Type):
    def __init__(self, lanes: LanesType) -> None:
        super().__init__(f"Tensor[{lanes}]")
        self.lanes = lanes


def _tensor_type(*operands: Any) -> TensorType:
    return TensorType(common_type(*operands))


register_model(TensorType)(
    lambda manager, kind: models.StructModel(manager, kind, [(c, kind.lanes) for c in COMPONENTS])
)
for _component in COMPONENTS:
    make_attribute_wrapper(TensorType, _component, _component)


def _assemble(context: Any, builder: Any, kind: TensorType, vectors: list[Any]) -> Any:
    tensor = context.get_constant_undef(kind)
    for position, vector in enumerate(vectors):
        tensor = builder.insert_value(tensor, vector, position)
    return tensor


@type_callable(Tensor)
def _type_constructor(context: Any) -> Any:
    return lambda xx, yy, zz, xy: _tensor_type(xx, yy, zz, xy) if all(map(is_number, (xx, yy, zz, xy))) else None


@lower_builtin(Tensor, types.Any, types.Any, types.Any, types.Any)
def _construct(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, pairs = signature.return_type, zip(values, signature.args, strict=True)
    return _assemble(context, builder, kind, [as_vector(context, builder, *pair, kind.lanes) for pair in pairs])


def _componentwise(instruction: str) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def component(value: Any, kind: Any, position: int) -> Any:
            if isinstance(kind, TensorType):
                value, kind = builder.extract_value(value, position), kind.lanes
            return as_vector(context, builder, value, kind, signature.return_type.lanes)

        operands = list(zip(values, signature.args, strict=True))
        emit = getattr(builder, instruction)
        vectors = [emit(*(component(*each, i) for each in operands), flags=FUSED) for i in range(len(COMPONENTS))]
        return _assemble(context, builder, signature.return_type, vectors)

    return lower


define_binary([operator.add, operator.iadd], [(TensorType, TensorType)], _tensor_type, _componentwise("fadd"))
define_binary([operator.sub], [(TensorType, TensorType)], _tensor_type, _componentwise("fsub"))
define_binary(
    [operator.mul], [(LanesType, TensorType), (types.Number, TensorType)], _tensor_type, _componentwise("fmul")
)


@inlined
def zero() -> Tensor:
    return Tensor(0.0, 0.0, 0.0, 0.0)


@inlined
def narrowed_tensor(a: Tensor) -> Tensor:
    return Tensor(narrowed(a.xx), narrowed(a.yy), narrowed(a.zz), narrowed(a.xy))


@inlined
def narrowed_strain(strain: Tensor) -> Tensor:
    """Rounded to 4e-18 first: the square of less would be subnormal, which some processors take long over."""
    offset = Tensor(0.03, 0.03, 0.03, 0.03)
    return narrowed_tensor((strain + offset) - offset)


@inlined
def plus_unit(a: Tensor, amount: Lanes) -> Tensor:
    """A + amount · 1."""
    return Tensor(a.xx + amount, a.yy + amount, a.zz + amount, a.xy)


@inlined
def trace(a: Tensor) -> Lanes:
    return a.xx + a.yy + a.zz


@inlined
def dot(a: Tensor, b: Tensor) -> Lanes:
    """A:B, in which xy counts twice."""
    return (a.xx * b.xx + a.yy * b.yy) + (a.zz * b.zz + 2.0 * (a.xy * b.xy))


@inlined
def determinant(a: Tensor) -> Lanes:
    return a.zz * (a.xx * a.yy - a.xy * a.xy)


@inlined
def choose(mask: Mask, a: Tensor, b: Tensor) -> Tensor:
    return Tensor(where(mask, a.xx, b.xx), where(mask, a.yy, b.yy), where(mask, a.zz, b.zz), where(mask, a.xy, b.xy))


@inlined
def has_positive_part(a: Tensor) -> Mask:
    return (maximum(a.xx, a.zz) > 0.0) | (a.xx * a.yy < a.xy * a.xy) | (a.yy > 0.0)


@inlined
def mohr_circle(a: Tensor) -> tuple[Lanes, Lanes]:
    """Its centre and its radius, in the plane."""
    half_difference = 0.5 * (a.xx - a.yy)
    return 0.5 * (a.xx + a.yy), sqrt(half_difference * half_difference + a.xy * a.xy)


@inlined
def with_principal_values(a: Tensor, radius: Lanes, major: Lanes, minor: Lanes, zz: Lanes) -> Tensor:
    """The tensor with the axes of `a`, whose Mohr circle has this `radius`, and other values along them."""
    centre, shrink = 0.5 * (major + minor), 0.5 * (major - minor) / maximum(radius, 1e-150)
    offset = shrink * (0.5 * (a.xx - a.yy))
    return Tensor(centre + offset, centre - offset, zz, shrink * a.xy)


@inlined
def deviator_of(a: Tensor) -> Tensor:
    return plus_unit(a, trace(a) * (-1 / 3))


@inlined
def positive_part(a: Tensor) -> Tensor:
    """The tensor with the same axes whose negative principal values are replaced by zero."""
    centre, radius = mohr_circle(a)
    major, minor = maximum(centre + radius, 0.0), maximum(centre - radius, 0.0)
    return with_principal_values(a, radius, major, minor, maximum(a.zz, 0.0))


@inlined
def load_tensor(array: np.ndarray, at: int) -> Tensor:
    """Four consecutive rows of a pack."""
    return Tensor(load(array, at), load(array, at + WIDTH), load(array, at + 2 * WIDTH), load(array, at + 3 * WIDTH))


@inlined
def store_tensor(array: np.ndarray, at: int, a: Tensor) -> None:
    store(array, at, a.xx)
    store(array, at + WIDTH, a.yy)
    store(array, at + 2 * WIDTH, a.zz)
    store(array, at + 3 * WIDTH, a.xy)
