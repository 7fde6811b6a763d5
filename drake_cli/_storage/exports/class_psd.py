"""The final distribution as a phase-space file of CLASS, with the lines of its .ini file."""

import math
import os
from pathlib import Path

import numpy as np

from ..._errors import InputError
from ..._numerics.arrays import Array
from ..._physics.cosmology import CRITICAL_DENSITY, T_TODAY
from ..._records.distribution import resampled
from ..._records.result import Result
from ..._records.run import RunRecord
from ..._records.scan import ScanRecord
from . import Export

INI_MARKS = ",#"  # they end a file's name in an .ini file

_ROWS = 600
_MEAN_Q = 3  # near a thermal neutrino's, which CLASS's quadratures are made for
_OBSERVED = 0.120
_UNCHANGED = 1e-3
_STILL_SCATTERING = 0.01


def class_export(run: RunRecord | ScanRecord, path: Path) -> Export:
    """Columns q = p/T_ncdm and f0 = g_total f/(2 pi)^3, with p redshifted as s^(1/3) from the end to today.

    Today's entropy density is the one behind the run's Oh2/(mDM Y), so that CLASS finds the same abundance.
    """
    if isinstance(run, ScanRecord):
        raise InputError("A scan stores no distributions. Solve the point with `drake run`, and export that.")
    result, warnings = _phase_space_result(run), []
    x, q, f = _final_distribution(result)
    m, cosmology = run.parameters["mDM"], run._dof.cosmology
    entropy_today = cosmology.normalization(run.settings["normalization"]) * CRITICAL_DENSITY
    p = q * m / math.sqrt(x) * (entropy_today / float(cosmology.entropy(m / x))) ** (1 / 3)
    temperature = (p * q**2) @ f / (q**2 @ f) / _MEAN_Q
    if result.Oh2_total is None:
        warnings.append(f"A KDonly run has no abundance, so the distribution is scaled to Oh2 = {_OBSERVED}.")
    density = (_OBSERVED if result.Oh2_total is None else result.Oh2_total) * CRITICAL_DENSITY / m
    f0 = f * (q[0] / p[0]) ** 3 * density / (4 * math.pi)
    rates = run.rates
    if rates.gamma is not None and (rate := np.interp(x, rates.x, rates.gamma / rates.H)) > _STILL_SCATTERING:
        warnings.append(
            f"At x = {x:.4g} the dark matter still scatters, with gamma/H = {rate:.2g}, but CLASS lets it "
            "stream freely. It may decouple later and warmer: raise xmax, or leave it automatic."
        )
    table = "".join(f"{a:.10e} {b:.10e}\n" for a, b in zip(p / temperature, f0, strict=True))
    settings = {
        "N_ncdm": 1,
        "use_ncdm_psd_files": 1,
        "ncdm_psd_filenames": _name_for_ini(path),
        "m_ncdm": f"{m * 1e9:.10g}",
        "T_ncdm": f"{temperature / T_TODAY:.10g}",
        "deg_ncdm": 1,
        "omega_cdm": 0,  # or CLASS adds its own cold dark matter
    }
    return Export({path: table.encode()}, [f"{key} = {value}" for key, value in settings.items()], warnings)


def _phase_space_result(run: RunRecord) -> Result:
    if "fBE" in run.results:
        return run.results["fBE"]
    reason = "it failed in this run" if "fBE" in run.failures else "this run has none: add fBE to --solvers"
    raise InputError(f"CLASS needs the distribution, which only the fBE gives, and {reason}.")


def _final_distribution(result: Result) -> tuple[float, Array, Array]:
    """x, q and f of the last snapshot, provided that nothing happens after it."""
    snapshots, curves = result.snapshots, result.curves
    assert snapshots and curves.y is not None
    x = float(snapshots.x[-1])
    later = [curve[curves.x >= min(x, curves.x[-1])] for curve in (curves.Y, curves.y)]
    if any(np.ptp(curve) > _UNCHANGED * curve[-1] for curve in later):
        raise InputError(
            f"The last snapshot, at x = {x:.4g}, is not the final distribution: Y or y changes after it. "
            f"Run again without the setting snapshots, or with {result.x_end:.10g} among them."
        )
    return x, *resampled(snapshots.q[-1], snapshots.q2f[-1], _ROWS)


def _name_for_ini(path: Path) -> str:
    for name in os.path.abspath(path), os.path.relpath(path):
        if name.isprintable() and not set(name) & set(INI_MARKS):
            return name
    raise InputError(
        f"{path}: CLASS cannot open a name with a comma, a # or a control character. Choose one with --out."
    )
