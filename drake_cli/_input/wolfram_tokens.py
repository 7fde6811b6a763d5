"""The words of a Wolfram file, without its comments."""

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from .._errors import InputError, shown
from .text import require_decoded

_TOKEN = re.compile(
    r"""(?P<space>[^\S\n]+|\\\n|\A\#!.*)
    | (?P<comment>\(\*)
    | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:`[0-9.]*)?(?:\*\^[+-]?[0-9]+)?)
    | (?P<name>(?:[^\W\d_]|\$|\\\[[A-Za-z]+\])(?:[^\W_]|\$|\\\[[A-Za-z]+\])*)
    | (?P<string>"(?:[^"\\]|\\[\s\S])*+")
    | (?P<symbol>:=|==|\+\+|--|\*\*|//|/\.(?![0-9])|->|[\s\S])""",
    re.VERBOSE,
)
_COMMENT_EDGE = re.compile(r"\(\*|\*\)")
_FOREIGN_EXPONENT = re.compile(r"[eEdD][+-]?[0-9]+")
_SYMBOLS = {"\N{MINUS SIGN}": "-", "\N{MULTIPLICATION SIGN}": "*"}


class Token(NamedTuple):
    """`kind` is "number", "name", "string", "end", or the symbol itself."""

    kind: str
    text: str
    line: int


def tokenize(text: str, source: str) -> Iterator[Token]:
    position, line = 0, 1
    while match := _TOKEN.match(text, position):
        kind, word, end = str(match.lastgroup), match[0], match.end()
        place = f"{source}, line {line}"
        if kind == "comment":
            end = _comment_end(text, position, place)
        elif kind != "space":
            require_decoded(word, place)
            if kind == "number":
                _check_number_ends(word, text, end, place)
            elif kind == "name":
                word = re.sub(r"\\\[(\w+)\]", _greek_letter, word)
            elif kind == "symbol":
                kind = _SYMBOLS.get(word, word)
            yield Token(kind, word, line)
        line += text.count("\n", position, end)
        position = end
    yield Token("end", "", line)


def _comment_end(text: str, start: int, place: str) -> int:
    depth = 0
    for edge in _COMMENT_EDGE.finditer(text, start):
        depth += 1 if edge[0] == "(*" else -1
        if depth == 0:
            return edge.end()
    raise InputError(f"{place}: this comment is never closed. Add the *).")


def _check_number_ends(number: str, text: str, end: int, place: str) -> None:
    """Refuse what Wolfram would read as a product, but its writer meant as one number."""
    if exponent := _FOREIGN_EXPONENT.match(text, end):
        raise InputError(
            f"{place}: {shown(number + exponent[0])} is not a number in the Wolfram Language, which takes "
            f"{exponent[0][0]} for a name. Write {shown(number + '*^' + exponent[0][1:])}."
        )
    if re.match(r"\.|[^\S\n][0-9]{3}(?![0-9^])", text[end : end + 5]):
        written = text[end - len(number) : end + 4].strip()
        raise InputError(
            f"{place}: {shown(written)} is not one number. Write it without separators, or a product with *."
        )


def _greek_letter(escape: re.Match[str]) -> str:
    r"""The letter that Mathematica saves as \[Alpha] or \[CapitalGamma]."""
    case = "CAPITAL" if escape[1].startswith("Capital") else "SMALL"
    letter = escape[1].removeprefix("Capital").upper().replace("LAMBDA", "LAMDA")  # Unicode's spelling
    try:
        return unicodedata.lookup(f"GREEK {case} LETTER {letter}")
    except KeyError:
        return escape[0]
