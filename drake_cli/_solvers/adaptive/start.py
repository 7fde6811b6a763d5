"""Where a solve starts. An automatic start is tried at ever earlier times, until the result forgets it."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..._errors import InputError, SolveError
from ..._numerics.arrays import Array
from ..._physics.cosmology import M_PLANCK
from ..._rates.preparation import Preparation
from ..results import never_in_equilibrium
from .guide import SPACING
from .plasma import time_of
from .processes import processes_of
from .survey import Survey

# A start is forgotten if each rate is above _FAST times H, and has _FORGOTTEN e-folds of relaxation ahead.
# Derived: exp(-30) leaves room for a tail of the distribution that relaxes three times more slowly.
_FAST, _FORGOTTEN = 100, 30
# Failing that, scattering may be five times slower. The gas then lags by up to 5% at the start, which is
# before x_kd. The further e-folds make up for that even in a tail that relaxes nine times more slowly.
_ENOUGH_SCATTERING = ((_FAST, _FORGOTTEN), (20, 45))
_LATEST_X = 100
# An equilibrium start goes back by a factor 10 in T, and then to this many times the heaviest known mass.
# Any contact interaction is in equilibrium at some T, but only if the model still holds there.
_BEYOND_HEAVIEST = 1e3
# An empty start may leave out this share of the tolerance. Renormalisable couplings leave out about M/T.
_LEFT_OUT = 0.03
_LEFT_OUT_IF_GIVEN = 1e-3  # after a given Tmax. In reheating, the idle time before would triple the cells
_LEAST_HEAVIEST = 1e3  # GeV: the plasma's own particles can open channels that a model does not declare


class Start(NamedTuple):
    """`error` is what is known beforehand. Unless the start is `settled`, another one must be tried."""

    survey: Survey
    time: float
    empty: bool = False
    settled: bool = False
    error: float = 0.0


class Starts:
    def __init__(self, preparation: Preparation) -> None:
        self._preparation = preparation
        self._surveys: dict[tuple[float, bool], Survey] = {}
        self._processes = {preparation.x_low: (preparation, processes_of(preparation))}

    def survey(self, x_low: float, empty: bool = False) -> Survey:
        if (x_low, empty) not in self._surveys:
            reach = min(x_low, self._preparation.x_low)
            if reach not in self._processes:
                earlier = self._preparation.reaching(reach)
                self._processes[reach] = earlier, processes_of(earlier)
            self._surveys[x_low, empty] = Survey(*self._processes[reach], empty, x_low)
        return self._surveys[x_low, empty]

    @property
    def first_survey(self) -> Survey:
        """From where every species with a yield is relativistic."""
        preparation = self._preparation
        partners = self.survey(preparation.x_low).network.partners
        return self.survey(
            min([preparation.x_low, *(preparation.model.mDM / each.mass for each in partners)])
        )

    def candidates(self, solver: str) -> Iterator[Start]:
        """In the order in which to try them. Raises `SolveError` if there is none."""
        preparation = self._preparation
        empty = preparation.settings.start == "empty"
        if not (preparation.settings.KDonly or self.survey(preparation.x_low).changes_number):
            raise SolveError("No reaction makes or removes dark matter at this point. Check the couplings.")
        if preparation.xmin and empty:
            yield _latest_empty_start(self.survey(preparation.xmin, True), 0.0, _LEFT_OUT_IF_GIVEN)
        elif preparation.xmin:
            survey = self.first_survey
            if survey.changes_number and survey.chemical_rate.max() < 1:
                raise never_in_equilibrium(survey.preparation, float(survey.chemical_rate.max()))
            yield Start(survey, float(time_of(preparation, preparation.xmin)))
        elif empty:
            yield from self._without_dark_matter(solver)
        else:
            found = False
            for start in self._in_equilibrium(solver, lambda survey: survey.chemical_rate.max() >= 1):
                found = True
                yield start
            if not found:
                survey = self.first_survey
                raise never_in_equilibrium(survey.preparation, float(survey.chemical_rate.max()))

    def _heaviest(self) -> float:
        masses = (mass for process in self.first_survey.processes for mass in process.masses())
        return max(self._preparation.model.mDM, *masses, 0)

    def _reaches(self) -> Iterator[float]:
        first = float(self.first_survey.preparation.x_low)
        yield first
        if self.first_survey.changes_number and self._preparation.settings.RelThermalAv:
            yield first / 10
            m = self._preparation.model.mDM
            yield max(min(m / self._heaviest(), first) / _BEYOND_HEAVIEST, m / M_PLANCK)

    def _in_equilibrium(self, solver: str, is_coupled: Callable[[Survey], bool]) -> Iterator[Start]:
        reserve = None
        for attempt, x_low in enumerate(self._reaches()):
            try:
                survey = self.survey(x_low)
                if survey.changes_number and not is_coupled(survey):
                    continue
                forgotten = None if solver == "nBE" else forgotten_start(survey)
            except InputError:
                if not attempt:
                    raise
                break  # the model does not hold at such energies
            start = Start(survey, float(survey.plasma.N[0]), error=float(partner_memory(survey)[0]))
            if forgotten is not None:
                start = Start(survey, forgotten, settled=True)
            elif solver == "fBE" and not attempt:
                reserve = start  # the next start costs a tenth more, and a failed attempt would cost double
                continue
            reserve = None
            yield start
        if reserve is not None:
            yield reserve

    def _without_dark_matter(self, solver: str) -> Iterator[Start]:
        """Where equilibrium erases the start, an equilibrium start stands in, with the same error."""

        in_equilibrium = self._in_equilibrium(solver, lambda survey: survey.reaches_equilibrium)
        found = self.first_survey.reaches_equilibrium
        if found:
            yield from in_equilibrium
        if (start := self._before_production()) is not None:
            yield start
            return
        for start in in_equilibrium:
            found = True
            yield start
        if not found:
            raise SolveError(
                "The yield keeps growing with the temperature at the start, so freeze-in has no result "
                "without one. Give it in GeV as the setting Tmax, which may be the reheating temperature."
            )

    def _before_production(self) -> Start | None:
        """The latest empty start that leaves out little, or None if the earliest times make the most."""
        preparation, heaviest = self._preparation, self._heaviest()
        m, allowed = preparation.model.mDM, _LEFT_OUT * preparation.settings.tolerance

        def survey_above(mass: float) -> tuple[Survey, float]:
            survey = self.survey(max(m / mass * allowed / 3, m / M_PLANCK), True)
            return survey, _made_earlier(survey)

        try:
            survey, earlier = survey_above(max(heaviest, _LEAST_HEAVIEST))
        except InputError:
            survey, earlier = survey_above(heaviest)
        earlier += float(partner_memory(survey)[0])
        return _latest_empty_start(survey, earlier, _LEFT_OUT) if earlier < 1 else None


def _made(survey: Survey) -> Array:
    """The dark matter that is made per e-fold, over the most that there ever is."""
    made = survey.network.creation(survey.events).sum(axis=1)
    return np.asarray(made / survey.yields[: survey.last + 1, 0].max())


def _made_earlier(survey: Survey) -> float:
    """From the Planck scale to the survey's first time, if production goes on as a power of a."""
    first, later = _made(survey)[[0, round(1 / SPACING)]]
    if not first > 0:
        return 0.0
    slope = math.log(max(later, 1e-300) / first) or 1e-9
    span = max(math.log(M_PLANCK) - float(survey.plasma.log_T[0]), 1)
    return float(first * -np.expm1(-slope * span) / slope)


def _latest_empty_start(survey: Survey, earlier: float, share: float) -> Start:
    """It leaves out that `share` of the tolerance at most, or only what came `earlier` than the survey."""
    preparation = survey.preparation
    left_out = earlier + SPACING * np.cumsum(_made(survey)) + partner_memory(survey)
    latest = min([preparation.x_end, *(preparation.settings.snapshots or [])]) / 2
    index = int(((left_out < share * preparation.settings.tolerance) & (survey.plasma.x <= latest)).sum()) - 1
    error = float(left_out[index]) if index > 0 else earlier
    return Start(survey, float(survey.plasma.N[max(index, 0)]), True, True, error)


def partner_memory(survey: Survey) -> Array:
    """How much of the result can rest on putting the partners into equilibrium at each time, or before.

    A partner lags its equilibrium by the drift of that over its rate, and then forgets at that rate.
    """
    if not survey.network.partners:
        return np.zeros(len(survey.plasma.N))
    rates = survey.chemical_rates[:, 1:]
    drift = np.abs(np.gradient(survey.log_equilibrium[:, 1:], SPACING, axis=0))
    ahead = np.cumsum(np.minimum(rates[:-1], rates[1:])[::-1], axis=0)[::-1] * SPACING
    memory = np.minimum(drift / (1 + rates), 1) * np.exp(-np.pad(ahead, ((0, 1), (0, 0))))
    return np.asarray(np.maximum.accumulate(memory.sum(axis=1)))


def forgotten_start(survey: Survey) -> float | None:
    """The latest start that leaves no trace in the cBE and fBE, or None if there is none."""
    plasma, preparation, mixing = survey.plasma, survey.preparation, survey.mixing
    if any(reaction.keeps_energy for reaction in survey.network.reactions):
        # In chemical equilibrium with itself, a gas has the heat capacity <E^2>/T^2 in place of 3/2.
        mixing = mixing * 1.5 / (plasma.x**2 + 3 * plasma.x + 12)
    safe = plasma.x <= min(preparation.x_end / 2, _LATEST_X, *(preparation.settings.snapshots or []))
    if survey.changes_number:
        safe &= plasma.x <= plasma.x[survey.freeze_out] / 2
        safe &= partner_memory(survey) < math.exp(-_FORGOTTEN)
        safe &= _erases(survey, survey.chemical_rate, _FAST, _FORGOTTEN)
    for fast, e_folds in _ENOUGH_SCATTERING:
        if (times := plasma.N[safe & _erases(survey, mixing, fast, e_folds)]).size:
            return float(times[-1])
    return None


def _erases(survey: Survey, rate: Array, fast: float, e_folds: float) -> Array:
    """At each time, whether a rate over H is so fast, with so many e-folds of relaxation ahead."""
    lowest = np.append(np.minimum(rate[:-1], rate[1:]) * (survey.end > survey.plasma.N[1:]), 0)
    return np.asarray((lowest > fast) & (np.cumsum(lowest[::-1])[::-1] * SPACING > e_folds))
