"""A first rough look at the whole history, built from the processes. The solvers plan their work by it."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..._errors import SolveError
from ..._numerics.arrays import Array, increments
from ..._rates.preparation import Preparation
from .guide import SPACING, Guide
from .network import Network
from .plasma import Plasma, time_of
from .processes.process import Process, Reaction, Transport
from .rough_yields import rough_yields

_ABSURD_RATE = 1e60  # times H: no theory has it, but a mistaken unit does
# A partner is followed down to this share of the dark matter's final yield. Its decays could still change y
# there only if they gave 1e8 times the thermal momentum.
_PARTNER_FLOOR = 1e-20
_NEARLY_FORGOTTEN = 10  # e-folds of relaxation, which leave exp(-20) of an excess
_RELATIVISTIC, _COLD = 0.5, 50  # in p/mDM, and the x from which a thermal particle rarely has that
_LEAK = 1e-3  # times H, added to each species' rate so that a closed network can be inverted
_BEFORE_CORNER, _CLOSEST_STOPS = 1e-7, 1e-5  # in N: a corner is known to 1e-8


class Survey:
    """The history from the preparation's lowest x on, or from `first`. It may start without dark matter."""

    def __init__(
        self,
        preparation: Preparation,
        processes: Sequence[Process],
        empty: bool = False,
        first: float | None = None,
    ) -> None:
        self.preparation, self.processes, self.empty = preparation, list(processes), empty
        self.network = Network([process for process in processes if isinstance(process, Reaction)])
        self.transports = [process for process in processes if isinstance(process, Transport)]
        x = np.array([first or preparation.x_low, preparation.x_high, preparation.x_end])
        begin, last, self.end = time_of(preparation, x).tolist()
        self.plasma = Plasma(
            preparation, begin + SPACING * np.arange(math.ceil((last - begin) / SPACING) + 1)
        )
        self.last = min(int(self.plasma.N.searchsorted(self.end)), len(self.plasma.N) - 1)
        self.changes_number = bool(self.network.reactions)

    def plasma_at(self, *times: float) -> Plasma:
        i = self._index(times[0]) if len(times) == 1 else None
        return Plasma(self.preparation, np.array(times)) if i is None else self.plasma[i : i + 1]

    def x_at(self, time: float) -> float:
        i = self._index(time)
        return float(self.plasma_at(time).x[0] if i is None else self.plasma.x[i])

    def _index(self, time: float) -> int | None:
        """Most starts are points of the survey."""
        i = int(self.plasma.N[:-1].searchsorted(time))
        return i if self.plasma.N[i] == time else None

    @cached_property
    def coefficients(self) -> Array:
        coefficients = self.network.coefficients(self.plasma)
        if self.empty:  # at the plasma's temperature 2 to 3 would fill the gas, but it brings in no energy
            coefficients[:, [each.keeps_energy for each in self.network.reactions] * 2] = 0
        return coefficients

    @cached_property
    def log_equilibrium(self) -> Array:
        return self.network.log_equilibrium(self.plasma)

    @cached_property
    def chemical_rates(self) -> Array:
        """For each species, half the rate over H at which a small excess of it leaves the network.

        For annihilation alone it is n_eq <sigma v>/H. Reactions in series count as resistances do.
        """
        network = self.network
        exponents = self.log_equilibrium @ (network.orders[:, None] - np.eye(network.size)).T.swapaxes(0, 1)
        per_particle = np.log(self.coefficients) + exponents  # (species, times, directions)
        # In equilibrium both directions agree, unless one does not exist.
        balanced = np.minimum(per_particle[..., : network.count], per_particle[..., network.count :])
        flows = np.exp(np.minimum(balanced, 300)) * -network.changes.T[:, None]
        matrices = (flows @ (network.orders[: network.count] - network.orders[network.count :])).swapaxes(
            0, 1
        )
        if not matrices.max() < 2 * _ABSURD_RATE:
            raise SolveError(
                f"A reaction's rate reaches {matrices.max() / 2:.1e} H. Check the model's units."
            )
        if network.size == 1:
            return np.asarray(matrices[:, 0] / 2)
        diagonal = np.einsum("kii->ki", matrices)
        diagonal += _LEAK + 1e-14 * diagonal  # at least the round-off
        return np.asarray(np.maximum(1 / np.einsum("kii->ki", np.linalg.inv(matrices)) - _LEAK, 0) / 2)

    @property
    def chemical_rate(self) -> Array:
        """The dark matter's."""
        return self.chemical_rates[:, 0]

    @property
    def reaches_equilibrium(self) -> bool:
        """Whether the reactions act for long enough that an empty start and a full one may end alike."""
        return bool(self.chemical_rate.sum() * SPACING > _NEARLY_FORGOTTEN)

    @cached_property
    def freeze_out(self) -> int:
        """The last point at which the reactions still keep up with the fall of Y_eq."""
        keeping_up = self.chemical_rate / (1 + self.plasma.x)
        return int((keeping_up >= min(1, keeping_up.max())).nonzero()[0][-1])

    @cached_property
    def yields(self) -> Array:
        """Y of each species, if all have the plasma's temperature."""
        initial, coefficients = np.exp(self.log_equilibrium[0]), self.coefficients[1:]
        if self.empty:  # a source that falls steeply has made most of its particles before a step ends
            initial[0], coefficients = 0, (coefficients + self.coefficients[:-1]) / 2
        yields = rough_yields(self.network, SPACING * coefficients, initial)
        if self.empty:
            yields[0, 0] = yields[1, 0] / 2
        return yields

    @cached_property
    def events(self) -> Array:
        """Per e-fold, in each direction of each reaction."""
        return np.asarray(self.coefficients * self.network.products(self.yields))

    @property
    def final_yield(self) -> float:
        return float(self.yields[self.last, 0])

    @cached_property
    def partner_floor(self) -> float:
        return _PARTNER_FLOOR * self.final_yield if self.network.partners else 1.0

    @cached_property
    def mixing(self) -> Array:
        """The rate over H at which scattering brings the gas to the plasma's temperature."""
        rates = (transport.relaxation(self.plasma) for transport in self.transports)
        return sum((rate for rate in rates if rate is not None), np.zeros(len(self.plasma.N)))

    @cached_property
    def sources(self) -> list[tuple[Reaction, Array, Array]]:
        """Each reaction with a momentum scale of its own: that p/mDM, and the yield it makes per e-fold."""
        made = self.network.creation(self.events)[:, self.network.count :]
        return [
            (reaction, typical, rate)
            for reaction, rate in zip(self.network.reactions, made.T, strict=True)
            if (typical := reaction.highest_momentum(self.plasma, np.ones(len(rate)))) is not None
        ]

    def made_fast(self, times: Array) -> Array | float:
        """The share of the dark matter that is made relativistic in a cold plasma, per e-fold."""
        if not self.network.partners:
            return 0.0
        fast = np.zeros(len(self.plasma.N))
        for _, p, rate in self.sources:
            fast += rate * (p > _RELATIVISTIC) * (self.plasma.x > _COLD)
        return np.interp(times, self.plasma.N, fast / np.maximum(self.yields[:, 0], self.final_yield))

    def guide(self, start: float) -> Guide:
        Y = self.yields[:, 0]
        renewal = self.network.creation(self.events).sum(axis=1) / Y
        freeze_out = self.freeze_out if self.changes_number else None
        return Guide(self.plasma, start, self.mixing, renewal, np.log(Y), freeze_out)

    def stops(self, start: float, end: float, with_transport: bool = True) -> Array:
        """The times at which a step must end: just before each corner of a rate, and at the end."""
        processes = self.processes if with_transport else self.network.reactions
        x = np.concatenate(
            [
                self.preparation.model.mDM / self.preparation.background.corners,
                *(np.exp(process.corners()) for process in processes),
            ]
        )
        if not x.size:
            return np.array([end])
        times = np.sort(time_of(self.preparation, x)) - _BEFORE_CORNER
        times = times[(times > start + _CLOSEST_STOPS) & (times < end - _CLOSEST_STOPS)]
        return np.concatenate([times[increments(times, -np.inf) > _CLOSEST_STOPS], [end]])
