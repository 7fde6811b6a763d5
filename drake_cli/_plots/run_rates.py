"""The panel with each rate over H."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from scipy.interpolate import PchipInterpolator

from .._numerics.arrays import Array
from .._physics.maxwellian import log_density
from .._records.rate_names import RATES_OF_THEIR_OWN, rate_name
from .._records.run import RunRecord
from .naming import plain
from .run_span import Span, starts_empty, within
from .style import GUIDE, OTHER_COLOURS, SOLVER_LINES
from .ticks import label_decades

_SLOWEST = 1e-16  # the frame reaches no further down, but for freeze-in's fastest rate
_TINY = 1e-300
_LEGEND_LINE = 0.085  # of the frame's height


class _Rate(NamedTuple):
    label: str
    x: Array
    over_H: Array
    look: dict[str, Any]


def draw_rates(axes: Axes, run: RunRecord, span: Span) -> None:
    rates = list(_rates(run, span))
    shown = [np.maximum(within(rate.x, rate.over_H, span), _TINY) for rate in rates]
    peaks = [values.max() for values in shown]
    slowest = min(_SLOWEST, 1e-3 * max(peaks, default=1))
    for rate, peak in zip(rates, peaks, strict=True):
        label = rate.label + (": below the frame" if peak < slowest else "")
        axes.plot(
            rate.x, np.maximum(rate.over_H, _TINY), label=label, scalex=False, scaley=False, **rate.look
        )
    axes.axhline(1, **GUIDE)
    top = 10 * max(10, min(max(peaks, default=1), max([1e8, *(1e3 * values.min() for values in shown)])))
    bottom = min([1e-3, *(peak / 100 for peak in peaks if peak >= slowest)])
    if len(rates) > 3 or starts_empty(run):  # room for the legend above the curves
        top *= (top / bottom) ** min(_LEGEND_LINE * len(rates), 0.8)
    axes.set(ylim=(bottom, top), yscale="log", ylabel=r"rate$\,/\,H$")
    label_decades(axes.yaxis)
    axes.yaxis.set_tick_params(which="minor", left=False, right=False)
    if rates:
        axes.legend(fontsize=8 if len(rates) > 3 else None)


def _rates(run: RunRecord, span: Span) -> Iterator[_Rate]:
    rates = run.rates
    if rates.sv is not None and rates.sv.any() and not run.settings["KDonly"]:
        yield from _annihilation(run, rates.sv, span)
    if rates.gamma is not None and rates.gamma.any():
        look = {"color": "#8a3fb0", "linestyle": "-."}
        yield _Rate(r"scattering, $\gamma$", rates.x, rates.gamma / rates.H, look)
    others = {name: rate for name, rate in rates.over_H.items() if name not in RATES_OF_THEIR_OWN}
    for (name, rate), colour, dashes in zip(others.items(), cycle(OTHER_COLOURS), cycle(["--", ":", "-"])):
        label = plain(rate_name(name), 60)
        yield _Rate(label, rates.x, rate, {"color": colour, "linestyle": dashes, "linewidth": 1.3})


def _annihilation(run: RunRecord, sv: Array, span: Span) -> Iterator[_Rate]:
    """The rate in equilibrium, and that of the most complete solver's gas, at its own temperature."""
    stored, m = np.log(run.rates.x), run.parameters["mDM"]

    def log_at(log_x: Array, values: Array, known: Array = stored) -> Array:
        rising = np.diff(known, prepend=-np.inf) > 0
        curve = PchipInterpolator(known[rising], np.log(np.maximum(values[rising], _TINY)))
        return np.asarray(curve(np.clip(log_x, known[0], known[-1])))

    # The stored rates are smooth in their logarithm, but too far apart for the Boltzmann factor.
    x = np.geomspace(max(span[0], run.rates.x[0]), min(span[1], run.rates.x[-1]), 600)
    log_x = np.log(x)
    log_H = log_at(log_x, run.rates.H)
    in_equilibrium = np.exp(log_at(log_x, sv) - log_H + log_density(x, m, run.parameters["gDM"]))
    label = r"annihilation, $n_\mathrm{eq}\langle\sigma v\rangle$"
    yield _Rate(label, x, in_equilibrium, {"color": "black", "linewidth": 1.2})

    solver, result = list(run.results.items())[-1]
    curves, solved = result.curves, np.log(result.curves.x)
    log_x_chi = log_x
    if curves.y is not None and curves.yeq is not None:
        log_x_chi = log_x - log_at(log_x, curves.y / curves.yeq, solved)
    log_n = log_at(log_x, curves.Y, solved) + np.log(run._dof.cosmology.entropy(m / x))
    actual = np.exp(log_n + log_at(log_x_chi, sv) - log_H)
    known = (log_x_chi <= stored[-1]) & (log_x >= solved[0])
    if known.any() and not (starts_empty(run) and actual.max() < 1e-3 * in_equilibrium.max()):
        look = {"color": SOLVER_LINES[solver]["color"], "linewidth": 1.2, "linestyle": "--"}
        yield _Rate(rf"{solver}: $n\langle\sigma v\rangle$", x[known], actual[known], look)
