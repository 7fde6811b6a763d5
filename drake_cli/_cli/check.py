"""`drake check`."""

from typing import TYPE_CHECKING

from .._units import CM3_PER_S
from .arguments import ModelArgument, ParamsArgument, SetOption, SettingsArgument, gather_inputs
from .run_report import emit_point, format_number
from .terminal import activity, emit, emit_paragraph, emit_table, model_output_to_stderr, report_warnings

if TYPE_CHECKING:
    from .._workflows.checking.features import Feature
    from .._workflows.checking.history import History
    from .._workflows.checking.tables import RateTables

_MOST_FEATURES = 12
_NEGLIGIBLE = 1e-99
_STATISTICS = {1: "fermion", -1: "boson", 0: "classical"}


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
    if found.features is not None:
        _emit_features(found.features, found.point.parameters["mDM"])
    _emit_rates(found.tables)
    _emit_outlook(found.history)
    for text in *found.remarks, *([found.advice.text] if found.advice else []):
        emit_paragraph(text)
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


def _emit_rates(tables: "RateTables") -> None:
    columns = {
        "<sv> [GeV^-2]": tables.sv,
        "<sv> [cm^3/s]": None if tables.sv is None else tables.sv / CM3_PER_S,
        "n_eq <sv>/H": tables.annihilation,
        "gamma/H": tables.scattering,
        "H/H_plasma": tables.expansion,
    }
    if present := {title: column for title, column in columns.items() if column is not None and column.any()}:
        rows = [
            [f"{x:.5g}", *(_rate(column[i]) for column in present.values())] for i, x in enumerate(tables.x)
        ]
        emit_table(["x = mDM/T", *present], rows, left=())
        emit()
    at = [f"x = {x:.5g}" for x in tables.x_few]
    if tables.others:
        emit_table(["Rate/H", *at], ([name, *map(_rate, rate)] for name, rate in tables.others.items()))
        emit()
    if (scatterers := tables.scatterers) and scatterers.gamma.any():
        rows = [
            [f"{position}", f"{species.mass:.4g}", _STATISTICS[species.sign], *map(_rate, gamma)]
            for position, (species, gamma) in enumerate(
                zip(scatterers.species, scatterers.gamma, strict=True), 1
            )
        ]
        emit("gamma [GeV], by scatterer:")
        emit_table(["", "mass [GeV]", "", *at], rows, left=(2,))
        emit()
    if tables.channel_shares:
        shares = sorted(tables.channel_shares.items(), key=lambda item: -item[1])
        emit_table(["Channel", "share, roughly"], ([name, f"{100 * share:.2f}%"] for name, share in shares))
        emit()


def _rate(value: float) -> str:
    return f"{value:.3e}" if value > _NEGLIGIBLE else "0"


def _emit_outlook(history: "History") -> None:
    if history.production:
        first, last = map(_rough, history.production)
        emit(f"Production: 80% of the dark matter is made between x = {first} and {last}, roughly.")
    if history.x_cd is not None:
        emit(f"Chemical decoupling: x_cd is roughly {_rough(history.x_cd)}.")
    if not history.scatters:
        return
    if history.x_kd is None:
        emit("Kinetic decoupling: none before matter dominates.")
    elif history.x_kd == history.x[0]:
        emit("Kinetic decoupling: elastic scattering never holds equilibrium.")
    else:
        emit(f"Kinetic decoupling: x_kd is roughly {_rough(history.x_kd)}.")


def _rough(x: float) -> str:
    return f"{float(f'{x:.2g}'):g}"
