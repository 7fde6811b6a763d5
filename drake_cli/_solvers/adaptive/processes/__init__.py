"""The terms of the Boltzmann equation, as parts that the solvers add up."""

from ..survey import Survey
from .annihilation import Annihilation
from .expansion import Expansion
from .fokker_planck import FokkerPlanck
from .process import Process


def processes_of(survey: Survey) -> list[Process]:
    processes: list[Process] = [Expansion()]
    if survey.preparation.settings.FullCel:
        from .exact_scattering import ExactScattering  # it needs scipy.sparse, which is slow to import

        processes.append(ExactScattering(survey))
    else:
        processes.append(FokkerPlanck())
    if survey.annihilates:
        processes.append(Annihilation(survey.preparation))
    return processes
