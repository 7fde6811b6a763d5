"""How a picture names a parameter or a setting."""

from typing import NamedTuple


class Notation(NamedTuple):
    """`label` is LaTeX without dollar signs, and `unit` is spelt as in an input file. Either may be empty.

    The stored values stay in powers of GeV, whatever the unit.
    """

    label: str = ""
    unit: str = ""
