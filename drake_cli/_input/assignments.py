"""What a parameter or settings file holds, whatever its syntax."""

from dataclasses import dataclass

MAX_NESTING = 32


@dataclass(frozen=True)
class Assignments:
    """Values by key, and the place of each, such as "p.toml, line 3".

    `helpers` are the names in a Wolfram file that a later assignment used: they need not be parameters.
    """

    values: dict[str, object]
    places: dict[str, str]
    helpers: frozenset[str] = frozenset()
