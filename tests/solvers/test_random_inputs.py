"""Any input gives a value or our own error, and any valid point a result or a true reason for none."""

import contextlib
import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import kn

from drake_cli import InputError, SolveError, prepare, solve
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


@seeded(20)
@given(lam=logarithmic(1e-6, 1), tolerance=logarithmic(1e-5, 0.05), qcd=st.sampled_from("AB"))
def test_a_valid_override_is_taken_as_it_is(lam, tolerance, qcd):
    overrides = {"lam": lam, "qcd": qcd, "tolerance": tolerance}
    point = read_inputs("ScalarSingletDM").overridden(overrides, "--set").resolve()
    assert overrides.items() <= (point.parameters | point.settings.as_dict()).items()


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


def annihilations_per_expansion(model, parameters, x=5.0):
    """n_eq <sigma v>/H for one state and geff = 100, which is right to a factor of ten."""
    m = parameters["mDM"]
    density = m**3 * kn(2, x) / (2 * np.pi**2 * x)
    hubble = 1.66 * np.sqrt(100) * (m / x) ** 2 / 1.22e19
    return density * prepare(model, parameters, {"solvers": "nBE"}).sv(x) / hubble


def has_a_pole_at_rest(model, parameters):
    """s = 4 mDM^2 (1 + v^2/4) has too few digits for such a pole."""
    return model == "VRES" and max(abs(parameters["delta"]), parameters["width"]) < 1e-9


def attempt(model, parameters, tolerance):
    try:
        return solve(model, parameters, {"tolerance": tolerance})
    except SolveError as error:
        return error.run


@pytest.mark.parametrize("model", POINTS)
@seeded(6)
@given(data=st.data())
def test_a_valid_point_converges_or_fails_for_a_true_reason(model, data):
    parameters = data.draw(st.fixed_dictionaries(POINTS[model]))
    rough, fine = (attempt(model, parameters, tolerance) for tolerance in (1e-2, 1e-3))
    for run in (rough, fine):
        assert sorted([*run.results, *run.failures]) == ["cBE", "fBE", "nBE"]
        for reason in run.failures.values():
            if not has_a_pole_at_rest(model, parameters):
                assert "never in equilibrium" in reason
                # At 1e3 the gas would stay in equilibrium up to x = 10, and forget its start.
                assert annihilations_per_expansion(model, parameters) < 1e3
    for solver in rough.results.keys() & fine.results.keys():
        first, second = rough.results[solver], fine.results[solver]
        assert 0 < first.Oh2_error < 0.1 * first.Oh2 < math.inf
        assert np.isfinite(first.curves.Y).all()
        # The error bar is an estimate: the manual promises three times it.
        assert abs(first.Oh2 - second.Oh2) <= 3 * (first.Oh2_error + second.Oh2_error)
