"""Logarithms and powers without a call to the maths library, which would take one number at a time."""

import math

import numpy as np

from fepost.kernels.jit import Array, inline
from fepost.kernels.lanes import Lanes, exponent, is_wide, larger, smaller, two_to

# Taylor series of log2((1 + z) / (1 - z)) / z in z², and of 2 ** x.
_LOG = 2 / math.log(2) / np.arange(1, 17, 2)
_EXP = np.array([math.log(2) ** n / math.factorial(n) for n in range(12)])


@inline
def _series(x: Lanes, coefficients: Array, terms: int) -> Lanes:
    """Four terms at a time, which a processor works out side by side."""
    square = x * x
    fourth, total = square * square, x * 0.0
    for i in range(terms - 4, -1, -4):
        group = coefficients[i] + x * coefficients[i + 1] + square * (coefficients[i + 2] + x * coefficients[i + 3])
        total = total * fourth + group if i < terms - 4 else group
    return total


@inline
def log2(a: Lanes) -> Lanes:
    """To six digits, or thirteen in wide lanes."""
    whole = exponent(a * math.sqrt(2))
    rest = a * two_to(0.0 - whole)
    z = (rest - 1.0) / (rest + 1.0)
    return whole + z * _series(z * z, _LOG, 8 if is_wide(a) else 4)


@inline
def exp2(a: Lanes) -> Lanes:
    """To six digits and within 2 ** ±100, or in wide lanes to thirteen and within 2 ** ±900."""
    most = 900.0 if is_wide(a) else 100.0
    a = smaller(larger(a, -most), most)
    scale = two_to(a + 0.5)
    return scale * _series(a - exponent(scale), _EXP, 12 if is_wide(a) else 8)


@inline
def raised(base: float, power: float) -> float:
    """base ** power, for one positive number. Most slopes are whole, which needs no logarithm."""
    whole = int(power)
    if whole != power or not 0 <= whole < 32:
        return math.exp(min(power * math.log(base), 100.0))
    result = 1.0
    for bit in range(5):
        result, base = result * (base if whole >> bit & 1 else 1.0), base * base
    return result
