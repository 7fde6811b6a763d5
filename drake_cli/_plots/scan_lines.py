"""A scan along one key, as lines."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .._numerics.arrays import Array
from .._records.scan import FAILED, Column
from .scan_layout import Layout, Points, describe, split
from .scan_quantities import NO_SOLVER, Quantity
from .style import GUIDE, SOLVER_LINES, frame_y, printed_length

FAILURE: dict[str, Any] = {
    "marker": "x",
    "color": "black",
    "linestyle": "",
    "markersize": 5,
    "clip_on": False,
}

_DASHES = ("-", "--", ":", "-.", (0, (6, 1.5, 1, 1.5, 1, 1.5)))
_MARKERS = {"nBE": ("^", 5.5), "cBE": ("s", 4.5), "fBE": ("o", 3), NO_SOLVER: ("o", 3)}
_LINES: dict[str, dict[str, Any]] = SOLVER_LINES | {
    NO_SOLVER: {"color": "black", "linestyle": "-", "linewidth": 1.2}
}
_MOST_MARKERS = 15


def draw_lines(figure: Figure, layout: Layout, quantities: list[Quantity], status: Column) -> None:
    rows, columns = len(quantities), len(layout.slices)
    figure.set_size_inches(max(6, 3.2 * columns), 1.5 + 1.9 * max(rows, 1.2))
    heights = [0.6 if quantity.is_ratio else 1 for quantity in quantities]
    grid = figure.subplots(rows, columns, sharex=True, sharey="row", squeeze=False, height_ratios=heights)
    layout.x.set_axis(grid[-1, 0], "x")
    layout.limit(grid[-1, 0], "x", layout.x.shown)
    drawn = layout.in_range(np.concatenate([points for _, points in layout.slices]))
    for row, quantity in zip(grid, quantities, strict=True):
        row[0].set_ylabel(quantity.name.axis_label)
        for axes, (_, points) in zip(row, layout.slices, strict=True):
            _draw_panel(axes, layout, quantity, points)
            failed = np.unique(layout.x.at(layout.in_range(points[status[points] == FAILED])))
            if failed.size:
                axes.plot(failed, np.full(failed.size, 0.04), transform=axes.get_xaxis_transform(), **FAILURE)
        values = np.array([values[drawn] for values in quantity.values.values()])
        if np.isfinite(values).any():
            values = np.append(values, [1] if quantity.is_ratio else [])
            frame_y(row[0], np.nanmin(values), np.nanmax(values), 0.1)
        else:
            row[0].set(ylim=(-2, -1), yticks=[])  # or the crosses would seem to have a value
    layout.limit(grid[0, 0], "y", quantities[0].name)
    for top, bottom, (title, _) in zip(grid[0], grid[-1], layout.slices, strict=True):
        top.set_title(title)
        bottom.set_xlabel(grid[-1, 0].get_xlabel())
    figure.align_ylabels()
    _add_legend(figure, layout, quantities, grid[0, 0].get_ylim())


def _look(layout: Layout, solver: str, series: int) -> dict[str, Any]:
    """Dashes tell the solvers apart, unless the series need them. Markers and widths then take over."""
    marker, size = _MARKERS[solver]
    look: dict[str, Any] = _LINES[solver] | {"marker": marker, "markersize": size, "markeredgewidth": 0.9}
    look |= {} if solver == "fBE" else {"markerfacecolor": "none"}
    if layout.series:
        return look | {"linestyle": _DASHES[series], "linewidth": 0.8 * look["linewidth"]}
    return look if layout.x.is_number else look | {"linestyle": ""}


def _draw_panel(axes: Axes, layout: Layout, quantity: Quantity, points: Points) -> None:
    if quantity.mark:
        axes.axhline(quantity.mark, **GUIDE)
    for group in split(points, [layout.series] if layout.series else []):
        line = group[np.argsort(layout.x.index[group], kind="stable")]
        series = int(layout.series.index[line[0]]) if layout.series else 0
        for solver, values in quantity.values.items():
            look = _look(layout, solver, series)
            axes.plot(
                layout.x.at(line), values[line], markevery=_marked(values[line], layout), scalex=False, **look
            )


def _marked(values: Array, layout: Layout) -> list[int]:
    """All points if they are few, and otherwise those that no line reaches."""
    known = np.pad(np.isfinite(values), 1)
    marked = known[1:-1] & ~known[:-2] & ~known[2:]
    if len(values) <= _MOST_MARKERS or not layout.x.is_number:
        marked[:] = True
    return [int(i) for i in np.flatnonzero(marked)]


def _add_legend(
    figure: Figure, layout: Layout, quantities: list[Quantity], frame: tuple[float, float]
) -> None:
    solvers = [solver for solver in SOLVER_LINES if any(solver in entry.values for entry in quantities)]
    is_bare = layout.x.is_number and len(layout.x.levels) > _MOST_MARKERS
    bare: dict[str, Any] = {"marker": ""} if is_bare else {}
    handles = [Line2D([], [], label=solver, **_look(layout, solver, 0) | bare) for solver in solvers]
    if (first := quantities[0]).mark and frame[0] < first.mark < frame[1] and not first.is_ratio:
        handles.append(Line2D([], [], label=f"{first.name.symbol} = {first.mark:.3f}", **GUIDE))
    if series := layout.series:
        for group, dashes in zip(split(np.arange(len(series.index)), [series]), _DASHES, strict=False):
            look: dict[str, Any] = {"color": "black", "linewidth": 1.2, "linestyle": dashes}
            handles.append(Line2D([], [], label=describe([series], group), **look))
    if handles:
        widths = [0.6 + 0.075 * printed_length(str(handle.get_label())) for handle in handles]  # in inches
        room = figure.get_figwidth()
        columns = len(handles) if sum(widths) < room else max(1, int(room / max(widths)))
        rows = -(-len(handles) // columns)
        figure.legend(
            handles=handles, loc="outside lower center", ncols=-(-len(handles) // rows), columnspacing=1.2
        )
