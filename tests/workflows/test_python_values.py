"""Parameters and settings in the types of NumPy, pandas, mpmath and astropy."""

from decimal import Decimal

import mpmath
import numpy as np
import pytest

from drake_cli import InputError, fit, prepare, scan, solve
from drake_cli._workflows.inputs import read_inputs
from drake_cli._workflows.scanning.points import listed_points

POINT, NBE = {"mDM": 100, "a": 2e-9}, {"solvers": "nBE"}
OH2 = pytest.approx(0.105304, rel=2e-5)  # at POINT, within the solver's error
KINDS = {
    "0-d": np.array,
    "one element": lambda x: np.array([x]),
    "1 by 1": lambda x: np.array([[x]]),
    "long double": np.longdouble,
    "complex": complex,
    "complex array": lambda x: np.array([x], complex),
    "mpf": mpmath.mpf,
    "mpc": mpmath.mpc,
    "array of mpf": lambda x: np.array([mpmath.mpf(x)]),
    "decimal": Decimal,
}
each_kind = pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)


class Series:
    """Like a row of pandas: no Mapping, with NumPy's floats, and iterating gives the values."""

    def __init__(self, values, index):
        self._pairs = list(zip(index, np.array(values), strict=True))

    def items(self):
        return iter(self._pairs)

    def __iter__(self):
        return (value for _, value in self._pairs)


class InTeV(np.ndarray):
    """Like a column of astropy: the array has a unit, and its elements have none."""

    unit = "TeV"


class Undeclared:
    gDM = 2

    def sv_of_v(self, v, a, flag=False):
        return np.sum(a) + 0 * v


@pytest.fixture(params=["stand-in", "pandas"])
def series(request):
    return Series if request.param == "stand-in" else pytest.importorskip("pandas").Series


def resolved(model, parameters, settings=None):
    return read_inputs(model, parameters, settings).resolve()


@each_kind
def test_solve_and_prepare(kind):
    point = {key: kind(value) for key, value in POINT.items()}
    run = solve("WIMP", point, NBE | {"tolerance": kind(1e-4), "qN": kind(40)})
    assert run.results["nBE"].Oh2 == OH2
    assert (type(run.parameters["a"]), run.settings["tolerance"], run.settings["qN"]) == (float, 1e-4, 40)
    assert prepare("WIMP", point).sv(20) == prepare("WIMP", POINT).sv(20)


@each_kind
def test_fit(kind):
    start, bounds = {"mDM": kind(100), "a": kind(1e-9)}, (kind(1e-10), kind(1e-8))
    run = fit("WIMP", start, vary="a", target=kind(0.105304), solver="nBE", bounds=bounds)
    assert run.fit.value == pytest.approx(2e-9, rel=1e-3, abs=0)  # the default tolerance


def test_scan(series):
    rows = [{"a": kind(2e-9)} for kind in KINDS.values()] + [series([2e-9], ["a"])]
    result = scan(Undeclared(), series([100], ["mDM"]), NBE, points=rows, jobs=1)
    assert result.results["nBE"].Oh2.tolist() == [OH2] * len(rows)


def test_a_row_of_a_data_frame(series):
    assert solve("WIMP", series([100, 2e-9], ["mDM", "a"]), NBE).results["nBE"].Oh2 == OH2
    assert resolved("WIMP", POINT, series([1e-4, 40], ["tolerance", "qN"])).settings.qN == 40
    with pytest.raises(InputError, match="'a' is given twice"):
        solve("WIMP", series([100, 2e-9, 3e-9], ["mDM", "a", "a"]))


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (np.array(2.5), 2.5),
        (np.array(3), 3),
        (np.array("word"), "word"),
        (mpmath.mpc(2.5), 2.5),
        (np.array([2.5]), [2.5]),
        ([np.array(1.5), 2 + 0j], [1.5, 2.0]),
    ],
)
def test_an_undeclared_parameter_is_a_list_only_if_it_has_an_axis(given, expected):
    value = resolved(Undeclared(), {"mDM": 100, "a": given}).parameters["a"]
    assert repr(value) == repr(expected)


def test_flags_and_words():
    assert resolved(Undeclared(), POINT | {"flag": np.array([True])}).parameters["flag"] is True
    settings = {"FullCel": np.array(True), "solvers": np.array("cBE"), "snapshots": np.array(20.0)}
    point = resolved("ScalarSingletDM", {"mDM": 100, "lam": 0.1, "qcd": np.array(["B"])}, settings)
    assert point.parameters["qcd"] == "B"
    assert (point.settings.FullCel, point.settings.solvers, point.settings.snapshots) == (
        True,
        ("cBE",),
        (20,),
    )


def test_an_array_keeps_its_unit():
    masses = np.array([1.0, 2.0]).view(InTeV)
    assert resolved("WIMP", POINT | {"mDM": masses[:1]}).parameters["mDM"] == 1000
    assert resolved(Undeclared(), POINT | {"a": masses}).parameters["a"] == [1000, 2000]
    assert listed_points(read_inputs("WIMP"), {"mDM": masses}).values["mDM"].tolist() == [1000, 2000]


@pytest.mark.parametrize("model", ["WIMP", Undeclared()], ids=["declared", "undeclared"])
@pytest.mark.parametrize(
    ("value", "words"),
    [
        (2e-9 + 1e-20j, "imaginary part"),
        (np.array([1j]), "imaginary part"),
        (mpmath.mpc(1, 1), "imaginary part"),
        (mpmath.mpf("1e-400"), "too small"),
        (mpmath.mpf("1e400"), "finite"),
        (np.array(np.nan), "finite"),
        (np.ma.masked, "masked"),
        (np.ma.array([2e-9], mask=True), "masked"),
    ],
)
def test_what_is_no_real_number_is_refused(model, value, words):
    with pytest.raises(InputError, match=f"parameters: a: .*{words}"):
        solve(model, POINT | {"a": value})


def test_a_longer_array_is_no_number():
    with pytest.raises(InputError, match="a: expected a cross-section"):
        solve("WIMP", POINT | {"a": np.array([1e-9, 2e-9])})
