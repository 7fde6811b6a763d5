"""The terms of the Boltzmann equation, as parts that the solvers add up."""

from collections.abc import Collection, Sequence

from ...._errors import InputError
from ...._physics.closure import Closure
from ...._rates.preparation import Preparation
from ...._settings import Settings
from .annihilation import Annihilation
from .exact_scattering import ExactScattering
from .expansion import Expansion
from .fokker_planck import FokkerPlanck
from .given_average import GivenAverage
from .partners import Partners
from .process import Process, Reaction
from .self_scattering import SelfScattering
from .semi_annihilation import SemiAnnihilating
from .three_to_two import ThreeToTwo

PROCESSES: list[type[Process]] = [
    Annihilation,
    Expansion,
    FokkerPlanck,
    ExactScattering,
    Partners,
    GivenAverage,
    SelfScattering,
    SemiAnnihilating,
    ThreeToTwo,
]


def declared_processes(defined: Collection[str], settings: Settings) -> list[type[Process]]:
    """Those that a model with these functions may have. `KDonly` leaves out all that change the number."""
    return [
        kind
        for kind in PROCESSES
        if kind.is_declared(defined, settings) and not (settings.KDonly and issubclass(kind, Reaction))
    ]


def processes_of(preparation: Preparation) -> list[Process]:
    kinds = declared_processes(preparation.model.defined, preparation.settings)
    return [process for kind in kinds for process in kind.instances(preparation)]


def closure_of(processes: Sequence[Process], settings: Settings) -> Closure:
    """The one that the settings name, or else the energy's if a process prefers it."""
    name = settings.closure or (
        "energy" if any(each.closures[0] == "energy" for each in processes) else "paper"
    )
    for process in processes:
        if name not in process.closures:
            raise InputError(
                f'The cBE has no term for {process.name} with closure = "{name}". Leave it automatic.'
            )
    return Closure(name)
