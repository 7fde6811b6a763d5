"""The picture of a run: abundance, temperature, rates and distribution."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._errors import InputError
from .._numerics.arrays import Array
from .._physics.equilibrium import log_Yeq, yeq
from .._physics.maxwellian import k2e, log_density
from .._records.distribution import resampled
from .._records.result import Result
from .._records.run import RunRecord
from .style import GUIDE, SOLVER_LINES, add_caption, frame_y, label_decades

Span = tuple[float, float]

_SETTLED = 0.03
_SLOWEST = 1e-16
_SNAPSHOT_LINES = (("#f0a050", ":"), ("#e8683c", "-."), ("#d1242b", "--"), ("#7a0c14", "-"))


def draw_run(figure: Figure, run: RunRecord) -> None:
    if not run.results:
        raise InputError("There is nothing to draw: every solver of this run failed.")
    wanted = {
        _draw_abundance: not run.settings["KDonly"],
        _draw_temperature: bool(run.results.keys() - {"nBE"}),
        _draw_rates: True,
        _draw_distribution: "fBE" in run.results,
    }
    panels = [draw for draw, is_wanted in wanted.items() if is_wanted]
    rows, columns = (2, 2) if len(panels) == 4 else (1, len(panels))
    figure.set_size_inches(3.5 * columns, 2.7 * rows)
    span = _interesting_span(run)
    for draw, axes in zip(panels, figure.subplots(rows, columns, squeeze=False).flat, strict=True):
        if draw is not _draw_distribution:
            axes.set(xscale="log", xlim=span, xlabel=r"$x = m_\chi/T$")
            label_decades(axes.xaxis)
        draw(axes, run, span)
    notes = [f"The {solver} failed." for solver in run.failures]
    add_caption(figure, run.model, run.parameters, run.settings, *notes)


def _settled(result: Result) -> float:
    """The x from which Y, and y if it has decoupled, stay near their last values."""
    curves = result.curves
    moving = np.abs(curves.Y / curves.Y[-1] - 1) > _SETTLED
    if result.x_kd and curves.y is not None:
        moving |= np.abs(curves.y / curves.y[-1] - 1) > _SETTLED
    return max(float(curves.x[moving].max(initial=0)), result.x_cd or 0, result.x_kd or 0)


def _interesting_span(run: RunRecord) -> Span:
    """From before the first decoupling until nothing changes any more."""
    results = run.results.values()
    start, end = min(result.x_start for result in results), max(result.x_end for result in results)
    events = [x for result in results for x in (result.x_cd, result.x_kd) if x]
    if not events:
        return start, end
    low = min(events) / (4 if run.settings["KDonly"] else 2)
    return max(start, low), min(end, max(2 * max(map(_settled, results)), 10 * low))


def _within(x: Array, curve: Array, span: Span) -> Array:
    """The values that a plot over `span` shows."""
    return np.append(curve[(x > span[0]) & (x < span[1])], np.interp(span, x, curve))


def _draw_abundance(axes: Axes, run: RunRecord, span: Span) -> None:
    results, highest = run.results.values(), 0.0
    for solver, result in run.results.items():
        x, Y = result.curves.x, result.curves.Y
        label = rf"{solver}: $\Omega h^2 = {_three_digits(result.Oh2_total or 0)}$"
        axes.plot(x, Y, label=label, **SOLVER_LINES[solver])
        highest = max(highest, min(Y[0], 8 * np.interp(result.x_cd or 0, x, Y)))
    m = run.parameters["mDM"]
    x = np.geomspace(span[0], min(span[1], 600), 400)
    Yeq = np.exp(log_Yeq(run._dof.cosmology, m, run.parameters["gDM"], x))
    axes.plot(x, Yeq, label="equilibrium", **GUIDE)
    lowest, top = min(result.Y for result in results), max(result.Y for result in results)
    frame_y(axes, lowest / 2, max(highest, top * (top / lowest * 10) ** 0.8), 0.03)
    axes.set_ylabel("$Y = n/s$")
    axes.legend()


def _three_digits(value: float) -> str:
    mantissa, _, exponent = f"{value:#.3g}".partition("e")
    return mantissa.rstrip(".") + (rf"\times 10^{{{int(exponent)}}}" if exponent else "")


def _draw_temperature(axes: Axes, run: RunRecord, span: Span) -> None:
    if decoupled := [result.x_kd for result in run.results.values() if result.x_kd]:
        span = max(span[0], min(decoupled) / 8), span[1]
        axes.set_xlim(span)
        label_decades(axes.xaxis)
    shown = []
    for solver, result in run.results.items():
        if result.curves.y is not None:
            axes.plot(result.curves.x, result.curves.y, label=solver, **SOLVER_LINES[solver])
            shown.append(_within(result.curves.x, result.curves.y, span))
    m, x = run.parameters["mDM"], np.geomspace(*span, 400)
    axes.plot(x, yeq(run._dof.cosmology, m, x), label="equilibrium", **GUIDE)
    frame_y(axes, min(map(np.min, shown)) / 1.1, max(map(np.max, shown)) * 1.25)
    axes.set_ylabel(r"$y = m_\chi T_\chi\, s^{-2/3}$")
    axes.legend()


def _draw_rates(axes: Axes, run: RunRecord, span: Span) -> None:
    rates, m, shown = run.rates, run.parameters["mDM"], [np.ones(1)]

    def draw(x: Array, rate: Array, label: str, **look: Any) -> None:
        rate = np.maximum(rate, 1e-300)
        shown.append(_within(x, rate, span))
        label += ": below the frame" if shown[-1].max() < _SLOWEST else ""
        axes.plot(x, rate, label=label, scalex=False, scaley=False, **look)

    if rates.sv is not None and not run.settings["KDonly"]:
        # The stored rates are smooth in their logarithm, but too far apart for the Boltzmann factor.
        x = np.geomspace(*span, 600)
        log_rate = np.interp(np.log(x), np.log(rates.x), np.log(np.maximum(rates.sv / rates.H, 1e-300)))
        rate = np.exp(log_rate + log_density(x, m, run.parameters["gDM"]))
        draw(x, rate, r"annihilation, $n_\mathrm{eq}\langle\sigma v\rangle$", color="black", linewidth=1.2)
    if rates.gamma is not None:
        draw(rates.x, rates.gamma / rates.H, r"scattering, $\gamma$", color="#8a3fb0", linestyle="-.")
    axes.axhline(1, **GUIDE)
    top = min(max(map(np.max, shown)), max(1e8, 1e3 * max(map(np.min, shown))))
    bottom = min(1e-3, *(rate.max() / 100 for rate in shown if rate.max() >= _SLOWEST))
    axes.set(ylim=(bottom, 10 * max(top, 10)), yscale="log", ylabel=r"rate$\,/\,H$")
    axes.yaxis.set_tick_params(which="minor", left=False, right=False)
    if len(shown) > 1:
        axes.legend()


def _draw_distribution(axes: Axes, run: RunRecord, span: Span) -> None:
    """Momenta are in units of the gas's own thermal one, so that only the shape differs between times."""
    result = run.results["fBE"]
    snapshots, curves = result.snapshots, result.curves
    assert snapshots and curves.y is not None and curves.yeq is not None
    chosen, reach, peak = _chosen_snapshots(result, snapshots.x), 4.5, 0.6
    for i, (colour, dashes) in zip(chosen, _SNAPSHOT_LINES[-len(chosen) :], strict=True):
        x = float(snapshots.x[i])
        heat = math.exp(np.interp(math.log(x), np.log(curves.x), np.log(curves.y / curves.yeq)))  # T_chi/T
        q, f = resampled(snapshots.q[i], snapshots.q2f[i], 400)
        u, q2f = q / math.sqrt(heat), q**2 * f * math.sqrt(heat)
        label = "final" if x > 0.999 * result.x_end and result.x_kd else f"$x = {_three_digits(x)}$"
        axes.plot(u, q2f, color=colour, linestyle=dashes, linewidth=1.3, label=label)
        reach, peak = max(reach, u[q2f > 0.01 * q2f.max()][-1]), max(peak, q2f.max())
    u, x_chi = np.linspace(0, reach, 300), x / heat
    kinetic = u**2 / (1 + np.sqrt(1 + u**2 / x_chi))
    maxwellian = u**2 * np.exp(-kinetic) / (math.sqrt(x_chi) * k2e(x_chi))
    axes.fill_between(u, maxwellian, color="0.87", linewidth=0, label="Maxwellian", zorder=0)
    axes.set(xlim=(0, reach), ylim=(0, 1.1 * peak), ylabel=r"fBE: $q^2 f(x, q)$, unit area")
    axes.set_xlabel(r"$q\,(T/T_\chi)^{1/2} = p/(m_\chi T_\chi)^{1/2}$")
    axes.legend(loc="upper right")


def _chosen_snapshots(result: Result, x: Array) -> list[int]:
    """The last, and a few between kinetic decoupling and the end of all change."""
    if len(x) <= len(_SNAPSHOT_LINES):
        return list(range(len(x)))
    first = result.x_kd or result.x_cd or x[0]
    targets = first * (max(_settled(result) / first, 4) ** np.array([0, 0.2, 0.5]))
    return sorted({int(np.abs(np.log(x / target)).argmin()) for target in targets} | {len(x) - 1})
