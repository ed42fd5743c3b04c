"""exp and log on Lanes, to about 1e-10. The system's versions work on one number at a time."""

import math

from constitutive.simd.compiled import inlined
from constitutive.simd.lanes import Lanes, maximum, or_bits, shift_bits

LN2 = math.log(2)
INTEGER_SHIFT = 2.0**52  # a float of this size holds an integer in its lowest bits
EXPONENT_BIAS = 1023


@inlined
def _power_of_two(biased_exponent: Lanes) -> Lanes:
    return shift_bits(biased_exponent + INTEGER_SHIFT, 52)


@inlined
def exp(x: Lanes) -> Lanes:
    """For x below 700: 2^k · e^r with |r| ≤ ln 2 / 2, by Taylor's series in Estrin's order."""
    x = maximum(x, -700.0)
    shifted = x * (1 / LN2) + (INTEGER_SHIFT + EXPONENT_BIAS)
    r = x - (shifted - (INTEGER_SHIFT + EXPONENT_BIAS)) * LN2
    r2 = r * r
    low = (1.0 + r) + r2 * (1 / 2 + r * (1 / 6))
    high = (1 / 24 + r * (1 / 120)) + r2 * ((1 / 720 + r * (1 / 5040)) + r2 * (1 / 40320))
    return (low + (r2 * r2) * high) * shift_bits(shifted, 52)


@inlined
def log(x: Lanes) -> Lanes:
    """For positive normal x = 2^k · m with m within √2 of one: k ln 2 + 2 artanh((m − 1)/(m + 1))."""
    biased_exponent = or_bits(shift_bits(x * math.sqrt(2), -52), INTEGER_SHIFT) - INTEGER_SHIFT
    scale = _power_of_two(biased_exponent)
    s = (x - scale) / (x + scale)
    s2 = s * s
    s4 = s2 * s2
    series = (2.0 + s2 * (2 / 3)) + s4 * ((2 / 5 + s2 * (2 / 7)) + s4 * (2 / 9 + s2 * (2 / 11)))
    return (biased_exponent - EXPONENT_BIAS) * LN2 + s * series
