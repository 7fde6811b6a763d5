"""Models as people write them give the right number, or a message that names the cause."""

import math
import os
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from drake_cli import InputError, Scatterer, load, prepare, solve
from drake_cli._models.whole_number import WholeNumber
from drake_cli._workflows.inputs import open_model

POINT, NBE = {"mDM": 100, "gDM": 2}, {"solvers": "nBE"}
QUADRATURE = 1e-6  # the tolerance to which sigma v is sampled by default


def average(model, **parameters):
    model = SimpleNamespace(**model) if isinstance(model, dict) else model
    return float(prepare(model, POINT | parameters, NBE).sv(20))


def opening(s):
    return 1e-8 * np.sqrt(np.maximum(1 - 210**2 / s, 0))


def scalar_opening(s):
    return 1e-8 * math.sqrt(1 - 210**2 / s) if s > 210**2 else 0


def in_place(s):
    s -= 210**2
    s[s < 0] = 0
    return 1e-8 * np.sqrt(s / (s + 210**2))


@pytest.mark.parametrize(
    "sv",
    [
        scalar_opening,
        in_place,
        np.vectorize(scalar_opening),
        lambda s: np.vectorize(scalar_opening)(s),  # its first value, the integer 0, sets the type of all
        lambda s: np.where(s > 210**2, 1e-8 * np.sqrt(1 - 210**2 / s), 0),
        lambda s: 1e-8 * max(1 - 210**2 / s, 0) ** 0.5,
        lambda s: np.sum([opening(s) / 2, opening(s) / 2]),
        lambda s: (1e-8 * np.sqrt(1 - 210**2 / s + 0j)).real,
    ],
)
def test_styles_of_code_agree(sv):
    assert average({"sv": sv}) == pytest.approx(average({"sv": opening}), rel=QUADRATURE, abs=0)


@pytest.mark.parametrize(
    "sv", [2e-9, lambda s: 2e-9, lambda s: 2e-9 + 0j, lambda *args: 2e-9, CubicSpline([0, 1e9], [2e-9, 2e-9])]
)
def test_a_constant(sv):
    assert average({"sv": sv}) == pytest.approx(2e-9, rel=QUADRATURE, abs=0)


@pytest.mark.parametrize(
    "sv",
    [
        lambda s, scale, n: np.power(scale, -2) * n / 3,
        lambda s, scale, n: np.power(scale, 4) / 1e30,  # overflows a 64-bit integer
        lambda s, scale, n: 1 / np.sqrt(scale**4),
        lambda s, scale, n: sum(1e-10 / 4 for _ in range(n + 1)),
        lambda s, scale, n: [0, 0, 0, 0, 0, 1e-10][2 * n - 1] * math.factorial(n) / 6,
        lambda s, scale, n: np.ones(n).sum() * np.array([10]) ** -n / 3e7,
    ],
)
def test_integers_serve_as_real_numbers_and_as_counts(sv):
    assert average({"sv": sv}, scale=100000, n=3) == pytest.approx(1e-10, rel=QUADRATURE, abs=0)


def test_whole_numbers_compute_and_print_like_integers():
    n = WholeNumber(7)
    assert [n + 1, 1 - n, n * n, n // 2, 9 % n, -n, n / 2, 0.5 - n, n * 0.5] == [
        8,
        -6,
        49,
        3,
        2,
        -7,
        3.5,
        -6.5,
        3.5,
    ]
    assert f"{n} {n:02d} {n:.1f} {-n!s}" == "7 07 7.0 -7"
    assert n * [0] == [0] * 7
    np.testing.assert_array_equal(n - np.array([1, 2]), [6, 5])


def test_a_table_with_kinks_matches_its_declared_form():
    energies = np.linspace(200, 400, 81)
    values = 1e-9 * (2 + np.sin(energies / 3))
    table = {"sv": lambda s: np.interp(np.sqrt(s), energies, values)}
    declared = average(table | {"thresholds": list(energies)})
    assert average(table) == pytest.approx(
        declared, rel=10 * QUADRATURE, abs=0
    )  # several kinks share a panel


def test_several_poles_add_up():
    def pole(s, M):
        return 1e-3 * (M**2 * 1e-7) ** 2 / ((s - M**2) ** 2 + (M**2 * 1e-7) ** 2)

    masses = (203, 204, 230)
    separate = sum(average({"sv": lambda s, M: pole(s, M), "poles": (M, 1e-7 * M)}, M=M) for M in masses)
    together = average({"sv": lambda s: sum(pole(s, M) for M in masses)})
    assert together == pytest.approx(separate, rel=10 * QUADRATURE, abs=0)  # four quadratures


class Instance:
    def __init__(self):
        self.value = 2e-9

    def sv(self, s, factor=1.0):
        return self.value * factor


class Static:
    @staticmethod
    def sv(s, factor=1.0):
        return 2e-9 * factor


@pytest.mark.parametrize("model", [Instance, Instance(), Static, Static()])
def test_objects_and_classes(model):
    assert average(model, factor=2) == pytest.approx(4e-9, rel=QUADRATURE, abs=0)


HELPERS = {
    "at the top": "import helper\ndef sv(s): return helper.VALUE",
    "lazily": "def sv(s):\n    from helper import VALUE\n    return VALUE",
    "by importlib": "import importlib\ndef sv(s): return importlib.import_module('helper').VALUE",
    "in a package": "def sv(s):\n    from parts.rates import VALUE\n    return VALUE",
    "data by bare name": "import numpy as np\nVALUE = np.loadtxt('value.dat')\ndef sv(s): return VALUE",
    "data read lazily": "def sv(s, n=1): return float(open(f'tables/value{n}.dat').read())",
    "data by __file__": "sv = float(open(__file__.replace('model.py', 'value.dat')).read())",
}


def write_model(write, folder, source, value):
    write(f"{folder}/helper.py", f"VALUE = {value}")
    write(f"{folder}/parts/rates.py", "from helper import VALUE")
    write(f"{folder}/value.dat", str(value))
    write(f"{folder}/tables/value1.dat", str(value))
    return write(f"{folder}/model.py", source)


@pytest.mark.parametrize("source", HELPERS.values(), ids=HELPERS)
def test_each_model_gets_its_own_files_and_sees_edits(write, source):
    write("value.dat", "9e-9")  # a namesake in the working directory
    before = (os.getcwd(), list(sys.path))
    first, second = (
        prepare(write_model(write, folder, source, value), POINT, NBE)
        for folder, value in (("one", 1e-9), ("two", 2e-9))
    )
    assert [second.sv(20) * 1e9, first.sv(20) * 1e9] == pytest.approx([2, 1], rel=QUADRATURE)
    assert average(write_model(write, "one", source, 3e-9)) * 1e9 == pytest.approx(3, rel=QUADRATURE)
    assert (os.getcwd(), sys.path) == before
    assert not {"helper", "parts"} & set(sys.modules)


def test_the_callers_own_helper_is_neither_used_nor_lost(write, monkeypatch):
    own = SimpleNamespace(VALUE=9e-9, __file__=os.path.abspath("elsewhere/helper.py"))
    monkeypatch.setitem(sys.modules, "helper", own)
    assert average(write_model(write, "one", HELPERS["lazily"], 1e-9)) * 1e9 == pytest.approx(1)
    assert sys.modules["helper"] is own


def test_a_path_from_the_working_directory_works_too(write):
    model = write_model(write, "one", "def sv(s): return float(open('one/value.dat').read())", 1e-9)
    assert average(model) * 1e9 == pytest.approx(1)


def test_an_unchanged_model_is_executed_once(write):
    model = write_model(write, "one", HELPERS["at the top"], 1e-9)
    assert open_model(model) is open_model(model)


def test_the_result_file_holds_what_the_model_read(write):
    source = HELPERS["data read lazily"] + "\nimport helper"
    solve(write_model(write, "one", source, 1e-9), POINT, NBE).save("run.h5")
    assert load("run.h5")._files == {"helper.py": b"VALUE = 1e-09", "tables/value1.dat": b"1e-09"}


def test_a_model_saved_on_windows(write):
    Path("model.py").write_bytes("# \xb5 in Latin-1\r\ndef sv(s):\r\n    return 2e-9\r\n".encode("latin-1"))
    assert average("model.py") * 1e9 == pytest.approx(2)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def sv(s)\n    return 1", r"model.py, line 1: SyntaxError"),
        ("x = 1\nraise SystemExit", r"model.py, line 2: SystemExit.*while loading"),
        ("def sv(s):\n    return {}['key']", r"model.py, line 2: KeyError.*in sv, at sqrt\(s\) = "),
        ("import helper\ndef sv(s):\n    return helper.fails(s)", r"helper.py, line 2: ValueError: no"),
        ("def sv(s):\n    return g**2", r"line 2: NameError.*naming it as an argument"),
        ("def sv(s):\n    return open('absent.dat')", r"line 2: FileNotFoundError.*absent.dat"),
        ("def sv(s):\n    1e-9", r"line 1: sv must return one number, but returned None"),
        ("def sv(s): return -1e-9", r"sv returned a negative value"),
        (
            "import numpy as np\ndef sv(s): return np.sqrt(1 - 210**2 / s)",
            r"NaN at sqrt\(s\) = 200.*np.maximum",
        ),
        ("import math\ndef sv(s): return math.sqrt(1 - 210**2 / s)", r"sqrt\(s\) = 200.*np.maximum"),
        ("from scipy.interpolate import interp1d\nsv = interp1d([4e4, 1e5], [1, 1])", "continue the table"),
        ("def sv(mDM, s): return 1e-9", r"kinematic arguments first"),
        ("def sv(v): return 1e-9", r"sv_of_v takes v_lab"),
        ("def sigma(s): return 1e-9", r"this is no model"),
        ("def sv(s, g): return g", r"the parameter g is missing"),
        ("def sv(s, g=1): return g\ndef gam(x, g=2): return g", r"g has two defaults"),
        ("sv = 1e-9\ndef poles(): return [210]", r"\(mass, width\) pairs"),
        ("sv = 1e-9\ndef poles(): return [(210, -1)]", r"a pole's width must be finite and not negative"),
        ("sv = 1e-9\ndef thresholds(): pass", r"thresholds returned None"),
        ("import itertools\nsv = 1e-9\ndef thresholds(): return itertools.count()", r"at most 500 items"),
        (
            "mDM = 50\ndef sv(s): return 1e-5 / mDM**2",
            r"mDM is 100.0, but sv .*line 2.* reads the model's own",
        ),
    ],
)
def test_a_fault_is_named_with_its_place(write, source, message):
    write("own/helper.py", "def fails(s):\n    raise ValueError('no')")
    with pytest.raises(InputError, match=message):
        solve(write("own/model.py", source), POINT, NBE)


def test_a_constant_derived_from_another_mass_is_warned_of(write):
    run = solve(write("model.py", "mDM = 50\nsv = 1e-5 / mDM**2"), POINT, NBE)
    assert "its own mDM = 50" in run.warnings[0]


@pytest.mark.parametrize(
    ("functions", "message"),
    [
        ({"W": 80.4}, r"need gam\(x, ...\) or scatterers"),
        ({"scatterers": lambda: [Scatterer(0, "fermi", lambda omega, t: 1)]}, "Did you mean 'fermion'"),
        ({"scatterers": lambda: [(0, "fermion")]}, "drake_cli.Scatterer items"),
        ({"gam": lambda x: -x}, "gam returned a negative value"),
    ],
)
def test_faults_in_scattering(functions, message):
    with pytest.raises(InputError, match=message):
        solve(SimpleNamespace(sv=2e-9, **functions), POINT, {"solvers": "cBE"})
