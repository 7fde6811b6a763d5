"""The final distribution as a phase-space file of CLASS, with the lines of its .ini file."""

import math
import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from scipy.integrate import simpson

from ..._errors import InputError
from ..._numerics.arrays import Array
from ..._physics.cosmology import CRITICAL_DENSITY, T_TODAY
from ..._records.distribution import refined
from ..._records.result import Result
from ..._records.run import RunRecord
from ..._records.scan import ScanRecord
from . import Content, Export
from .components import components

INI_MARKS = ",#"  # they end a file's name in an .ini file

_ROWS = 600
_MEAN_Q = 3  # near a thermal neutrino's, which CLASS's quadratures are made for
_OBSERVED = 0.120
_UNCHANGED = 1e-3
_STILL_SCATTERING = 0.01
_T_HORIZON_ENTRY = 1e-5  # GeV. Then k = 100/Mpc enters, beyond the smallest scale of the Lyman-alpha forest
_LATE_SHARE = 0.01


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
    p_over_q = m / math.sqrt(x) * (entropy_today / float(cosmology.entropy(m / x))) ** (1 / 3)
    if result.Oh2_total is None:
        warnings.append(f"A KDonly run has no abundance, so the distribution is scaled to Oh2 = {_OBSERVED}.")
    density = (_OBSERVED if result.Oh2_total is None else result.Oh2_total) * CRITICAL_DENSITY / m
    parts = components(q, f * density / (4 * math.pi * p_over_q**3))
    files: dict[Path, Content] = {}
    temperatures = []
    for number, (q, f0) in enumerate(parts, 1):
        unit = simpson(q**3 * f0, x=q) / simpson(q**2 * f0, x=q) / _MEAN_Q
        temperatures.append(unit * p_over_q / T_TODAY)
        table = "".join(f"{a:.10e} {b:.10e}\n" for a, b in zip(q / unit, f0, strict=True))
        files[path if number == 1 else path.with_stem(f"{path.stem}_{number}")] = table.encode()
    settings: dict[str, Iterable[object]] = {
        "N_ncdm": [len(parts)],
        "use_ncdm_psd_files": [1] * len(parts),
        "ncdm_psd_filenames": map(_name_for_ini, files),
        "m_ncdm": [f"{m * 1e9:.10g}"] * len(parts),
        "T_ncdm": [f"{temperature:.10g}" for temperature in temperatures],
        "deg_ncdm": [1] * len(parts),
        "omega_cdm": [0],  # or CLASS adds its own cold dark matter
    }
    lines = [f"{key} = {','.join(map(str, values))}" for key, values in settings.items()]
    notices = [f"The distribution has {len(parts)} populations, and each is a species for CLASS."]
    return Export(files, lines, warnings + _cautions(run, result, x), notices if len(parts) > 1 else [])


def _cautions(run: RunRecord, result: Result, x: float) -> list[str]:
    """Where CLASS's particles, which exist and stream freely from the start, are not the run's."""
    cautions, rates, curves = [], run.rates, result.curves
    if rates.gamma is not None and (rate := np.interp(x, rates.x, rates.gamma / rates.H)) > _STILL_SCATTERING:
        cautions.append(
            f"At x = {x:.4g} the dark matter still scatters, with gamma/H = {rate:.2g}, but CLASS lets it "
            "stream freely. It may decouple later and warmer: raise xmax, or leave it automatic."
        )
    x_entry = run.parameters["mDM"] / _T_HORIZON_ENTRY
    if (late := 1 - np.interp(x_entry, curves.x, curves.Y) / result.Y) > _LATE_SHARE:
        cautions.append(
            f"{late:.0%} of the particles are made below T = {_T_HORIZON_ENTRY * 1e6:g} keV, when "
            "small scales are already inside the horizon. CLASS has them all from the start."
        )
    return cautions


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
    return x, *refined(snapshots.q[-1], snapshots.q2f[-1], _ROWS)


def _name_for_ini(path: Path) -> str:
    for name in os.path.abspath(path), os.path.relpath(path):
        if name.isprintable() and not set(name) & set(INI_MARKS):
            return name
    raise InputError(
        f"{path}: CLASS cannot open a name with a comma, a # or a control character. Choose one with --out."
    )
