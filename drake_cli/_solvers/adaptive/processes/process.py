"""What a term of the Boltzmann equation gives to each solver. All rates are per e-fold of expansion."""

from collections.abc import Callable
from typing import Protocol

from ...._numerics.arrays import Array
from ..grid import Cells
from ..plasma import Plasma

# (rows of the plasma's times, states (k, n), rates (k, n), Jacobian (k, n, n)): adds to the last two.
MomentTerm = Callable[[slice, Array, Array, Array], None]


class Reaction(Protocol):
    """A term of the fBE that changes the number, or is not linear. `shares` are the cells' shares of Y."""

    def rate(self, rows: slice, shares: Array, log_Y: Array) -> Array:
        """The change of each cell's yield, divided by Y."""

    def linearised(self, rows: slice, shares: Array, log_Y: Array) -> tuple[Array, Array, Array]:
        """`rate`, and its derivatives by the shares and by ln Y."""


class Process:
    """A new process subclasses this, and joins the list in `processes_of`. None means no contribution."""

    def number_term(self, plasma: Plasma) -> MomentTerm | None:
        """For the nBE, whose state is (ln Y)."""
        return None

    def moment_term(self, plasma: Plasma) -> MomentTerm | None:
        """For the cBE, whose state is (ln Y, ln y)."""
        return None

    def transport(self, cells: Cells) -> Array | None:
        """For the fBE: a new array of matrices that move particles between cells. Columns sum to zero."""
        return None

    def reaction(self, cells: Cells) -> Reaction | None:
        """For the fBE: anything else."""
        return None
