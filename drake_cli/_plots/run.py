"""The picture of a run: abundance, temperature, rates and distribution."""

from dataclasses import replace
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._errors import InputError
from .._physics.equilibrium import log_Yeq, yeq
from .._records.run import RunRecord
from .choice import Choice, set_limits
from .naming import Names, plain, three_digits
from .run_distribution import draw_distribution
from .run_rates import draw_rates
from .run_span import Span, interesting_span, starts_empty, within
from .style import GUIDE, OTHER_COLOURS, SOLVER_LINES, add_caption, frame_y
from .ticks import label_decades

_LOWEST_PARTNER = 1e-2  # of the dark matter's last yield: the frame follows a partner no further down


def draw_run(figure: Figure, run: RunRecord, choice: Choice) -> list[str]:
    if not run.results:
        raise InputError("There is nothing to draw: every solver of this run failed.")
    run = replace(run, results={solver: run.results[solver] for solver in choice.solvers_among(run.results)})
    panels = {"Y": _draw_abundance, "y": _draw_temperature, "rates": draw_rates, "f": draw_distribution}
    absent = {"Y": run.settings["KDonly"], "y": set(run.results) == {"nBE"}, "f": "fBE" not in run.results}
    present = [name for name in panels if not absent.get(name)]
    chosen = choice.quantities_among(present, present)
    rows, columns = (2, 2) if len(chosen) == 4 else (1, len(chosen))
    figure.set_size_inches((3.5 * columns, 2.7 * rows) if len(chosen) > 1 else (5, 3.5))
    xlim = choice.limits("x")
    span = _checked_span(run, xlim) if xlim and chosen != ["f"] else interesting_span(run)
    for name, axes in zip(chosen, figure.subplots(rows, columns, squeeze=False).flat, strict=True):
        if name != "f":
            axes.set(xscale="log", xlim=span, xlabel=r"$x = m_\chi/T$")
            label_decades(axes.xaxis)
        panels[name](axes, run, span)
        if name != "f" or len(chosen) == 1:
            set_limits(axes, "x", xlim)
    set_limits(figure.axes[0], "y", choice.limits("y"))
    names, notes = Names(run._notation, {}), [f"The {solver} failed." for solver in run.failures]
    add_caption(figure, run.model, names, run.parameters, run.settings, *notes)
    return names.warnings


def _checked_span(run: RunRecord, xlim: Span) -> Span:
    start = min(result.x_start for result in run.results.values())
    end = max(result.x_end for result in run.results.values())
    if xlim[0] <= 0 or xlim[0] >= end or xlim[1] <= start:
        raise InputError(
            f"The plot's xlim must be positive, and overlap the run's range of x, {start:.3g} to {end:.3g}."
        )
    return xlim


def _draw_abundance(axes: Axes, run: RunRecord, span: Span) -> None:
    results, highest = list(run.results.values()), 0.0
    for solver, result in run.results.items():
        x, Y = result.curves.x, result.curves.Y
        label = rf"{solver}: $\Omega h^2 = {three_digits(result.Oh2_total or 0)}$"
        axes.plot(x, Y, label=label, scalex=False, **SOLVER_LINES[solver])
        highest = max(highest, min(Y.max(), 8 * np.interp(result.x_cd or 0, x, Y)))
    lowest, top = min(result.Y for result in results), max(result.Y for result in results)
    if starts_empty(run):
        shown = [within(result.curves.x, result.curves.Y, span) for result in results]
        lowest, highest = max(min(map(np.min, shown)), 1e-4 * lowest), 3 * max(map(np.max, shown))
    else:
        highest = max(highest, top * (top / lowest * 10) ** 0.8)
    curves = results[-1].curves  # of the most complete solver
    for (name, Y), colour in zip(curves.Y_partners.items(), cycle(OTHER_COLOURS)):
        label = " " * name.startswith("_") + plain(name, 20)  # a legend leaves out what starts with "_"
        axes.plot(curves.x, Y, label=label, color=colour, linestyle="-.", scalex=False)
        values = within(curves.x, Y, span)
        lowest = min(lowest, max(values.min(), _LOWEST_PARTNER * results[-1].Y))
        highest = max(highest, 3 * values.max()) if starts_empty(run) else highest
    x = np.geomspace(span[0], max(min(span[1], 600), span[0]), 400)
    Yeq = np.exp(log_Yeq(run._dof.cosmology, run.parameters["mDM"], run.parameters["gDM"], x))
    if Yeq.min() < highest:
        axes.plot(x, Yeq, label="equilibrium", scalex=False, **GUIDE)
    frame_y(axes, lowest / 2, highest, 0.03)
    axes.set_ylabel("$Y = n/s$")
    axes.legend()


def _draw_temperature(axes: Axes, run: RunRecord, span: Span) -> None:
    """y, which is constant once a slow gas has decoupled. A gas that was never thermal gets T_chi/T."""
    decoupled, as_ratio = [result.x_kd for result in run.results.values() if result.x_kd], starts_empty(run)
    if decoupled and span == interesting_span(run) and not as_ratio:
        span = max(span[0], min(decoupled) / 8), span[1]
        axes.set_xlim(span)
    shown = [np.ones(1)] if as_ratio else []
    for solver, result in run.results.items():
        curves = result.curves
        if curves.y is not None and curves.yeq is not None:
            values = curves.y / curves.yeq if as_ratio else curves.y
            axes.plot(curves.x, values, label=solver, scalex=False, **SOLVER_LINES[solver])
            shown.append(within(curves.x, values, span))
    x = np.geomspace(*span, 400)
    thermal = np.ones(len(x)) if as_ratio else yeq(run._dof.cosmology, run.parameters["mDM"], x)
    axes.plot(x, thermal, label="equilibrium", scalex=False, **GUIDE)
    frame_y(axes, min(map(np.min, shown)) / 1.1, max(map(np.max, shown)) * 1.25)
    axes.set_ylabel(r"$T_\chi/T$" if as_ratio else r"$y = m_\chi T_\chi\, s^{-2/3}$")
    axes.legend()
