"""The panel with the fBE's distribution. Momenta are scaled so that only the shape differs between times."""

import math

import numpy as np
from matplotlib.axes import Axes
from scipy.interpolate import PchipInterpolator

from .._numerics.arrays import Array
from .._physics.maxwellian import k2e
from .._records.result import Result
from .._records.run import RunRecord
from .naming import three_digits
from .run_span import Span, filled, settled, starts_empty
from .ticks import label_decades

_SNAPSHOT_LINES = (("#f0a050", ":"), ("#e8683c", "-."), ("#d1242b", "--"), ("#7a0c14", "-"))
_POINTS = 1500  # evenly spaced in ln q, since a tail may reach far beyond the peak
_VISIBLE = 0.01  # of a curve's peak


def draw_distribution(axes: Axes, run: RunRecord, span: Span) -> None:
    """The unit is the gas's own thermal momentum.

    After an empty start the gas may be relativistic, or have parts that are decades apart. The unit is then
    its mean momentum, and the axis is logarithmic.
    """
    result, is_wide = run.results["fBE"], starts_empty(run)
    snapshots, curves = result.snapshots, result.curves
    assert snapshots and curves.y is not None and curves.yeq is not None
    chosen = _chosen_snapshots(result, snapshots.x, is_wide)
    low, high, peak = 0.1, 4.5, 0.0
    for i, (colour, dashes) in zip(chosen, _SNAPSHOT_LINES[-len(chosen) :], strict=True):
        x = float(snapshots.x[i])
        heat = math.exp(np.interp(math.log(x), np.log(curves.x), np.log(curves.y / curves.yeq)))  # T_chi/T
        q, q2f = _smoothed(snapshots.q[i], snapshots.q2f[i])
        unit = float(np.trapezoid(q * q2f, q)) if is_wide else math.sqrt(heat)
        u, height = q / unit, q2f * (q if is_wide else unit)
        label = f"$x = {three_digits(x)}$"
        if x > 0.999 * result.x_end and is_wide and result.mean_p_over_T:
            label = rf"final: $\langle p\rangle = {three_digits(result.mean_p_over_T)}\,T$"
        elif x > 0.999 * result.x_end and result.x_kd:
            label = "final"
        axes.plot(u, height, color=colour, linestyle=dashes, linewidth=1.3, label=label)
        visible = u[height > _VISIBLE * height.max()]
        low, high, peak = min(low, visible[0]), max(high, visible[-1]), max(peak, height.max())
    u, stretch = (
        (np.geomspace(low, high, 300) if is_wide else np.linspace(0, high, 300)),
        unit / math.sqrt(heat),
    )
    maxwellian = stretch * _maxwellian(stretch * u, x / heat) * (u if is_wide else 1)
    axes.fill_between(u, maxwellian, color="0.87", linewidth=0, label="Maxwellian", zorder=0)
    axes.set_ylim(0, 1.1 * max(peak, maxwellian.max()))
    if is_wide:
        axes.set(xscale="log", xlim=(low / 3, high), xlabel=r"$p/\langle p\rangle$")
        axes.set_ylabel(r"fBE: $p^3 f$, unit area in $\ln p$")
        label_decades(axes.xaxis)
    else:
        axes.set(xlim=(0, high), xlabel=r"$q\,(T/T_\chi)^{1/2} = p/(m_\chi T_\chi)^{1/2}$")
        axes.set_ylabel("fBE: $q^2 f(x, q)$, unit area")
    axes.legend(loc="upper left" if is_wide else "upper right", fontsize=8 if is_wide else None)


def _smoothed(q: Array, q2f: Array) -> tuple[Array, Array]:
    """q^2 f between the cells, with unit area. Against q^2, a Maxwellian's ln f is a straight line."""
    q, f = q[q > 0], q2f[q > 0] / q[q > 0] ** 2
    log_f = PchipInterpolator(q**2, np.log(np.maximum(f, 1e-30 * f.max())))
    fine = np.geomspace(q[0] / 10, q[-1], _POINTS)
    q2f = fine**2 * np.exp(log_f(np.clip(fine, q[0], q[-1]) ** 2))
    return fine, q2f / np.trapezoid(q2f, fine)


def _maxwellian(u: Array, x_chi: float) -> Array:
    """u^2 f with unit area, for u = p/sqrt(mDM T_chi)."""
    kinetic = u**2 / (1 + np.sqrt(1 + u**2 / x_chi))
    return np.asarray(u**2 * np.exp(-kinetic) / (math.sqrt(x_chi) * k2e(x_chi)))


def _chosen_snapshots(result: Result, x: Array, started_empty: bool) -> list[int]:
    """The last, and a few between kinetic decoupling, or the first particles, and the end of all change."""
    if len(x) <= len(_SNAPSHOT_LINES):
        return list(range(len(x)))
    first = filled(result) if started_empty else result.x_kd or result.x_cd or x[0]
    shares = np.array([0.5, 0.8] if started_empty else [0, 0.2, 0.5])
    targets = first * max(settled(result, not started_empty) / first, 4) ** shares
    return sorted({int(np.abs(np.log(x / target)).argmin()) for target in targets} | {len(x) - 1})
