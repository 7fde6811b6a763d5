"""What a model's `PARAMETERS` holds."""

from dataclasses import KW_ONLY, dataclass


@dataclass(frozen=True)
class Parameter:
    """An entry of a model's optional `PARAMETERS` dictionary: what a parameter is, and its valid values.

    `unit` is "GeV", "GeV^-2" or "" for a pure number. `minimum` and `maximum` are inclusive, `above` is
    exclusive, and `choices` lists the values of a parameter that is a word. `label` is its symbol in plots:
    LaTeX without dollar signs, such as r"\\lambda_S".
    """

    description: str
    unit: str = ""
    _: KW_ONLY
    label: str = ""
    minimum: float | None = None
    above: float | None = None
    maximum: float | None = None
    choices: tuple[str, ...] = ()
