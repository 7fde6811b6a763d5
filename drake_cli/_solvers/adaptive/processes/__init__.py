"""The terms of the Boltzmann equation, as parts that the solvers add up."""

from ...._rates.preparation import Preparation
from .annihilation import Annihilation
from .expansion import Expansion
from .fokker_planck import FokkerPlanck
from .process import Process


def processes_of(preparation: Preparation) -> list[Process]:
    processes: list[Process] = [Expansion(), FokkerPlanck()]
    if not preparation.settings.KDonly:
        processes.append(Annihilation(preparation))
    return processes
