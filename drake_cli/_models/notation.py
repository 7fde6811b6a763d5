"""The symbols and units that are stored with a result, since a plot never loads the model."""

import re
from collections.abc import Mapping

from .._declarations.parameter import Parameter
from .._records.notation import Notation
from .._units import is_unit
from .definition import ModelDefinition

_UNDECLARED = Parameter("")
_ENDING_UNIT = re.compile(r"\d\.? *(?=([^\d\s.].*)$)")


def notation_of(definition: ModelDefinition, written: Mapping[str, object]) -> dict[str, Notation]:
    """`written` has values as the user gave them: one, a list of them, or a grid's text.

    The unit of the first value wins over the declared one. A key with no label and no unit is left out.
    """
    units = {definition.parameter_name(key) or key: _written_unit(value) for key, value in written.items()}
    found = {}
    for key in definition.declared | units:
        declared = definition.declared.get(key, _UNDECLARED)
        found[key] = Notation(str(declared.label), units.get(key) or declared.unit)
    return {key: notation for key, notation in found.items() if any(notation)}


def _written_unit(value: object) -> str:
    if isinstance(value, list | tuple) and value:
        value = value[0]
    if not isinstance(value, str):
        return ""
    first = re.split("[:,]", re.sub(r"(?i)^\s*(lin:|log:|\[)", "", value))[0].strip()
    endings = (match[1] for match in _ENDING_UNIT.finditer(first))
    # A power of ten also counts as a unit, but belongs to the number here.
    return next((unit for unit in endings if is_unit(unit) and "10" not in unit and "1e" not in unit), "")
