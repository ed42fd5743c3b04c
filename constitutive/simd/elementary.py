"""Powers on Lanes, in single precision: within 1e-6 of the result for the arguments of soil laws.

The system's versions work on one number at a time. A power is a long chain of steps that wait for each other, so two
taken side by side cost hardly more than one.
"""

from typing import Any

from llvmlite import ir
from numba import types

from constitutive.simd.compiled import inlined, intrinsic
from constitutive.simd.lanes import FUSED, Lanes, as_vector, shuffle, singles_type
from constitutive.simd.width import WIDTH

_FLOATS, _WORDS = ir.VectorType(ir.FloatType(), 2 * WIDTH), ir.VectorType(ir.IntType(32), 2 * WIDTH)
_MANTISSA_BITS, _BITS_OF_ROOT_HALF = 23, 0x3F3504F3
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS  # added to a float, it leaves the nearest integer in the lowest bits
_SMALLEST_BASE, _LOWEST_EXPONENT = 1e-30, -100.0
# Least squares of log₂(1 + x)/x for 1 + x within √2 of one, and of (2ˣ − 1)/x for |x| ≤ ½.
_LOG2 = (1.44270101, -0.721368408, 0.480402237, -0.359203241, 0.298261477, -0.270933838, 0.165181524)
_EXP2 = (0.693146856, 0.240222379, 0.0555089319, 0.00967170674, 0.00132186218)


def _singles(value: float) -> Any:
    return ir.Constant(_FLOATS, [value] * 2 * WIDTH)


def _words(value: int) -> Any:
    return ir.Constant(_WORDS, [value] * 2 * WIDTH)


def _at_least(builder: Any, x: Any, limit: float) -> Any:
    """A NaN is kept."""
    return builder.select(builder.fcmp_ordered(">", _singles(limit), x), _singles(limit), x)


def _polynomial(builder: Any, x: Any, coefficients: list[Any]) -> Any:
    """In Estrin's order, whose products need not wait for each other."""
    if len(coefficients) == 1:
        return coefficients[0]
    pairs = [
        builder.fadd(low, builder.fmul(high, x, flags=FUSED), flags=FUSED)
        for low, high in zip(coefficients[::2], coefficients[1::2], strict=False)
    ]
    return _polynomial(builder, builder.fmul(x, x), pairs + coefficients[2 * len(pairs) :])


def _log2(builder: Any, x: Any) -> Any:
    """x = 2ᵏ m, with m within √2 of one."""
    bits = builder.bitcast(_at_least(builder, x, _SMALLEST_BASE), _WORDS)
    k = builder.ashr(builder.sub(bits, _words(_BITS_OF_ROOT_HALF)), _words(_MANTISSA_BITS))
    mantissa = builder.bitcast(builder.sub(bits, builder.shl(k, _words(_MANTISSA_BITS))), _FLOATS)
    terms = [builder.sitofp(k, _FLOATS), *map(_singles, _LOG2)]
    return _polynomial(builder, builder.fsub(mantissa, _singles(1.0)), terms)


def _exp2(builder: Any, x: Any) -> Any:
    """x = k + r, with |r| ≤ ½."""
    x = _at_least(builder, x, _LOWEST_EXPONENT)
    rounded = builder.fadd(x, _singles(_ROUNDER))
    rest = builder.fsub(x, builder.fsub(rounded, _singles(_ROUNDER)))
    near_one = builder.bitcast(_polynomial(builder, rest, list(map(_singles, (1.0, *_EXP2)))), _WORDS)
    scale = builder.shl(builder.bitcast(rounded, _WORDS), _words(_MANTISSA_BITS))
    return builder.bitcast(builder.add(near_one, scale), _FLOATS)


@intrinsic
def two_powers(typing: Any, a: Any, x: Any, b: Any, y: Any) -> Any:
    """aˣ and bʸ, for results up to 1e38. A base or a result under 1e-30 counts as that."""
    result = types.UniTuple(singles_type, 2)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors = [
            as_vector(context, builder, *pair, singles_type) for pair in zip(values, signature.args, strict=True)
        ]
        bases, exponents = (shuffle(builder, vectors[at], vectors[at + 2], list(range(2 * WIDTH))) for at in (0, 1))
        both = _exp2(builder, builder.fmul(exponents, _log2(builder, bases)))
        halves = [shuffle(builder, both, both, list(range(first, first + WIDTH))) for first in (0, WIDTH)]
        return context.make_tuple(builder, result, halves)

    return result(a, x, b, y), lower


@inlined
def exp_up_to_one(x: Lanes) -> Lanes:
    """eˣ for x from 0 to 1, by Taylor's series. Beyond, it falls short: by 0.005 % at 2."""
    x2 = x * x
    low, high = (1.0 + x) + x2 * (1 / 2 + x * (1 / 6)), (1 / 24 + x * (1 / 120)) + x2 * (1 / 720 + x * (1 / 5040))
    return low + (x2 * x2) * (high + (x2 * x2) * (1 / 40320 + x * (1 / 362880)))
