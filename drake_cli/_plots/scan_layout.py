"""Which varied key of a scan goes where in its picture."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from .._records.scan import Column, ScanRecord
from .choice import Choice, set_limits
from .naming import Name, Names, value_text
from .ticks import label_decades

Points = NDArray[np.intp]

MOST_LINES = 5
_MOST_SLICES = 4
_MOST_WORDS = 20


@dataclass(frozen=True, eq=False)
class Key:
    """A varied key: its distinct `levels`, and each point's `index` among them."""

    name: str
    shown: Name
    levels: Column
    index: Points

    @property
    def is_number(self) -> bool:
        return self.levels.dtype.kind in "fiu"

    @property
    def positions(self) -> Column:
        """Where each level lies on an axis, in the unit that is shown."""
        if not self.is_number:
            return np.arange(len(self.levels), dtype=float)
        return np.asarray(self.levels.astype(float) / self.shown.size)

    def at(self, points: Points) -> Column:
        return self.positions[self.index[points]]

    def value_at(self, point: int) -> object:
        return self.levels.item(self.index[point])

    def set_axis(self, axes: Axes, which: str, margin: float = 0.03) -> None:
        axis, positions = getattr(axes, f"{which}axis"), self.positions
        axis.set_label_text(self.shown.axis_label)
        scale, options = _evenest_scale(positions) if self.is_number else ("linear", {})
        getattr(axes, f"set_{which}scale")(scale, **options)
        transform = axis.get_transform()
        low, high = transform.transform(positions[[0, -1]]).ravel()
        room = (margin * (high - low) if high > low else 0.1 * abs(low) or 1) if self.is_number else 0.5
        limits = transform.inverted().transform(np.array([low - room, high + room])).ravel()
        axes.set(**{f"{which}lim": limits})
        if scale == "log":
            label_decades(axis)
        elif scale == "symlog":
            axis.set_ticks(_signed_decades(positions))
        elif not self.is_number:
            every = slice(None, None, len(positions) // _MOST_WORDS + 1)
            words = [value_text(level) for level in self.levels[every].tolist()]
            slant = {"rotation": 30, "ha": "right"} if sum(map(len, words)) > 30 else {}
            axis.set_ticks(positions[every], words, **slant)


def _signed_decades(levels: Column) -> list[float]:
    """Few enough ticks for both sides of zero, and none close to it."""
    exponents = np.log10(np.abs(levels[levels != 0]))
    low, high = int(np.floor(exponents.min())), int(np.floor(exponents.max()))
    most = 2 if levels[0] < 0 < levels[-1] else 4
    sizes = 10.0 ** np.arange(high, low, -max(1, -(-(high - low) // most)))
    return sorted(tick for tick in (*-sizes, 0, *sizes) if levels[0] <= tick <= levels[-1])


def _evenest_scale(levels: Column) -> tuple[str, dict[str, Any]]:
    """Logarithmic, on both sides of zero if need be, where that spreads the levels clearly better."""
    sizes = np.abs(levels[levels != 0])
    if len(levels) < 3 or sizes.max() < 8 * sizes.min():
        return "linear", {}
    logarithms = np.log(levels) if levels[0] > 0 else np.arcsinh(levels / sizes.min())

    def crowding(positions: Column) -> float:
        gaps = np.diff(positions) / np.ptp(positions)
        return float(-np.log(gaps + 1e-300).mean())

    if crowding(logarithms) > crowding(levels) - 0.03:
        return "linear", {}
    return ("log", {}) if levels[0] > 0 else ("symlog", {"linthresh": 10 ** np.floor(np.log10(sizes.min()))})


@dataclass(frozen=True, eq=False)
class Layout:
    """A map over `x` and `y`, or else lines along `x` with one for each value of `series`.

    `slices` has the title and the points of each panel, and `fixed` the keys that take one value only.
    """

    x: Key
    y: Key | None
    series: Key | None
    slices: list[tuple[str, Points]]
    fixed: dict[str, object]
    warnings: list[str]
    choice: Choice

    def in_range(self, points: Points) -> Points:
        """Those of the points that lie within the ranges that the user chose."""
        for which, key in ("x", self.x), ("y", self.y):
            if key and (limits := self.choice.limits(which, key.shown)):
                points = points[(key.at(points) >= limits[0]) & (key.at(points) <= limits[1])]
        return points

    def limit(self, axes: Axes, which: str, shown: Name) -> None:
        """Gives an axis the range that the user chose, if any."""
        set_limits(axes, which, self.choice.limits(which, shown))


def arrange(scan: ScanRecord, names: Names, choice: Choice) -> Layout:
    size = scan.status.size
    keys = [
        Key(name, names(name), *np.unique(column, return_inverse=True))
        for name, column in scan.values.items()
    ]
    x, *others = sorted(keys, key=lambda key: (len(key.levels) == 1, not key.is_number, -len(key.levels)))
    fixed = {key.name: key.value_at(0) for key in others if len(key.levels) == 1}
    others = [key for key in others if len(key.levels) > 1]

    def is_continuous(key: Key) -> bool:
        return key.is_number and (len(key.levels) >= MOST_LINES or 2 * len(key.levels) > size)

    y = series = None
    if others and is_continuous(others[0]):
        x, y = sorted([x, others.pop(0)], key=keys.index)
    elif few := [key for key in others if len(key.levels) <= MOST_LINES]:
        series = few[0]
        others.remove(series)
    warnings = []
    if hidden := [key for key in others if not scan.axes and is_continuous(key)]:
        warnings.append(f"The points also differ in {', '.join(key.name for key in hidden)}.")
        others = [key for key in others if key not in hidden]
    groups = split(np.arange(size), others)
    if len(groups) > _MOST_SLICES:
        sliced = ", ".join(key.name for key in others)
        warnings.append(f"Only {_MOST_SLICES} of the {len(groups)} slices in {sliced} are drawn.")
        groups = [groups[round(i)] for i in np.linspace(0, len(groups) - 1, _MOST_SLICES)]
    slices = [(describe(others, group), group) for group in groups]
    return Layout(x, y, series, slices, fixed, warnings, choice)


def split(points: Points, keys: list[Key]) -> list[Points]:
    """The points, grouped by their values of the keys."""
    if not keys:
        return [points]
    indices = np.array([key.index[points] for key in keys])
    order = np.lexsort(indices[::-1])
    cuts = np.flatnonzero(np.diff(indices[:, order]).any(axis=0)) + 1
    return [points[order[low:high]] for low, high in pairwise([0, *cuts, len(points)])]


def describe(keys: list[Key], group: Points) -> str:
    return ", ".join(key.shown.assignment(key.value_at(group[0])) for key in keys)
