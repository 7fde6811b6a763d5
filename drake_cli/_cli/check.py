"""`drake check`."""

from typing import TYPE_CHECKING

from .._units import CM3_PER_S
from .arguments import ModelArgument, ParamsArgument, SetOption, SettingsArgument, gather_inputs
from .run_report import emit_point, format_number
from .terminal import activity, emit, emit_paragraph, emit_table, model_output_to_stderr, report_warnings

if TYPE_CHECKING:
    from .._workflows.checking.features import Feature
    from .._workflows.checking.history import History

_MOST_FEATURES = 12
_X_SHOWN = (5, 10, 20, 30, 50, 100, 1e3, 1e4, 1e6)
_ADVICE = {
    "nBE": "The nBE is enough: a departure from kinetic equilibrium should not change Oh2.",
    "cBE": "This point needs the cBE: kinetic decoupling may shift Oh2 by a few percent.",
    "fBE": "This point needs the fBE: velocity-dependent annihilation goes on after kinetic decoupling.",
}


def command(
    model: ModelArgument,
    params: ParamsArgument = None,
    settings: SettingsArgument = None,
    assignments: SetOption = None,
) -> None:
    """Examine a model without solving it.

    Lists its poles, thresholds and rates, says which solver it needs, and warns of likely mistakes.
    """
    from .._workflows.checking import examine

    with model_output_to_stderr(), activity("Examining the model"):
        found = examine(gather_inputs(model, params, settings, assignments))
    definition = found.point.plugin.definition
    emit_point(definition.name, found.point.parameters)
    emit(f"File: {definition.origin}\nFunctions: {', '.join(definition.functions)}\n")
    if found.history.sv is not None and found.features is not None:
        _emit_features(found.features, found.point.parameters["mDM"])
    _emit_rates(found.history)
    _emit_outlook(found.history)
    report_warnings(found.warnings)
    if not found.warnings:
        emit("Nothing looks wrong.")


def _emit_features(features: "list[Feature]", mDM: float) -> None:
    if not features:
        emit("sigma v is smooth: no poles or thresholds were found.\n")
        return
    kinks = [feature for feature in features if feature.kind == "threshold" and not feature.declared]
    left_out = kinks[_MOST_FEATURES:]
    rows = [
        [f.kind, format_number(f.energy, 7), format_number(f.width, 2), _status(f, mDM)]
        for f in features
        if f not in left_out
    ]
    emit_table(["In sigma v", "sqrt(s) [GeV]", "width [GeV]", ""], rows, left=(0, 3))
    if left_out:
        emit(f"and {len(left_out)} more thresholds or kinks, up to {left_out[-1].energy:.6g} GeV")
    emit()


def _status(feature: "Feature", mDM: float) -> str:
    if not feature.declared:
        return "found, not declared"
    if feature.found is None:
        return "declared, not above 2 mDM" if feature.energy < 2.1 * mDM else "declared, out of thermal reach"
    return "declared and found" if feature.found else "declared, but not found"


def _emit_rates(history: "History") -> None:
    columns = {
        "<sv> [GeV^-2]": history.sv,
        "<sv> [cm^3/s]": None if history.sv is None else history.sv / CM3_PER_S,
        "n_eq <sv>/H": history.annihilation,
        "gamma/H": history.scattering,
    }
    present = {title: column for title, column in columns.items() if column is not None}
    shown = dict.fromkeys(int(abs(history.x - x).argmin()) for x in _X_SHOWN)
    rows = [[f"{history.x[i]:g}", *(f"{column[i]:.3e}" for column in present.values())] for i in shown]
    emit_table(["x = mDM/T", *present], rows, left=())
    emit()


def _emit_outlook(history: "History") -> None:
    if history.x_cd is not None:
        emit(f"Chemical decoupling: x_cd is roughly {_rough(history.x_cd)}.")
    if history.scattering is None:
        emit_paragraph("Only the nBE can run. To test kinetic equilibrium, add gam(x) or scatterers().")
    elif history.x_kd is None:
        emit("Kinetic decoupling: none before matter dominates.")
    elif history.x_kd == history.x[0]:
        emit("Kinetic decoupling: scattering never holds equilibrium.")
    else:
        emit(f"Kinetic decoupling: x_kd is roughly {_rough(history.x_kd)}.")
    if history.sv is None:
        emit_paragraph("Without sv(s) or sv_of_v(v), only the cBE and fBE can run, with KDonly = true.")
    if history.solver:
        emit_paragraph(_ADVICE[history.solver])


def _rough(x: float) -> str:
    return f"{float(f'{x:.2g}'):g}"
