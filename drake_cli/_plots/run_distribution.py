"""The panel with the fBE's distribution. Momenta are scaled so that only the shape differs between times."""

import math

import numpy as np
from matplotlib.axes import Axes

from .._numerics.arrays import Array
from .._physics.maxwellian import k2e
from .._records.distribution import resampled
from .._records.result import Result
from .._records.run import RunRecord
from .naming import three_digits
from .run_span import Span, filled, settled, starts_empty

_SNAPSHOT_LINES = (("#f0a050", ":"), ("#e8683c", "-."), ("#d1242b", "--"), ("#7a0c14", "-"))
_POINTS = 2000  # evenly spaced in momentum, out to a tail that may be far beyond the peak


def draw_distribution(axes: Axes, run: RunRecord, span: Span) -> None:
    """The unit is the gas's own thermal momentum, or its mean momentum if it may be relativistic."""
    result, by_mean = run.results["fBE"], starts_empty(run)
    snapshots, curves = result.snapshots, result.curves
    assert snapshots and curves.y is not None and curves.yeq is not None
    chosen, reach, peak = _chosen_snapshots(result, snapshots.x, by_mean), 3 if by_mean else 4.5, 0.0
    for i, (colour, dashes) in zip(chosen, _SNAPSHOT_LINES[-len(chosen) :], strict=True):
        x = float(snapshots.x[i])
        heat = math.exp(np.interp(math.log(x), np.log(curves.x), np.log(curves.y / curves.yeq)))  # T_chi/T
        q, f = resampled(snapshots.q[i], snapshots.q2f[i], _POINTS)
        unit = q**3 @ f / (q**2 @ f) if by_mean else math.sqrt(heat)
        u, q2f = q / unit, q**2 * f * unit
        label = f"$x = {three_digits(x)}$"
        if x > 0.999 * result.x_end and by_mean:
            label = rf"final: $\langle p\rangle = {three_digits(unit * math.sqrt(x))}\,T$"
        elif x > 0.999 * result.x_end and result.x_kd:
            label = "final"
        axes.plot(u, q2f, color=colour, linestyle=dashes, linewidth=1.3, label=label)
        reach, peak = max(reach, u[q2f > 0.01 * q2f.max()][-1]), max(peak, q2f.max())
    u, stretch = np.linspace(0, reach, 300), unit / math.sqrt(heat)
    maxwellian = stretch * _maxwellian(stretch * u, x / heat)
    axes.fill_between(u, maxwellian, color="0.87", linewidth=0, label="Maxwellian", zorder=0)
    axes.set(xlim=(0, reach), ylim=(0, 1.1 * max(peak, maxwellian.max())))
    axes.set_ylabel(f"fBE: ${'p^2 f' if by_mean else 'q^2 f(x, q)'}$, unit area")
    axes.set_xlabel(
        r"$p/\langle p\rangle$" if by_mean else r"$q\,(T/T_\chi)^{1/2} = p/(m_\chi T_\chi)^{1/2}$"
    )
    axes.legend(loc="upper right")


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
