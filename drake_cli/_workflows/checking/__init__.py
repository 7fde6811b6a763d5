"""Examining a model at one point without solving it."""

from dataclasses import dataclass, replace

import numpy as np

from ..._models.notices import collecting_notices
from ..._numerics.threads import one_blas_thread
from ..._rates.unitarity import unitarity_warnings
from ..._settings import SOLVERS
from ..._solvers.adaptive.processes import declared_processes
from ..._solvers.adaptive.processes.process import Reaction
from ..._solvers.requirements import usable_solvers
from ..inputs import Inputs, Point
from ..run import prepare_point
from . import mistakes
from .advice import Advice, advise
from .features import Feature, find_features
from .history import History
from .tables import RateTables, rate_tables


@dataclass(frozen=True, eq=False)
class Examination:
    """`features` is None without a cross-section. `remarks` include which solvers cannot run."""

    point: Point
    features: list[Feature] | None
    history: History
    tables: RateTables
    advice: Advice | None
    remarks: list[str]
    warnings: list[str]


def examine(inputs: Inputs) -> Examination:
    """A model may lack annihilation or scattering here. Raises `InputError` if one of its functions fails."""
    point, missing = _runnable_point(inputs)
    preparation = prepare_point(point)
    model, features = preparation.model, None
    _, left_out = usable_solvers(model.defined, replace(point.settings, solvers=SOLVERS), outright=False)
    remarks = [*missing, *(notice for notice in left_out if notice in point.notices)]
    notices: list[str] = []
    # Overflow is ignored, since absurd rates are to be reported.
    with one_blas_thread(), np.errstate(all="ignore"), collecting_notices(notices):
        history = History(preparation)
        warnings = [
            *(notice for notice in point.notices if notice not in left_out),
            *preparation.warnings,
            *mistakes.misspelt_functions(point.plugin.definition),
            *history.obstacles,
            *mistakes.unit_mistakes(history),
            *mistakes.gam_mismatch(preparation),
        ]
        if not point.settings.KDonly and model.final_states and not preparation.average.vanishes:
            features, noise = find_features(preparation)
            if any(state.depends_on_T for state in model.final_states):
                remarks.append(f"Poles and thresholds were looked for at T = {model.typical_T:.3g} GeV.")
            warnings += [
                *mistakes.noisy_cross_section(noise),
                *mistakes.unmatched_hints(features),
                *unitarity_warnings(preparation),
                *mistakes.sv_theta_mismatch(preparation),
                *mistakes.sv_mismatch(preparation),
            ]
        advice = None if history.obstacles or missing else advise(history)
        tables = rate_tables(history)
    return Examination(
        point, features, history, tables, advice, remarks, [*dict.fromkeys(warnings + notices)]
    )


def _runnable_point(inputs: Inputs) -> tuple[Point, list[str]]:
    """The point, with only the solvers for which the model has the functions, and what it lacks."""
    point = inputs.resolve()
    settings = point.settings
    kinds = declared_processes(inputs.plugin.definition.functions, settings)
    scatters = any(kind.replaces_scattering for kind in kinds)
    if settings.KDonly or settings.start == "empty":
        return point, []
    if not scatters:
        lack = "Only the nBE can run. To test kinetic equilibrium, add gam(x) or scatterers()."
        return inputs.overridden({"settings.solvers": "nBE"}, "check").resolve(), [lack]
    if not any(issubclass(kind, Reaction) for kind in kinds):
        lack = "Without sv(s) or sv_of_v(v), only the cBE and fBE can run, with KDonly = true."
        without = {"settings.KDonly": True, "settings.solvers": "cBE"}
        return inputs.overridden(without, "check").resolve(), [lack]
    return point, []
