"""Numbers, units and flags as people write them."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drake_cli._errors import InputError
from drake_cli._units import CM3_PER_S, PICOBARN, looks_numeric, to_flag, to_number

WHERE = "p.toml, line 3: key"
SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=200)
PIECES = [*"0159.,eEd+-*^/ x_()²⁻", "10^", "e308", "GeV", "MeV", "pb", "cm", "s", "inf", "\N{MINUS SIGN}"]


@pytest.mark.parametrize(
    ("given_value", "expected"),
    [
        (3, 3),
        (np.int64(3), 3),
        (np.float32(0.5), 0.5),
        (" -12 ", -12),
        ("1.", 1.0),
        (".5", 0.5),
        ("1e-3", 1e-3),
        ("1D-3", 1e-3),
        ("2.*^-9", 2e-9),
        ("10^-3", 1e-3),
        ("10³", 1e3),
        ("2.2 \N{MULTIPLICATION SIGN} 10⁻²⁶", 2.2e-26),
        ("2.2x10^{-26}", 2.2e-26),
        ("\N{MINUS SIGN}1e\N{MINUS SIGN}3", -1e-3),
        ("500MeV", 0.5),
        ("9\N{NO-BREAK SPACE}MeV", 0.009),
        ("1eV", 1e-9),
        ("2 keV", 2e-6),
        ("1.5 tev", 1500.0),
        ("100 GeV/c^2", 100),
        ("3. GeV^-2", 3.0),
        ("3 1/MeV^2", 3e6),
        ("3 TeV⁻²", 3e-6),
        ("1 pb", PICOBARN),
        ("1 pbarn", PICOBARN),
        ("3 1 / TeV2", 3e-6),
        ("2.0e+00 1e-3 TeV", 2.0),
        ("2e1 10^3", 2e4),
        ("1000 fb", PICOBARN),
        ("1e-36 cm^2", PICOBARN),
        ("1 cm^3/s", CM3_PER_S),
        ("1 cm³ s⁻¹", CM3_PER_S),
        ("1 cm**3/sec", CM3_PER_S),
    ],
)
def test_value_and_type(given_value, expected):
    value = to_number(given_value, WHERE)
    assert (value, type(value)) == (expected, type(expected))


@pytest.mark.parametrize("text", ["2.2e-26 cm^3/s", "0.73384 pb"])
def test_thermal_cross_section(text):
    # The values are given to five digits.
    assert to_number(text, WHERE, "GeV^-2") == pytest.approx(1.88464e-9, rel=1e-5, abs=0)


@pytest.mark.parametrize(
    ("value", "unit", "cause"),
    [
        ("1,5", None, "decimal comma"),
        ("1.000,5 GeV", None, "decimal comma"),
        ("1 000", None, "no number"),
        ("1/3", None, "no number"),
        ("2^3", None, "no number"),
        ("1.2.3", None, "no number"),
        ("", None, "no number"),
        ("5 meV", "GeV", "ambiguous"),
        ("5 mev", "GeV", "ambiguous"),
        ("5 kg", "GeV", "unknown unit 'kg'"),
        ("5 GeV^2", None, "unknown unit"),
        ("1e-26 cm^3/s", "GeV", "is a cross-section"),
        ("1 GeV", "GeV^-2", "is an energy"),
        ("1 GeV", "", "without a unit"),
        ("1e999", None, "finite"),
        ("1e300 cm^3/s", None, "finite"),
        ("1e-999", None, "too small"),
        ("nan", None, "finite"),
        (math.inf, None, "finite"),
        pytest.param(10**5000, None, "finite", id="huge"),
        (True, None, "got True"),
        ([1], None, r"got \[1\]"),
        (1j, None, "got 1j"),
    ],
)
def test_refusal_names_place_and_cause(value, unit, cause):
    with pytest.raises(InputError, match=f"^{WHERE}: .*{cause}"):
        to_number(value, WHERE, unit)


def test_words_do_not_look_numeric():
    assert all(map(looks_numeric, ["1", " -.5", "1,5", "500 MeV", "\N{MINUS SIGN}3", "nan", "-Inf"]))
    assert not any(map(looks_numeric, ["B", "", "-", "./table.dat", "e5", "inflation"]))


def test_flags():
    assert all(to_flag(value, WHERE) is True for value in (True, np.True_, "true", "True"))
    assert all(to_flag(value, WHERE) is False for value in (False, np.False_, "false", " FALSE"))
    for value in 1, "yes", None:
        with pytest.raises(InputError, match="true or false"):
            to_flag(value, WHERE)


@SEEDED
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_every_float_survives_as_text(number):
    assert to_number(f"{number!r} GeV", WHERE) == number


@SEEDED
@given(st.text() | st.lists(st.sampled_from(PIECES)).map("".join))
def test_any_text_is_a_finite_number_or_an_input_error(text):
    try:
        assert math.isfinite(to_number(text, WHERE))
        assert looks_numeric(text)
    except InputError as error:
        assert str(error).startswith(WHERE)
