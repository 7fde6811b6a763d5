"""Flat TOML files and the values of --set."""

import tomllib

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

from drake_cli._errors import InputError
from drake_cli._input.flat_toml import _TOKEN, parse_flat_toml, parse_value

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=200)
PIECES = [*"ab=[]{},.\"'#\\\n 10-_;e", "a = ", '"""', "'''", "True", " MeV", "0x", "inf", "1979-05-27"]
ANY_TEXT = st.text() | st.lists(st.sampled_from(PIECES)).map("".join)


def test_valid_toml_is_read_as_tomllib_reads_it():
    text = """# a title
mDM = 1_000  # GeV
"quoted" = "a # b = [c"
solvers = [  # it's a list
  "nBE", 'cBE',
]
path = 'C:\\tables\\new.dat'
long = '''one
two'''
nested = [[1, 2.5e-3], [], [0xff, true]]
number = "1e-3"
"""
    found = parse_flat_toml(text, "p.toml")
    assert repr(found.values) == repr(tomllib.loads(text))
    assert [found.places[key] for key in ("solvers", "nested")] == ["p.toml, line 4", "p.toml, line 10"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("True", True),
        ("FALSE", False),
        ("1.", 1.0),
        (".5;", 0.5),
        ("1.d-3", 1e-3),
        ("\N{MINUS SIGN}2", -2),
        ("500 MeV  # light", "500 MeV"),
        ("[1., .5, 2 TeV, True]", [1.0, 0.5, "2 TeV", True]),
        ("\u201cB\u201d", "B"),
    ],
)
def test_leniencies(text, expected):
    assert repr(parse_flat_toml(f"key\N{NO-BREAK SPACE}= {text}", "p.toml").values) == repr({"key": expected})


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("mDM = 2", "duplicate key mDM, first set at p.toml, line 1"),
        ("a = 1,5", "a: .*decimal comma"),
        ("[model]", "model.*table"),
        ("model.a = 1", "model.a makes a table"),
        ("a = {b = 1}", "a: .*table"),
        ("a = B", "a: .*quotes"),
        ("a = 1/3", "a: .*no number"),
        ("a = 2024-01-02", "a: .*no number"),
        ("a = 1 b = 2", "a: .*unknown unit"),
        ("a = inf", "a: .*finite"),
        ("a = 1e-400", "a: .*too small"),
        ("a =", "a: .*missing"),
        ("a = [1,,2]", "a: .*missing"),
        ("a: 1", "key = value"),
        ("(* a = 1 *)", r"suffix \.wl"),
        ('a = "B', "closing quote"),
        ("a = [1,\nb = 2", "never closed"),
        ('a = """B\nb = 2', '""" is never closed'),
        ("a = '''B\nb = 2", "''' is never closed"),
        (r'dof = "C:\tables\new.dat"', "backslash"),
        pytest.param("a = " + "[" * 5000 + "]" * 5000, "limit of 32", id="nested"),
        pytest.param("a = " + "9" * 5000, "no number", id="digits"),
    ],
)
def test_refusal_names_line_and_cause(line, cause):
    with pytest.raises(InputError, match=rf"^p\.toml, line 2: .*{cause}"):
        parse_flat_toml(f"mDM = 1\n{line}\n", "p.toml")


@pytest.mark.parametrize(
    ("text", "expected"),
    [("3", 3), ("1.", 1.0), ("True", True), ('["nBE", 2]', ["nBE", 2]), ('"3"', "3")]
    + [(text, text) for text in ("nBE,cBE", "1,5", "500 MeV", "B", "", "1#2", "1e999", "nan", "out/a.h5")],
)
def test_set_values(text, expected):
    assert repr(parse_value(text)) == repr(expected)


@pytest.mark.parametrize("end", ["", "\\"])
def test_an_unclosed_long_string_is_searched_once(end):
    text = '"""' + '\\"""\n' * 500 + end  # every further token would be another search to the end
    assert _TOKEN.findall(text) == [text]


PRINTABLE = st.text(st.characters(min_codepoint=32, max_codepoint=0x2FFF))
SCALARS = st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | PRINTABLE


@settings(SEEDED, max_examples=80)
@given(st.dictionaries(st.text("abXY_1λ", min_size=1), SCALARS | st.lists(SCALARS, max_size=4), max_size=4))
def test_written_toml_comes_back(values):
    assert repr(parse_flat_toml(tomli_w.dumps(values), "p.toml").values) == repr(values)


@SEEDED
@given(st.sampled_from(["", "a = "]), ANY_TEXT)
def test_any_text_gives_values_or_an_input_error(start, text):
    assert isinstance(parse_value(text), bool | int | float | str | list)
    try:
        found = parse_flat_toml(start + text, "p.toml")
        assert found.values.keys() == found.places.keys()
    except InputError as error:
        assert str(error).startswith("p.toml, line ")
