"""What a term of the Boltzmann equation tells the solvers. Rates are per e-fold of expansion.

A `Reaction` changes the numbers of particles. A `Transport` moves dark matter between momenta.
Inside the solvers a yield is Y = n a^3, which is n/s once no more entropy is made.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from ...._models.model import Kinematics
from ...._numerics.arrays import Array
from ...._physics.closure import Closure, Gas
from ...._rates.preparation import Preparation
from ...._settings import SOLVERS, Settings
from ..cells import Cells
from ..guide import Guide
from ..plasma import Plasma

DARK_MATTER = "DM"


class Species(NamedTuple):
    """A particle with a yield of its own, at the plasma's temperature. `mass` is in GeV."""

    name: str
    mass: float
    states: float


class Course(NamedTuple):
    """A solution at the points of its mesh.

    `log_x_gas` is ln(mDM/T_chi), `yields` has an array for each species by name, and `weights` is the share
    of the final Y that is decided in the step before each point.
    """

    solver: str
    closure: Closure
    plasma: Plasma
    log_x_gas: Array
    yields: Mapping[str, Array]
    weights: Array
    started_empty: bool
    made_fast: Array | float = 0.0  # the share of Y per e-fold that decays make relativistic in a cold plasma


class Process:
    """A subclass is listed in `processes/__init__.py`. At one point it has any number of instances."""

    name: str  # in messages and plots
    functions: ClassVar[Kinematics] = {}  # what a model defines to have this process
    solvers: ClassVar[tuple[str, ...]] = SOLVERS
    # If true, the cBE and fBE of a model with this process need nothing else to set the gas's temperature.
    replaces_scattering: ClassVar[bool] = False
    # The cBE's closures that it has terms for. The default is the first that all of a point's processes have,
    # or "energy" if one of them puts that first.
    closures: ClassVar[tuple[str, ...]] = ("paper", "energy")
    in_classic: bool = False  # whether the paper's algorithm has it too
    refused_as: str | None = None  # what a scheme or solver that lacks it calls it, if not by its name

    def __init__(self, preparation: Preparation) -> None:
        """It must be cheap: tables are built when they are first needed."""
        self.preparation = preparation

    @classmethod
    def is_declared(cls, defined: Collection[str], settings: Settings) -> bool:
        """Whether a model that defines these functions may have this process."""
        return not cls.functions.keys().isdisjoint(defined)

    @classmethod
    def instances(cls, preparation: Preparation) -> Sequence["Process"]:
        """Those that act at this point. It is asked only if the process is declared."""
        return [cls(preparation)]

    def masses(self) -> list[float]:
        """The energy scales that it knows of, in GeV. An automatic start looks beyond the highest."""
        return []

    def corners(self) -> Array:
        """The values of ln x at which its rate changes abruptly, so that a time step must end."""
        return np.empty(0)

    def rate_errors(self, course: Course) -> dict[str, float]:
        """What its rates add to the relative error of the result: "quadrature" and "interpolation"."""
        return {}

    def warnings(self, course: Course) -> list[str]:
        return []

    def stall_hint(self, solver: str) -> str:
        """Why it may be what has stopped this solver's integration, if it knows a reason."""
        return ""


class GasRates(NamedTuple):
    """A reaction in a Maxwellian gas. Each field has an entry per time, and slopes are by ln T_chi.

    `forward` and `backward` are as in `Reaction.coefficients`, and their slopes are logarithmic. A heating is
    the change of Y ln(theta) in one event: for a particle added with the moment h, it is h/theta - 1.
    """

    forward: Array
    backward: Array
    forward_slope: Array
    backward_slope: Array
    forward_heating: Array
    backward_heating: Array
    forward_heating_slope: Array
    backward_heating_slope: Array


class CellRates(NamedTuple):
    """A reaction in the fBE. A forward event removes a particle from a cell, and a backward one adds it.

    With a row per time, and phi_i the cell's share of Y, the coefficients of the events in cell i are
    `gain[i]` backward, and forward phi_i `loss[i]`, or phi_i sum_j `loss[i, j]` phi_j if pairs react.
    """

    loss: Array
    gain: Array


# Takes the rows of the times that it was made for, and the gas at those times.
GasTerm = Callable[[slice, Gas], GasRates]
# The same for a transport. It gives dln(theta a^2)/dN, and its derivative by ln T_chi.
HeatingTerm = Callable[[slice, Gas], tuple[Array, Array]]


class Reaction(Process):
    """Events that change each species' yield by `changes` when they run forward, and undo that backward.

    Per e-fold, the forward events number the forward coefficient times the yields of the `reactants`, and the
    backward ones the backward coefficient times those of the `products`. Particles that are held in
    equilibrium are not listed: they are part of the coefficients.
    """

    reactants: tuple[str, ...]
    products: tuple[str, ...] = ()
    changes: Mapping[str, float]
    species: tuple[Species, ...] = ()  # those that it involves besides the dark matter
    keeps_energy: ClassVar[bool] = False  # whether the dark matter loses a particle, but no energy

    def coefficients(self, plasma: Plasma, log_x_gas: Array | None = None) -> tuple[Array, Array]:
        """Forward and backward, for dark matter at the plasma's temperature.

        `log_x_gas` gives it another, for a rough look past the end. Only a rate that can rise need heed it.
        """
        raise NotImplementedError

    def gas_term(self, plasma: Plasma, closure: Closure) -> GasTerm:
        """For the cBE. It is asked only of a reaction that changes the dark matter's number."""
        raise NotImplementedError

    def cell_rates(self, cells: Cells) -> CellRates:
        """For the fBE, on the same condition. The dark matter's entry in `changes` must be -1."""
        raise NotImplementedError

    def highest_momentum(self, plasma: Plasma, e_folds: Array) -> Array | None:
        """The p/mDM beyond which it makes only exp(-`e_folds`) of its particles, unless they are thermal."""
        return None

    def channel_shares(self, course: Course) -> dict[str, float]:
        """The share of each of its named final states in the result."""
        return {}

    def highest_forward(self, plasma: Plasma) -> Array:
        """About the most that the forward coefficient can be, however the gas has cooled."""
        return self.coefficients(plasma)[0]


class Collision(Protocol):
    """A term of the fBE that keeps the number, and is not linear. `shares` are the cells' shares of Y."""

    def rate(self, rows: slice, shares: Array, Y: Array) -> Array:
        """The change of each share per e-fold, with shape (k, cells). Y has shape (k, 1)."""

    def linearised(self, rows: slice, shares: Array, Y: Array) -> tuple[Array, Array, Array]:
        """`rate`, and its derivatives by the shares and by ln Y."""


class Transport(Process):
    """The nBE never asks about it. None means no contribution."""

    spreads_heat: ClassVar[bool] = False  # whether it makes the gas Maxwellian at its own temperature

    def relaxation(self, plasma: Plasma) -> Array | None:
        """The rate over H at which it brings the gas to the plasma's temperature."""
        return None

    def over_hubble(self, plasma: Plasma, Y: Array, log_x_gas: Array) -> Array | None:
        """Its rate per particle over H, for `check` and the plots."""
        return self.relaxation(plasma)

    def heating(self, plasma: Plasma, guide: Guide, closure: Closure) -> HeatingTerm | None:
        """For the cBE."""
        return None

    def matrices(self, cells: Cells) -> Array | None:
        """For the fBE: a new array of matrices that move particles between cells. Columns sum to zero."""
        return None

    def collision(self, cells: Cells) -> Collision | None:
        """For the fBE: anything else."""
        return None
