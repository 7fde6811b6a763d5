"""Wolfram parameter and settings files."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drake_cli._errors import InputError
from drake_cli._input.wolfram import parse_wolfram

OPERANDS = ["0", "2", "999", "1.5", "2.*^-300", "1*^300", "a", "Pi", "True", '"s"', "{a}", "Sqrt[a]", "(-2)"]
OPERATORS = [*"+-*/^ ", "^-"]
PIECES = [*OPERANDS, *OPERATORS, *'()[]{},;=\n"\\`.e', "(*", "*)", "Log[", "Max[", "b=", r"\[Pi]"]


def test_a_drake_file():
    found = parse_wolfram(
        r"""#!/usr/bin/env wolframscript
(* ::Package:: (* nested; r = 1 *)
*)
mDM = 100.; half = 1/2;
mA = half mDM (* GeV *) +
     1
FullCel = False;
dof = "a (* b *) \"c\".dat";
\[Lambda] = {1,
  2}
""",
        "p.wl",
    )
    assert found.values == {
        "mDM": 100.0,
        "half": 0.5,
        "mA": 51.0,
        "FullCel": False,
        "dof": 'a (* b *) "c".dat',
        "λ": [1, 2],
    }
    assert (found.places["mA"], found.places["dof"]) == ("p.wl, line 5", "p.wl, line 8")
    assert found.helpers == {"mDM", "half"}


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("10^-3", 1e-3),
        ("10^3", 1000),
        ("2.*^-9", 2e-9),
        ("2*^3", 2000),
        ("1.5`20*^2", 150.0),
        ("2`", 2.0),
        ("300/2", 150),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2^-1^2", 0.5),
        ("2^-1*4", 2.0),
        ("2^-1 4", 2.0),
        ("1/2 4", 2.0),
        ("1/2/4", 0.125),
        ("1/.5", 2.0),
        ("8 - 2 -1", 5),
        ("2(3 + 1)(1 + 1)", 16),
        ("3 10^2", 300),
        ("2Pi", 2 * math.pi),
        (r"Sqrt[4 \[Pi]]", math.sqrt(4 * math.pi)),
        ("Log[2, 4]", 2.0),
        ("Max[1, 2] N[3]", 6.0),
        ('{1, {True, "B"}, {}}', [1, [True, "B"], []]),
    ],
)
def test_expressions(expression, expected):
    assert repr(parse_wolfram(f"a = {expression};", "p.wl").values["a"]) == repr(expected)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("a = 1e-3", r"Write '1\*\^-3'"),
        ("a = 1.E-3", "not a number"),
        ("a = 1,5", "decimal comma"),
        ("a = 100 000", "not one number"),
        ("a = 1.2.3", "not one number"),
        ("a = 500 MeV", "a: 'MeV' has no value"),
        ("e = 2", "duplicate key e"),
        ("+ 2", "plain assignments"),
        ("sv[s_] := 1", "plain assignments"),
        ("a := 1", "plain assignments"),
        ("a = e--1", "got '--'"),
        ("a = 3!", "got '!'"),
        ('a = Import["f"]', r"Import\[...\] is not evaluated"),
        ("Pi = 3", "built in"),
        ("a = 1/0", "no real value"),
        ("a = 0^0", "no real value"),
        ("a = (-8)^(1/3)", "no real value"),
        ("a = Sqrt[1, 2]", "2 arguments"),
        ("a = 9^9^9", "outside the range"),
        ("a = 10^-400", "outside the range"),
        ("a = 2 True", "needs numbers"),
        ("a = (1", "end of the file"),
        ('a = "B', "Close the string"),
        (r'a = "C:\new"', "backslash"),
        ("(* (* *)", "never closed"),
        pytest.param("a = " + "(" * 5000, "limit of 32", id="brackets"),
        pytest.param("a = " + "2^" * 5000, "limit of 32", id="powers"),
        pytest.param(
            "a0 = 1;" + "".join(f"a{i + 1} = {{a{i}, a{i}}};" for i in range(30)),
            "100000 items",
            id="doubling",
        ),
    ],
)
def test_refusal_names_line_and_cause(line, cause):
    with pytest.raises(InputError, match=rf"^p\.wl, line 2: .*{cause}"):
        parse_wolfram(f"e = 1\n{line}\n", "p.wl")


ARITHMETIC = st.lists(st.tuples(st.sampled_from(OPERATORS), st.sampled_from(OPERANDS)).map("".join))


@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(st.text() | st.lists(st.sampled_from(PIECES)).map("".join) | ARITHMETIC.map("".join))
def test_any_text_gives_values_or_an_input_error(text):
    try:
        value = parse_wolfram(f"a = 3; z = {text}", "p.wl").values["z"]
        assert isinstance(value, str | list) or math.isfinite(value)
    except InputError as error:
        assert str(error).startswith("p.wl, line ")
