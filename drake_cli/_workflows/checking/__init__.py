"""Examining a model at one point without solving it."""

from dataclasses import dataclass

import numpy as np

from ..._numerics.threads import one_blas_thread
from ..._rates.public import Rates
from ..inputs import Inputs, Point
from ..run import prepare_point
from . import suspicions
from .features import Feature, find_features
from .history import History


@dataclass(frozen=True, eq=False)
class Examination:
    point: Point
    features: list[Feature] | None
    history: History
    warnings: list[str]


def examine(inputs: Inputs) -> Examination:
    """A model may lack annihilation or scattering here. Raises `InputError` if one of its functions fails."""
    functions = set(inputs.plugin.definition.functions)
    annihilates, scatters = bool(functions & {"sv", "sv_of_v"}), bool(functions & {"gam", "scatterers", "W"})
    if not scatters:
        inputs = inputs.overridden({"settings.solvers": "nBE"}, "check")
    elif not annihilates:
        inputs = inputs.overridden({"settings.KDonly": True}, "check")
    point = inputs.resolve()
    preparation = prepare_point(point)
    with one_blas_thread(), np.errstate(over="ignore", invalid="ignore"):  # absurd rates are to be reported
        history = History(preparation, Rates(preparation), annihilates, scatters)
        features = find_features(preparation) if annihilates else []
        warnings = [
            *point.notices,
            *suspicions.of_names(point.plugin.definition),
            *suspicions.of_units(preparation, history),
            *suspicions.of_features(features),
            *suspicions.of_gam(preparation),
        ]
        if annihilates:
            for suspect in (
                suspicions.of_unitarity,
                suspicions.of_sv_theta,
                suspicions.of_two_cross_sections,
            ):
                warnings += suspect(preparation)
    return Examination(point, features, history, warnings)
