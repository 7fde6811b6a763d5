"""DRAKE's Wolfram parameter and settings files: plain assignments, parsed and never executed."""

import math
import operator
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .._errors import InputError, shown
from .._units import to_number
from .assignments import MAX_NESTING, Assignments
from .wolfram_tokens import Token, tokenize

MAX_LIST_ITEMS = 100_000


def _times(a: float, b: float) -> float:
    if a and b and not a * b:
        raise OverflowError
    return a * b


def _divide(a: float, b: float) -> float:
    if a and not a / b:
        raise OverflowError
    return a // b if isinstance(a, int) and isinstance(b, int) and a % b == 0 else a / b


def _power(base: float, exponent: float) -> float:
    if base == exponent == 0:
        raise ValueError
    rounded = math.pow(base, exponent)  # overflows at once, where an exact 9^9^9 would take hours
    if base and not rounded:
        raise OverflowError
    exact = isinstance(base, int) and isinstance(exponent, int) and exponent >= 0
    return base**exponent if exact else rounded


def _log(*arguments: float) -> float:
    return math.log(*reversed(arguments))  # Log[base, x]


_CONSTANTS: dict[str, object] = {
    "True": True,
    "False": False,
    "Pi": math.pi,
    "\N{GREEK SMALL LETTER PI}": math.pi,
    "E": math.e,
    "Degree": math.pi / 180,
}
_FUNCTIONS: dict[str, Callable[..., float]] = {
    "Sqrt": math.sqrt,
    "Exp": lambda x: _power(math.e, x),
    "Log": _log,
    "Log10": math.log10,
    "Power": _power,
    "Abs": abs,
    "Sin": math.sin,
    "Cos": math.cos,
    "Tan": math.tan,
    "Min": lambda *numbers: min(numbers),
    "Max": lambda *numbers: max(numbers),
    "N": lambda x: float(x),
}
_OPERATORS: dict[str, Callable[..., float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": _times,
    "/": _divide,
    "^": _power,
}
_PLAIN_ONLY = "Only plain assignments such as `mDM = 100.;` are read; functions belong in the Python model."


def parse_wolfram(text: str, source: str) -> Assignments:
    """The `name = expression` statements of `text`, evaluated. `source` names the file in messages."""
    return _Parser(text, source).assignments()


class _Parser:
    """Recursive descent, with Wolfram's precedence: ^, then signs, then * / and juxtaposition, then + -."""

    def __init__(self, text: str, source: str) -> None:
        self._source = source
        self._tokens = tokenize(text, source)
        self._next = next(self._tokens)
        self._line = 1
        self._key = ""
        self._open_brackets = self._depth = self._list_items = 0
        self._values: dict[str, object] = {}
        self._places: dict[str, str] = {}
        self._used: set[str] = set()

    def assignments(self) -> Assignments:
        while self._peek() != "end":
            if self._peek() in (";", "\n"):
                self._take()
            else:
                self._assignment()
        return Assignments(self._values, self._places, frozenset(self._used))

    def _assignment(self) -> None:
        self._key = ""
        name = self._take()
        if name.kind != "name" or self._peek() != "=":
            raise self._error(
                f"{shown(name.text + self._next.text.strip())} starts no assignment. {_PLAIN_ONLY}"
            )
        if name.text in _CONSTANTS or name.text in _FUNCTIONS:
            raise self._error(f"{name.text} is built into the Wolfram Language. Choose another name.")
        if name.text in self._values:
            raise self._error(
                f"duplicate key {name.text}, first set at {self._places[name.text]}. Keep one of them."
            )
        self._key = name.text
        self._take()
        value = self._sum()
        if self._peek() not in (";", "\n", "end"):
            raise self._unexpected(self._take(), "; or the end of the line")
        self._values[name.text], self._places[name.text] = value, f"{self._source}, line {name.line}"

    def _sum(self) -> object:
        value = self._product()
        while self._peek() in ("+", "-"):
            value = self._operate(self._take().kind, value, self._product())
        return value

    def _product(self) -> object:
        value = self._signed_power()
        while (kind := self._peek()) in ("*", "/", "number", "name", "("):
            symbol = self._take().kind if kind in ("*", "/") else "*"
            value = self._operate(symbol, value, self._signed_power())
        return value

    def _signed_power(self) -> object:
        while self._peek() == "\n":  # an unfinished expression continues on the next line
            self._take()
        if self._peek() in ("+", "-"):
            with self._nested():
                return self._operate(self._take().kind, 0, self._signed_power())
        base = self._atom()
        if self._peek() != "^":
            return base
        with self._nested():
            return self._operate(self._take().kind, base, self._signed_power())

    def _atom(self) -> object:
        token = self._take()
        match token.kind:
            case "number":
                return self._number(token.text)
            case "string":
                return self._string(token.text)
            case "name":
                return self._call(token.text) if self._peek() == "[" else self._look_up(token.text)
            case "{":
                items = self._sequence("}")
                self._count_items(items, 1)
                return items
            case "(":
                items = self._sequence(")")
                if len(items) != 1:
                    raise self._error("expected one expression between ( and ). A list is written {a, b}.")
                return items[0]
        raise self._unexpected(token, "a value")

    def _sequence(self, closing: str) -> list[object]:
        """The comma-separated expressions up to the closing bracket."""
        self._open_brackets += 1
        with self._nested():
            items = [] if self._peek() == closing else [self._sum()]
            while self._peek() == ",":
                self._take()
                items.append(self._sum())
        if (token := self._take()).kind != closing:
            raise self._unexpected(token, closing)
        self._open_brackets -= 1
        return items

    def _count_items(self, items: list[object], depth: int) -> None:
        """Lists built from earlier lists can double at every line, so the whole file has a budget."""
        self._list_items += len(items)
        if self._list_items > MAX_LIST_ITEMS or depth > MAX_NESTING:
            raise self._error(f"lists exceed the limit of {MAX_LIST_ITEMS} items or {MAX_NESTING} levels.")
        for item in items:
            if isinstance(item, list):
                self._count_items(item, depth + 1)

    def _number(self, text: str) -> float:
        text = re.sub(r"`[0-9.]*", "" if "." in text.partition("`")[0] else ".", text)  # a precision mark
        value = to_number(text, self._where())
        digits, _, exponent = text.partition("*^")
        if value and digits.isdigit() and exponent and int(exponent) >= 0:
            return int(digits + "0" * int(exponent))
        return value

    def _string(self, text: str) -> str:
        if any(escaped not in '"\\' for escaped in re.findall(r"\\([\s\S])", text)):
            raise self._error(r"a backslash in a string starts an escape. Write a path with / or with \\.")
        return re.sub(r"\\(.)", r"\1", text[1:-1])

    def _look_up(self, name: str) -> object:
        if name in _CONSTANTS:
            return _CONSTANTS[name]
        if name not in self._values:
            raise self._error(
                f"{shown(name)} has no value here. Assign it on an earlier line, or put text and "
                'units between quotes, as in "500 MeV". The flags are True and False.'
            )
        self._used.add(name)
        return self._values[name]

    def _call(self, name: str) -> float:
        if name not in _FUNCTIONS:
            raise self._error(
                f"{name}[...] is not evaluated. Write its value, or use {', '.join(_FUNCTIONS)}."
            )
        self._take()
        return self._apply(name, _FUNCTIONS[name], self._sequence("]"))

    def _operate(self, symbol: str, left: object, right: object) -> float:
        return self._apply(symbol, _OPERATORS[symbol], [left, right])

    def _apply(self, name: str, function: Callable[..., float], arguments: list[object]) -> float:
        for argument in arguments:
            if type(argument) not in (int, float):
                raise self._error(f"{name} needs numbers; got {shown(argument)}.")
        try:
            result = function(*arguments)
            if math.isfinite(result):
                return result
        except TypeError:
            raise self._error(f"{name} does not take {len(arguments)} arguments.") from None
        except (ValueError, ZeroDivisionError):
            raise self._error(f"{name} has no real value for {shown(arguments)}.") from None
        except OverflowError:
            pass
        raise self._error(f"{name} of {shown(arguments)} is outside the range of numbers, 1e-308 to 1e308.")

    @contextmanager
    def _nested(self) -> Iterator[None]:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise self._error(f"the expression is nested deeper than the limit of {MAX_NESTING}.")
        yield
        self._depth -= 1

    def _peek(self) -> str:
        while self._open_brackets and self._next.kind == "\n":
            self._next = next(self._tokens)
        return self._next.kind

    def _take(self) -> Token:
        token = self._next
        if token.kind not in ("end", "\n"):
            self._line = token.line
        self._next = next(self._tokens, token)
        return token

    def _where(self) -> str:
        return f"{self._source}, line {self._line}" + (f": {self._key}" if self._key else "")

    def _unexpected(self, token: Token, expected: str) -> InputError:
        found = "the end of the file" if token.kind == "end" else shown(token.text)
        hints = {",": "Write a decimal comma as a point, and a list as {a, b}.", '"': "Close the string."}
        return self._error(f"expected {expected}; got {found}. {hints.get(token.kind, _PLAIN_ONLY)}")

    def _error(self, problem: str) -> InputError:
        return InputError(f"{self._where()}: {problem}")
