"""A root of a costly function that need not be monotonic, and may have no value in places."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import pairwise

MAX_EVALUATIONS = 200

_SURVEY_STEP = math.log(10) / 2
_LEAST_SURVEY = 24
_RESOLUTION = 1e-13
_EDGE_RESOLUTION = 1e-2
_GOLDEN = (3 - math.sqrt(5)) / 2


class _NoValue(Exception):
    """Ends Brent's iteration."""


class RootSearch:
    """Looks for |g(u)| <= `accuracy` from `low` to `high`. `g` returns None where it has no value.

    Secant steps go downhill from the start. If they meet no change of sign, the range is surveyed outwards
    from the start, and then each promising dip and each edge of a gap is examined. Where g proves
    noisy, four times `accuracy` will do.
    """

    def __init__(self, g: Callable[[float], float | None], low: float, high: float, accuracy: float) -> None:
        self._g, self._low, self._high, self._accuracy = g, low, high, accuracy
        self._noisy_accuracy = 4 * accuracy
        self.samples: dict[float, float | None] = {}

    @property
    def values(self) -> dict[float, float]:
        return {u: g for u, g in self.samples.items() if g is not None}

    @property
    def best(self) -> float | None:
        values = self.values
        return min(values, key=lambda u: abs(values[u]), default=None)

    @property
    def exhausted(self) -> bool:
        return len(self.samples) >= MAX_EVALUATIONS

    def find(self, start: float, slope: float) -> float | None:
        """A root, or None. `slope` is a guess of dg/du at `start`."""
        for stage in self._downhill(start, slope), self.survey(start), self._closer_looks():
            for u in stage:
                self.at(u)
                while not self._found() and (brackets := self.brackets()) and not self.exhausted:
                    self._refine(*min(brackets, key=lambda ends: abs(sum(ends) / 2 - start)))
                if self._found():
                    return self.best
                if self.exhausted:
                    return None
        return None

    def at(self, u: float) -> float | None:
        if u not in self.samples:
            self.samples[u] = self._g(u)
        return self.samples[u]

    def brackets(self) -> list[tuple[float, float]]:
        """Neighbouring samples with opposite signs, other than those across a jump."""
        return [
            (a, b)
            for (a, ga), (b, gb) in pairwise(sorted(self.samples.items()))
            if ga is not None and gb is not None and ga * gb < 0 and b - a > 10 * _RESOLUTION
        ]

    def survey(self, start: float) -> Iterator[float]:
        span = self._high - self._low
        steps = min(max(math.ceil(span / _SURVEY_STEP), _LEAST_SURVEY), MAX_EVALUATIONS // 2)
        grid = [self._low + span * i / steps for i in range(steps)] + [self._high]
        yield from sorted(grid, key=lambda u: abs(u - start))

    def slope_at(self, root: float, guess: float | None) -> float | None:
        """dg/du from a sample that is near, yet clear of the noise. Without one: `guess`, or a new sample."""
        here = self.values[root]
        clear = {u: g for u, g in self.values.items() if abs(g - here) > 4 * self._accuracy}
        near = min(clear, key=lambda u: abs(u - root), default=math.inf)
        if abs(near - root) < 0.3:
            return (clear[near] - here) / (near - root)
        if guess is not None and not clear:
            return guess
        step = min(0.03, (self._high - self._low) / 2)
        for u in root + step, root - step:
            if self._low <= u <= self._high and (g := self.at(u)) is not None:
                return (g - here) / (u - root)
        return guess

    def _found(self) -> bool:
        return any(abs(g) <= self._accuracy for g in self.values.values())

    def _downhill(self, u: float, slope: float) -> Iterator[float]:
        yield u
        reach, setbacks = math.log(10), 0
        while (g := self.samples[u]) is not None and slope and setbacks < 3 and len(self.samples) < 16:
            trial = min(max(u - g / slope, u - reach, self._low), u + reach, self._high)
            if trial == u and not setbacks:  # at a bound, where the guessed slope points outside
                trial += math.copysign(min(0.1, self._high - self._low), self._low + self._high - 2 * u)
            if trial in self.samples:
                return
            yield trial
            there = self.samples[trial]
            if there is None:
                reach, setbacks = abs(trial - u) / 3, setbacks + 1
                continue
            slope = (there - g) / (trial - u)
            if abs(there) < abs(g):
                u = trial
            else:
                setbacks += 1

    def _refine(self, a: float, b: float) -> None:
        from scipy.optimize import brentq  # slow to import

        patience = len(self.samples) + 8

        def g(u: float) -> float:
            if len(self.samples) == patience:  # this long only if g is noisy
                self._accuracy = self._noisy_accuracy
            value = self.at(u)
            if value is None or self.exhausted:
                raise _NoValue
            return 0.0 if self._found() else value

        with suppress(_NoValue):
            brentq(g, a, b, xtol=_RESOLUTION, disp=False)

    def _closer_looks(self) -> Iterator[float]:
        while looks := [*self._dips(), *self._edges()]:
            yield min(looks)[1]

    def _dips(self) -> Iterator[tuple[float, float]]:
        """(|g|, the next golden-section point) for each minimum of |g| that could still be the deepest."""
        ordered, best = sorted(self.samples.items()), self.best
        for (a, ga), (u, g), (b, gb) in zip(ordered, ordered[1:], ordered[2:], strict=False):
            if ga is None or g is None or gb is None or g * ga < 0 or g * gb < 0:
                continue
            least, most = sorted([abs(ga) - abs(g), abs(gb) - abs(g)])
            promising = u == best or abs(g) < 10 * most
            if least >= 0 and most > self._accuracy and promising and b - a > 100 * _RESOLUTION:
                yield abs(g), u + _GOLDEN * (b - u if b - u > u - a else a - u)

    def _edges(self) -> Iterator[tuple[float, float]]:
        """(|g|, the midpoint) where |g| falls towards a gap."""
        ordered = sorted(self.samples.items())
        for row in ordered, ordered[::-1]:
            behind = [None, *(g for _, g in row)]
            for before, ((u, g), (edge, beyond)) in zip(behind, pairwise(row), strict=False):
                if g is None or beyond is not None or abs(edge - u) < _EDGE_RESOLUTION:
                    continue
                if before is None or abs(g) < abs(before):
                    yield abs(g), (u + edge) / 2
