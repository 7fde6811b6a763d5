"""Any input gives a value or our own error, and any valid point a finite result or none."""

import contextlib
import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drake_cli import InputError, SolveError, solve
from drake_cli._input.flat_toml import parse_value
from drake_cli._settings import DECLARED
from drake_cli._storage.hdf5 import to_toml
from drake_cli._workflows.inputs import read_inputs


def seeded(examples):
    return settings(max_examples=examples, derandomize=True, database=None, deadline=None)


def logarithmic(low, high):
    return st.floats(math.log(low), math.log(high)).map(math.exp)


ATOMS = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=12) | st.binary(max_size=3)
VALUES = (
    ATOMS | st.lists(ATOMS, max_size=3) | st.text("0123456789.,e-[]\"' GeV", max_size=10).map(parse_value)
)
KEYS = st.sampled_from([*DECLARED, "mDM", "gDM", "antiparticle", "lam", "qcd", "mh"]) | st.text(max_size=5)


@seeded(400)
@given(st.dictionaries(KEYS, VALUES, max_size=2))
def test_any_override_gives_a_storable_point_or_an_input_error(overrides):
    with contextlib.suppress(InputError):
        point = read_inputs("ScalarSingletDM").overridden(overrides, "--set").resolve()
        for values in (point.parameters, point.settings.as_dict()):
            assert json.loads(json.dumps(values, allow_nan=False)) == values
            assert to_toml(values).encode()


MASS = logarithmic(1e-2, 1e5)
POINTS = {
    "WIMP": {
        "mDM": MASS,
        "a": st.just(0) | logarithmic(1e-14, 1e-4),
        "b": st.just(0) | logarithmic(1e-14, 1e-4),
        "gamma0": logarithmic(1e-14, 1e2),
        "n": st.integers(3, 10),
    },
    "VRES": {
        "mDM": MASS,
        "r": st.floats(0, 1.2),
        "width": logarithmic(1e-12, 0.3),
        "delta": st.floats(-0.6, 0.5),
        "rho": logarithmic(1e-4, 1),
    },
    "SE": {"mDM": logarithmic(1e2, 1e5), "alpha": logarithmic(1e-3, 0.5), "mA": logarithmic(1e-2, 90)},
    "TH": {"mDM": MASS, "r": st.floats(0.1, 1.5), "lam": logarithmic(1e-3, 12)},
    "ScalarSingletDM": {
        "mDM": logarithmic(2, 1e4),
        "lam": logarithmic(1e-5, 3),
        "qcd": st.sampled_from("AB"),
    },
}


@pytest.mark.parametrize("model", POINTS)
@seeded(8)
@given(data=st.data())
def test_a_valid_point_gives_finite_results_or_a_solve_error(model, data):
    try:
        run = solve(model, data.draw(st.fixed_dictionaries(POINTS[model])), {"tolerance": 1e-2})
    except SolveError as error:
        run = error.run
    assert sorted([*run.results, *run.failures]) == ["cBE", "fBE", "nBE"]
    for result in run.results.values():
        assert 0 < result.Oh2 < math.inf
        assert 0 <= result.Oh2_error < math.inf
        assert np.isfinite(result.curves.Y).all()
