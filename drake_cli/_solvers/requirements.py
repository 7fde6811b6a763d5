"""What a model must define, and which solver and scheme can treat its processes."""

from collections.abc import Collection
from dataclasses import replace

from .._errors import InputError
from .._rates.preparation import Preparation
from .._settings import SOLVERS, Settings
from .adaptive.processes import declared_processes, processes_of
from .adaptive.processes.process import Reaction

_EARLIEST_CLASSIC_X = 0.1  # its grid is made for a gas near or below its mass


def usable_solvers(
    defined: Collection[str], settings: Settings, outright: bool
) -> tuple[Settings, list[str]]:
    """The settings without the solvers that lack one of the model's processes, and a notice for each.

    If the user named the solvers `outright`, such a one is an error.
    """
    kinds = declared_processes(defined, settings)
    reasons = {
        solver: f"The {solver} does not treat {kind.refused_as or kind.name}"
        for kind in kinds
        for solver in settings.solvers
        if solver not in kind.solvers
    }
    if not reasons:
        return settings, []
    others = [solver for solver in SOLVERS if all(solver in kind.solvers for kind in kinds)]
    if outright or not others:
        advice = f" Use --solvers {','.join(others)}." if others else ""
        raise InputError(f"{'. '.join(reasons.values())}.{advice}")
    return replace(settings, solvers=tuple(others)), [
        f"{reason}, and is left out." for reason in reasons.values()
    ]


def require_functions(preparation: Preparation) -> None:
    model, settings = preparation.model, preparation.settings
    kinds = declared_processes(model.defined, settings)
    if not settings.KDonly and not any(issubclass(kind, Reaction) for kind in kinds):
        raise InputError(
            f"{model.origin}: Annihilation needs sv(s, ...) or sv_of_v(v, ...). Add one to the model."
        )
    if preparation.solvers != ("nBE",):
        if settings.FullCel and not model.defines("W", "scatterers"):
            raise InputError(
                f"{model.origin}: FullCel needs scatterers(...) or W(p, pt, T, ...); gam gives only "
                "Fokker-Planck's term. Add that function to the model."
            )
        if settings.start != "empty" and not any(kind.replaces_scattering for kind in kinds):
            raise InputError(
                f"{model.origin}: The cBE and fBE need gam(x, ...) or scatterers(...). Add that function "
                "to the model, or use --solvers nBE: only the nBE does without."
            )
        if not model.defines("gam", "scatterers", "W"):
            preparation.warnings.append(
                "The model has no gam or scatterers, so there is no elastic scattering."
            )
    uses_sv_theta = settings.Analyticsvtheta and "fBE" in preparation.solvers and not settings.KDonly
    if uses_sv_theta and not model.defines("sv_theta"):
        raise InputError(f"{model.origin}: Analyticsvtheta needs sv_theta(p, pt, ...). Add it to the model.")
    if settings.FullCel and "cBE" in preparation.solvers and not settings.RelThermalAv:
        preparation.warnings.append(
            "RelThermalAv = false acts on annihilation only; FullCel stays relativistic."
        )


def require_classic(preparation: Preparation) -> None:
    """The classic scheme is the paper's algorithm, and gains no new physics."""
    settings = preparation.settings
    lacking = [each.refused_as or each.name for each in processes_of(preparation) if not each.in_classic]
    if settings.start == "empty":
        lacking.append('start = "empty"')
    if settings.closure == "energy":
        lacking.append('closure = "energy"')
    if preparation.xmin and preparation.xmin < _EARLIEST_CLASSIC_X:
        lacking.append(f"a start below x = {_EARLIEST_CLASSIC_X}")
    if lacking:
        listed = ", ".join(dict.fromkeys(lacking))
        raise InputError(
            f"The classic scheme is the paper's algorithm, and does not treat {listed}. "
            'Use the default, scheme = "adaptive".'
        )
