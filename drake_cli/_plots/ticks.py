"""Labels for a logarithmic axis that neither overprint nor leave a short axis bare."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import Formatter, Locator, MaxNLocator, NullFormatter

from .._numerics.arrays import Array
from .naming import number_text

# Widths in units of the font's size.
_DIGIT, _POWER, _POWER_WITH_FACTOR, _GAP = 0.5, 2.3, 3.4, 0.9
_LINE = 1.7  # the least distance of labels on a vertical axis
_MOST_TICKS = 9


def label_decades(axis: Axis) -> None:
    """The ticks are chosen when the picture is drawn, so they follow any later change of size or range."""
    axis.set_major_locator(_RoomyLocator())
    axis.set_major_formatter(_UniformFormatter())
    axis.set_minor_formatter(NullFormatter())


def _labels(ticks: Sequence[float]) -> list[str]:
    """All as plain numbers, or all with powers of ten."""
    as_power = any("10^" in number_text(tick) for tick in ticks)
    return [number_text(tick, as_power) for tick in ticks]


def _width(label: str) -> float:
    return _POWER_WITH_FACTOR if "times" in label else _POWER if "^" in label else _DIGIT * (len(label) - 2)


def _candidates(low: float, high: float) -> Iterator[Array]:
    """Sets of round values, from the densest to the sparsest."""
    decades = np.arange(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    if high < 4 * low:
        yield from (np.asarray(MaxNLocator(n, steps=[1, 2, 5, 10]).tick_values(low, high)) for n in (6, 3))
    if high < 150 * low:
        yield from (np.outer(10.0**decades, factors).ravel() for factors in ([1, 2, 5], [1, 3]))
    for stride in 1, 2, 3, 5, 10, 20, 50, 100:
        yield 10.0 ** decades[decades % stride == 0]


class _RoomyLocator(Locator):
    def __call__(self) -> list[float]:
        assert isinstance(self.axis, Axis)
        low, high = sorted(self.axis.get_view_interval())
        box, is_level = self.axis.axes.bbox, self.axis is self.axis.axes.xaxis
        font = float(self.axis.majorTicks[0].label1.get_fontsize()) * self.axis.axes.figure.dpi / 72
        length = (box.width if is_level else box.height) / font
        chosen: list[float] = []
        for values in _candidates(low, high):
            ticks = values[(values >= low * (1 - 1e-9)) & (values <= high * (1 + 1e-9))]
            if len(ticks) < 2 and chosen:
                return [chosen[0], chosen[-1]]
            chosen = ticks.tolist() if len(ticks) > 1 else []
            widths = np.array([_width(label) for label in _labels(chosen)])
            needed = (widths[1:] + widths[:-1]) / 2 + _GAP if is_level else _LINE
            room = length * np.diff(np.log(chosen)) / math.log(high / low)
            if 1 < len(chosen) <= _MOST_TICKS and (room >= needed).all():
                break
        return chosen

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        return (v0 / 2, 2 * v1) if v0 == v1 else (v0, v1)


class _UniformFormatter(Formatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return number_text(x)

    def format_ticks(self, values: list[float]) -> list[str]:
        return _labels(values)
