"""The symbol and unit with which a parameter is drawn."""

from types import SimpleNamespace

import pytest

from drake_cli import Parameter
from drake_cli._models.notation import notation_of
from drake_cli._workflows.inputs import read_inputs

MODEL = SimpleNamespace(sv=lambda s, a, M: a, PARAMETERS={"a": Parameter("", "GeV^-2", label="a_0")})


@pytest.mark.parametrize(
    ("key", "written", "notation"),
    [
        ("a", 1e-9, ("a_0", "GeV^-2")),
        ("a", "2.2e-26 cm^3/s", ("a_0", "cm^3/s")),
        ("a", "2.2 10^-26 cm3 s-1", ("a_0", "cm3 s-1")),
        ("a", "log:1e-2pb:1pb:5", ("a_0", "pb")),
        ("M", "1 TeV, 2 TeV", ("", "TeV")),
        ("M", ["5 keV", "1 MeV"], ("", "keV")),
        ("M", "1e3", None),
        ("M", "lin:1:2:3", None),
    ],
)
def test_the_unit_of_the_input_wins(key, written, notation):
    assert notation_of(read_inputs(MODEL).plugin.definition, {key: written}).get(key) == notation
