"""The values of an axis between its two ends."""

import math
from fractions import Fraction

import numpy as np


def linear(a: float, b: float, count: int) -> list[float]:
    """In exact decimal arithmetic, so that a grid through 0 or 0.05 has just those values."""
    start, stop = Fraction(repr(a)), Fraction(repr(b))
    scale = math.lcm(start.denominator, stop.denominator)
    first, last, steps = int(start * scale), int(stop * scale), count - 1
    return [(first * (steps - i) + last * i) / (scale * steps) for i in range(count)]


def logarithmic(a: float, b: float, count: int) -> list[float]:
    """Rounded, so that decades are exact and the last bits do not depend on the machine."""
    return [a, *(float(f"{value:.12g}") for value in np.geomspace(float(a), float(b), count)[1:-1]), b]
