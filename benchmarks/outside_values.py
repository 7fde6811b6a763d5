"""What other codes give beyond the paper, beside drake's nBE. All use the default dof table."""

from collections.abc import Callable
from dataclasses import dataclass
from math import exp, pi, sqrt
from types import SimpleNamespace
from typing import Any

from drake_cli import Decay, Partner, Result, solve
from drake_cli._input.dof_tables import find_dof_table
from drake_cli._physics.fluid import DecayingFluid

# Oh2/(mDM Y) of micrOMEGAs 6.0, in 1/GeV. Its routines for freeze-in have a constant of their own.
_FREEZE_OUT, _FREEZE_IN = 2.742e8, 2.743855e8
_THEIR_MH, _THEIR_V0 = 125.0, 246.317


@dataclass(frozen=True)
class OutsideValue:
    """`expected` is the relative accuracy of the comparison."""

    what: str
    code: str
    theirs: float
    ours: Callable[[], float]
    expected: float = 1e-3


def _nBE(model: object, parameters: dict[str, Any], **settings: object) -> Result:
    return solve(model, parameters, {"solvers": "nBE", **settings}).results["nBE"]


def _freeze_in(model: object, **parameters: Any) -> float:
    return float(_FREEZE_IN * parameters["mDM"] * _nBE(model, parameters, start="empty", Tmax=1e5).Y)


def _contact(statistics: str) -> float:
    return _freeze_in("TH", mDM=100, r=0.2, lam=4e-11, statistics=statistics)


def _higgs_decay(statistics: str, mDM: float = 10, lam: float = 1e-11) -> float:
    width = lam**2 * _THEIR_V0**2 / (32 * pi * _THEIR_MH) * sqrt(1 - 4 * mDM**2 / _THEIR_MH**2)
    higgs = Partner("h", _THEIR_MH, 1, decays=[Decay(width, pair=True)], thermal=True, statistics=statistics)
    return _freeze_in(SimpleNamespace(gDM=1, partners=lambda: [higgs]), mDM=mDM)


def _partner_decay() -> float:
    return _freeze_in("COS", mDM=100, r=0.2, delta=1, lam=1, theta=0, Gamma=3.573764e-23, thermal=True)


def _coannihilation() -> float:
    """Their single equation counts both particles, since the partner is taken to decay afterwards."""
    result = _nBE("COS", {"mDM": 100, "r": 0.2, "delta": 0.1, "lam": 1.4, "theta": 0.1})
    return _FREEZE_OUT * 100 * (result.Y + result.Y_partners["psi"])


def _coscattering() -> Result:
    return _nBE("COS", {"mDM": 100, "r": 0.2, "delta": 0.05, "lam": 1, "theta": 5e-5})


def _semi_annihilation(kappa: float, lam: float) -> float:
    return 2 * _FREEZE_OUT * 100 * _nBE("Z3", {"mDM": 100, "r": 0.2, "kappa": kappa, "lam": lam}).Y


def _freeze_out_in_a_matter_era() -> float:
    result = _nBE("TH", {"mDM": 100, "r": 0.2, "lam": 0.003}, fluid_w=0, fluid_Teq=1e4, fluid_TRH=1)
    return _FREEZE_OUT * 100 * result.Y


def _matter_era() -> tuple[float, float]:
    """The growth of the entropy, and T ten e-folds after the era begins."""
    cosmology = find_dof_table("dof_Drees_etal.dat", None, None).cosmology
    history = DecayingFluid(cosmology, 0, 1e4, 1)
    log_a = history.log_scale_factor(1e4)
    return exp(-3 * log_a) / float(cosmology.entropy(1e4)), exp(history.at(log_a + 10).log_T)


def _micromegas(what: str, theirs: float, ours: Callable[[], float], expected: float = 1e-3) -> OutsideValue:
    return OutsideValue(what, "micrOMEGAs", theirs, ours, expected)


OUTSIDE_VALUES = [
    _micromegas("Freeze-in from a contact interaction", 0.0824244, lambda: _contact("classical")),
    _micromegas("The same, from bosons", 0.145420, lambda: _contact("boson")),
    _micromegas(
        "Freeze-in of the Scalar Singlet",
        0.751115,
        lambda: _freeze_in("ScalarSingletDM", mDM=10, lam=1e-11),
        expected=5e-3,  # their Higgs mass and expectation value differ from the bundled model's
    ),
    _micromegas("Freeze-in from Higgs decays alone", 0.747779, lambda: _higgs_decay("classical")),
    _micromegas("The same, with Bose statistics", 0.772947, lambda: _higgs_decay("boson")),
    _micromegas("Freeze-in from a partner's decay", 0.102542, _partner_decay),
    _micromegas("Coannihilation", 0.117418, _coannihilation),
    _micromegas("Coscattering: Y", 4.255605e-12, lambda: _coscattering().Y),
    _micromegas("Coscattering: the partner's Y", 3.275848e-14, lambda: _coscattering().Y_partners["psi"]),
    _micromegas("Semi-annihilation", 0.123820, lambda: _semi_annihilation(0.1, 0)),
    _micromegas("Semi-annihilation and annihilation", 0.126354, lambda: _semi_annihilation(0.07, 0.06)),
    OutsideValue("A matter era: growth of the entropy", "NSC++", 10391.184, lambda: _matter_era()[0]),
    OutsideValue("The same: T in GeV after ten e-folds", "NSC++", 1.9199087, lambda: _matter_era()[1]),
    OutsideValue("Freeze-out in that era", "micrOMEGAs, NSC++", 0.159815, _freeze_out_in_a_matter_era),
]
