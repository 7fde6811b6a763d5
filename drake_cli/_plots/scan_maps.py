"""A scan over two keys, as contours where the points form a grid and as dots where they do not."""

from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import blended_transform_factory
from numpy.lib.stride_tricks import sliding_window_view

from .._numerics.arrays import Array
from .._records.scan import FAILED, Column
from .naming import number_text
from .scan_layout import Key, Layout, Points
from .scan_lines import FAILURE
from .scan_quantities import Quantity

_MOST_BANDS = 12
_MOST_VECTOR_DOTS = 5000
_RATIOS_ABOVE = np.array([1.01, 1.05, 1.1, 1.2, 1.5, 2, 3, 5, 10, 30, 100, 1e3, 1e4])
_RATIOS_BELOW = np.array([0.99, 0.95, 0.9, 0.8, 0.7, 0.5, 0.3, 0.2, 0.1, 0.03, 0.01, 1e-3, 1e-4])


def draw_maps(figure: Figure, layout: Layout, quantities: list[Quantity], status: Column) -> None:
    """Each quantity is shown for the most complete solver that has it."""
    assert layout.y
    rows, columns = len(layout.slices), len(quantities)
    figure.set_size_inches(0.7 + 3.3 * columns, 0.5 + 2.6 * rows)
    grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
    for column, quantity in zip(grid.T, quantities, strict=True):
        solver, values = _best(quantity, status.size)
        known = np.concatenate([values[points] for _, points in layout.slices])
        known = known[np.isfinite(known)]
        colours = _colours(known, quantity) if known.size else None
        mark = None if quantity.is_ratio else quantity.mark
        name = f"{solver}: {quantity.name.axis_label}".removeprefix(": ")
        for axes, (title, points) in zip(column, layout.slices, strict=True):
            is_grid = _as_grid(layout.x, layout.y, points) is not None
            axes.set(facecolor="0.85" if is_grid else "white", title=f"{title}\n{name}".strip())
            margin = 0.0 if is_grid else 0.04
            layout.x.set_axis(axes, "x", margin)
            layout.y.set_axis(axes, "y", margin)
            if colours:
                _draw_map(axes, layout, points, values, colours, mark)
                ticks = np.asarray(getattr(colours.norm, "boundaries", ()))
                bar = figure.colorbar(colours, ax=axes, pad=0.02)
                bar.set_ticks(list(ticks), labels=[number_text(tick) for tick in ticks], fontsize=9)
                bar.ax.tick_params(length=0, which="both")
            failed = layout.in_range(points[status[points] == FAILED])
            if failed.size:
                look = FAILURE | {"rasterized": failed.size > _MOST_VECTOR_DOTS}
                size = min(1.0, 30 / points.size**0.5)  # crosses must not cover their neighbours
                look |= {"markersize": max(5 * size, 0.7), "markeredgewidth": max(size, 0.3)}
                axes.plot(layout.x.at(failed), layout.y.at(failed), **look)
            axes.label_outer()
    layout.limit(grid[0, 0], "x", layout.x.shown)
    layout.limit(grid[0, 0], "y", layout.y.shown)


def _best(quantity: Quantity, size: int) -> tuple[str, Array]:
    """A solver whose abundance was fitted has nothing to show."""
    varying = [
        (solver, values)
        for solver, values in quantity.values.items()
        if quantity.is_ratio or not quantity.mark or np.nanmax(np.abs(values / quantity.mark - 1)) > 2e-3
    ]
    return (varying or list(quantity.values.items()) or [("", np.full(size, np.nan))])[-1]


def _as_grid(x: Key, y: Key, points: Points) -> Points | None:
    """The points by row and column, if each crossing has exactly one."""
    if len(points) != len(x.levels) * len(y.levels):
        return None
    table = np.full((len(y.levels), len(x.levels)), -1)
    table[y.index[points], x.index[points]] = points
    return table if table.min() >= 0 else None


def _isolated(known: Column) -> Column:
    """The points that contours leave out: those of no cell with three known corners."""
    filled = sliding_window_view(known, (2, 2)).sum(axis=(2, 3)) >= 3
    return np.asarray(known & ~sliding_window_view(np.pad(filled, 1), (2, 2)).any(axis=(2, 3)))


def _draw_map(
    axes: Axes, layout: Layout, points: Points, values: Array, colours: ScalarMappable, mark: float | None
) -> None:
    assert layout.y and isinstance(colours.norm, BoundaryNorm)
    table, known = _as_grid(layout.x, layout.y, points), points[np.isfinite(values[points])]
    if (dots := known if table is None else table[_isolated(np.isfinite(values[table]))]).size:
        look: dict[str, Any] = {
            "s": min(30, 12_000 / points.size),
            "rasterized": dots.size > _MOST_VECTOR_DOTS,
        }
        look |= {"linewidths": 0.3 * (points.size < 1000), "edgecolors": "0.2"}
        axes.scatter(layout.x.at(dots), layout.y.at(dots), color=colours.to_rgba(values[dots]), **look)
    if table is None or not known.size:
        return
    # Contours are traced in the axes' own scales, or they would be scalloped on logarithmic ones.
    scales = axes.xaxis.get_transform(), axes.yaxis.get_transform()
    x, y = (
        scale.transform(key.positions).ravel()
        for scale, key in zip(scales, (layout.x, layout.y), strict=True)
    )
    levels = colours.norm.boundaries
    height = np.log if levels[0] > 0 else np.asarray
    field = x, y, np.ma.masked_invalid(height(values[table]))
    page: dict[str, Any] = {"transform": blended_transform_factory(*scales).inverted() + axes.transData}
    limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    axes.contourf(*field, height(levels), colors=colours.to_rgba((levels[1:] + levels[:-1]) / 2), **page)
    if mark and values[known].min() < mark < values[known].max():
        axes.contour(*field, [height(mark)], colors="white", linewidths=1.4, linestyles="--", **page)
        axes.set_title(f"{axes.get_title()}, dashed at {mark:.3f}")
    axes.set(**limits)


def _colours(values: Array, quantity: Quantity) -> ScalarMappable:
    """Bands at round values. A ratio is red above 1 and blue below, as in the paper."""
    low, high = float(values.min()), float(values.max())
    if quantity.is_ratio:
        above = np.append(_RATIOS_ABOVE, high)[: max(np.searchsorted(_RATIOS_ABOVE, high) + 1, 2)]
        below = np.append(_RATIOS_BELOW, low)[: max(np.searchsorted(-_RATIOS_BELOW, -low) + 1, 2)]
        levels = np.concatenate([below[::-1], above])
        depth = max(len(above), len(below), 5) - 1
        shades = matplotlib.colormaps["RdBu_r"](0.5 + 0.47 * np.arange(1 - len(below), len(above)) / depth)
    else:
        levels = _round_levels(low, high)
        shades = matplotlib.colormaps["viridis"](np.linspace(0.05, 0.92, len(levels) - 1))
    return ScalarMappable(BoundaryNorm(levels, len(shades), clip=True), ListedColormap(shades))


def _round_levels(low: float, high: float) -> Array:
    if low <= 0 or high < 10 * low:
        room = max(0.01 * abs(high) - (high - low) / 2, 0)  # a constant's noise fills no more than a band
        return np.asarray(MaxNLocator(9, steps=[1, 2, 5, 10]).tick_values(low - room, high + room))
    first, last = int(np.floor(np.log10(low))), int(np.ceil(np.log10(high)))
    decades = last - first
    stride = -(-decades // _MOST_BANDS)
    factors = [1, 2, 5] if decades <= 4 else [1, 3] if decades <= 6 else [1]
    levels = np.outer(10.0 ** np.arange(first, last + stride, stride), factors).ravel()
    return levels[max(np.searchsorted(levels, low) - 1, 0) : np.searchsorted(levels, high) + 1]
