"""Flat TOML as people write it.

The text is cut into assignments here, so that each has a line number. tomllib then reads every value
that is valid TOML, and the rest may be `True`, `1.`, `.5` or a number with a unit.
"""

import math
import re
import tomllib
from collections.abc import Iterator

from .._errors import InputError, shown
from .._units import bare_number, is_per_mass, looks_numeric, to_number
from .assignments import MAX_NESTING, Assignments
from .text import require_decoded

_CURLY_QUOTED = re.compile(
    "[\u201c\u201e][^\u201c\u201d\u201e\n]*[\u201c\u201d]|\u2018[^\u2018\u2019\n]*\u2019"
)
_TOKEN = re.compile(
    "|".join(
        [
            # An unclosed long string takes the rest of the text, which is then searched only once.
            r'"""(?:[^\\]|\\[\s\S])*?(?:"{3,5}|\\?\Z)',
            r"'''[\s\S]*?(?:'{3,5}|\Z)",
            r'"(?:[^"\\\n]|\\.)*+"',
            r"'[^'\n]*'",
            _CURLY_QUOTED.pattern,
            r"[#\"'].*",  # a comment, or a string that is never closed
            r"[\w.+-]+",
            r"[\s\S]",
        ]
    )
)


def parse_flat_toml(text: str, source: str) -> Assignments:
    """The `key = value` lines of `text`. `source` names the file in messages."""
    values: dict[str, object] = {}
    places: dict[str, str] = {}
    for line, tokens in _statements(text, source):
        place = f"{source}, line {line}"
        key, value_tokens = _split_assignment(tokens, place)
        if key in values:
            raise InputError(f"{place}: duplicate key {key}, first set at {places[key]}. Keep one of them.")
        values[key], places[key] = _value(value_tokens, f"{place}: {key}"), place
    return Assignments(values, places)


def parse_value(text: str) -> object:
    """The VALUE of `--set KEY=VALUE`: a number, flag, list or quoted string, or else the text itself."""
    text = text.strip()
    tokens = _TOKEN.findall(text)
    if "\n" in text or any(token.startswith("#") for token in tokens):
        return text
    try:
        return _value(tokens, "")
    except InputError:
        return text


def _statements(text: str, source: str) -> Iterator[tuple[int, list[str]]]:
    """The first line and the tokens of each statement, without comments. A list may span lines."""
    tokens: list[str] = []
    line = first_line = 1
    depth = 0
    for token in _TOKEN.findall(text.replace("\r\n", "\n") + "\n"):
        depth += (token == "[") - (token == "]")
        if token == "\n" and depth <= 0:
            if tokens:
                yield first_line, tokens
            tokens, depth = [], 0
        elif not token.startswith("#") and (tokens or not token.isspace()):
            first_line = first_line if tokens else line
            tokens.append(token)
        line += token.count("\n")
    if tokens and tokens[-1].startswith(('"""', "'''")):
        quotes, opened = tokens[-1][:3], line - tokens[-1].count("\n")
        raise InputError(f"{source}, line {opened}: a {quotes} is never closed. Add the closing quotes.")
    if tokens:
        raise InputError(f"{source}, line {first_line}: a [ is never closed. Add the ].")


def _split_assignment(tokens: list[str], place: str) -> tuple[str, list[str]]:
    statement = "".join(tokens).strip()
    if statement.startswith("["):
        raise InputError(
            f"{place}: {shown(statement)} starts a table, but this file must be flat. "
            "Remove the line, and keep the `key = value` lines."
        )
    if "=" not in tokens or statement.startswith("(*"):
        hint = "Give a Wolfram file the suffix .wl." if "(*" in statement else "Comments start with #."
        raise InputError(f"{place}: expected `key = value`; got {shown(statement)}. {hint}")
    equals = tokens.index("=")
    key, value = "".join(tokens[:equals]).strip(), _trimmed(tokens[equals + 1 :])
    require_decoded(key, place)
    if re.fullmatch(r"\"[^\"\\]+\"|'[^']+'", key):
        key = key[1:-1]
    elif re.fullmatch(r"[\w-]+(\.[\w-]+)+", key):
        raise InputError(
            f"{place}: the dotted key {key} makes a table, but this file must be flat. "
            f"Write {key.rpartition('.')[2]} alone."
        )
    elif not re.fullmatch(r"[\w-]+", key):
        raise InputError(f"{place}: expected a name of letters, digits and _ before =; got {shown(key)}.")
    return key, value[:-1] if value[-1:] == [";"] else value


def _trimmed(tokens: list[str]) -> list[str]:
    filled = [i for i, token in enumerate(tokens) if not token.isspace()]
    return tokens[filled[0] : filled[-1] + 1] if filled else []


def _value(tokens: list[str], where: str) -> object:
    tokens = _trimmed(tokens)
    if not tokens:
        raise InputError(f"{where}: a value is missing.")
    if tokens[0] == "[" and tokens[-1] == "]":
        return [_value(item, where) for item in _items(tokens[1:-1], where)]
    if tokens[0] == "{":
        raise InputError(
            f"{where}: {{...}} is a table, but this file must be flat. A list is written [a, b]."
        )
    text = "".join(tokens)
    require_decoded(text, where)
    if _CURLY_QUOTED.fullmatch(text):
        return text[1:-1]
    return _string(text, where) if text[0] in "\"'" else _unquoted(text, where)


def _items(tokens: list[str], where: str) -> list[list[str]]:
    items: list[list[str]] = [[]]
    depth = 0
    for token in tokens:
        depth += (token == "[") - (token == "]")
        if depth < 0:
            raise InputError(f"{where}: expected one list, as in [1, 2]; the brackets do not match.")
        if depth >= MAX_NESTING:
            raise InputError(f"{where}: lists are nested deeper than the limit of {MAX_NESTING}.")
        if token == "," and depth == 0:
            items.append([])
        else:
            items[-1].append(token)
    return items if _trimmed(items[-1]) else items[:-1]


def _strict(text: str) -> object:
    """The value of valid TOML, or None."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except ValueError:
        return None


def _string(text: str, where: str) -> str:
    value = _strict(text)
    # In "C:\tables\new.dat" TOML sees a tab and a newline.
    if "\\" in text and (not isinstance(value, str) or re.search(r"[\b\t\n\f\r]", value)):
        raise InputError(
            f"{where}: a backslash between double quotes starts an escape. "
            "Write a path with / or between single quotes."
        )
    if not isinstance(value, str):
        raise InputError(f"{where}: expected one string with its closing quote; got {shown(text)}.")
    return value


def _unquoted(text: str, where: str) -> object:
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if not looks_numeric(text):
        raise InputError(
            f"{where}: expected a number, true, false, a list or a quoted string; got {shown(text)}. "
            'Put text between quotes, as in "B". Arithmetic is not evaluated.'
        )
    number = bare_number(text)
    if number is not None:
        return number
    value = _strict(text) if re.match(r"0[xob]|.*_", text) else None  # 0xff and 1_000
    if isinstance(value, int) or (isinstance(value, float) and value and math.isfinite(value)):
        return to_number(value, where)
    # The caller converts the unit, since it knows the key's dimension.
    to_number(text, where, "cm^2/g" if is_per_mass(text) else None)
    return text
