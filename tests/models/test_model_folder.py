"""A model runs in its folder only if it may need that, and gives the same either way."""

import os
import sys
import threading
from pathlib import Path

import pytest

from drake_cli import InputError, prepare, solve
from drake_cli._models.file_access import is_library
from drake_cli._models.model_folder import ModelFolder
from drake_cli._models.plugins import bundled_models
from drake_cli._workflows.inputs import open_model
from places import DATA

POINT, NBE = {"mDM": 100, "gDM": 2}, {"solvers": "nBE"}
QUADRATURE = 1e-6  # the tolerance to which sigma v is sampled by default

HELPER = """
    import os
    VALUE = 2e-9
    def value(): return VALUE
    def read(): return float(open("value.dat").read())
"""
ONLY_COMPUTE = {
    "a helper": "import helper\ndef sv(s): return helper.value()",
    "a package": "import parts.rates\ndef sv(s): return parts.rates.VALUE",
    "a table": """
        import os
        import numpy as np
        from scipy.interpolate import CubicSpline, interp1d
        def read(): return np.loadtxt(os.path.join(".", "value.dat"))
        first, second = CubicSpline([0, 1e9], [read()] * 2), interp1d([0, 1e30], [read()] * 2)
        def sv(s): return np.sqrt(first(s) * second(s))""",
    "a library imported late": """
        def sv(s):
            from scipy.special import erf
            import drake_cli
            return 2e-9 * erf(99)""",
    "decorators": """
        import functools, math, numpy as np
        @functools.cache
        def value(): return 2e-9
        @np.vectorize
        def each(s): return value() * math.cos(0)
        def sv(s): return functools.partial(each)(s)""",
    "classes": """
        import collections, dataclasses, enum
        Pair = collections.namedtuple("Pair", "a b")
        class Kind(enum.Enum):
            ONE = 1
        @dataclasses.dataclass(frozen=True)
        class Rate:
            pair: Pair
            @property
            def value(self): return self.pair.a * Kind.ONE.value
        RATE = Rate(Pair(2e-9, 0))
        def sv(s): return RATE.value""",
}
NEED_THE_FOLDER = {
    "a test for a file": "import os\ndef sv(s): return 2e-9 if os.path.exists('helper.py') else 9e-9",
    "a path": "import pathlib\nP = pathlib.Path('value.dat')\ndef sv(s): return float(P.read_text())",
    "numpy": "import numpy as np\ndef sv(s): return np.loadtxt('value.dat')",
    "an alias": "from numpy import loadtxt as table\ndef sv(s): return table('value.dat')",
    "a late alias": "def sv(s):\n    from numpy import loadtxt as table\n    return table('value.dat')",
    "a default": "def sv(s, reader=open): return float(reader('value.dat').read())",
    "a helper's function": "import helper\ndef sv(s): return helper.read()",
    "a helper passed on": "import helper\ndef use(h): return h.read()\ndef sv(s): return use(helper)",
    "a computed name": "import helper\ndef sv(s): return getattr(helper, 're' + 'ad')()",
    "a dictionary": "from helper import read\nBY_KEY = {1: [read]}\ndef sv(s): return BY_KEY[1][0]()",
    "a cache": "import functools, helper\nread = functools.cache(helper.read)\ndef sv(s): return read()",
    "np.vectorize": "import numpy as np, helper\nsv = np.vectorize(lambda s: helper.read())",
    "a ufunc": "import numpy as np, helper\nf = np.frompyfunc(helper.read, 0, 1)\ndef sv(s): return f()",
    "an object array": "import numpy as np, helper\nF = np.array([helper.read])\ndef sv(s): return F[0]()",
    "a base class": """
        import helper
        class Base:
            def __call__(self): return helper.read()
        class Rate(Base): pass
        RATE = Rate()
        def sv(s): return RATE()""",
    "compiled code": """
        import ctypes
        access = ctypes.CDLL(None).access
        def sv(s): return 9e-9 if access(b"helper.py", 0) else 2e-9""",
    "a helper named as a library": "def sv(s):\n    import fractions\n    return fractions.VALUE",
}


@pytest.fixture
def model(write, monkeypatch):
    """Writes a model whose sigma v is 2e-9 if it finds its own files, and not their namesakes here."""
    write("value.dat", "9e-9")
    write("own/value.dat", "2e-9")
    write("own/helper.py", HELPER)
    write("own/parts/rates.py", "VALUE = 2e-9")
    write("own/fractions.py", "VALUE = 2e-9")
    return lambda source: write("own/model.py", source)


@pytest.fixture
def switches(monkeypatch):
    """A list that grows with each change of the working directory or of `sys.modules`."""
    calls, chdir, importing = [], os.chdir, ModelFolder._importing
    monkeypatch.setattr(os, "chdir", lambda path: calls.append(path) or chdir(path))
    monkeypatch.setattr(ModelFolder, "_importing", lambda self: calls.append(self) or importing(self))
    return calls


@pytest.mark.parametrize("source", ONLY_COMPUTE.values(), ids=ONLY_COMPUTE)
def test_a_model_that_only_computes_switches_nothing(model, switches, source):
    rates = prepare(model(source), POINT, NBE)
    assert switches  # to load it
    switches.clear()
    assert rates.sv(20) * 1e9 == pytest.approx(2, rel=QUADRATURE)
    assert not switches


@pytest.mark.parametrize("source", NEED_THE_FOLDER.values(), ids=NEED_THE_FOLDER)
def test_any_other_model_runs_in_its_folder(model, monkeypatch, source):
    monkeypatch.delitem(sys.modules, "fractions", raising=False)
    assert prepare(model(source), POINT, NBE).sv(20) * 1e9 == pytest.approx(2, rel=QUADRATURE)


@pytest.mark.parametrize(
    "path",
    # DarkPhoton reads the file that a parameter names.
    [
        *sorted(DATA.glob("inputs/*.py")),
        *(path for name, path in bundled_models().items() if name != "DarkPhoton"),
    ],
    ids=lambda path: path.stem,
)
def test_models_as_physicists_write_them_only_compute(write, switches, path):
    for file in path.parent.glob("*.dat"):
        write(file.name, file.read_text())
    definition = open_model(write(path.name, path.read_text())).definition
    switches.clear()
    definition._run(list)
    assert not switches


def test_a_library_that_needs_the_models_module_gets_it(model):
    source = """
        from scipy.integrate import quad_vec
        import functools, helper
        def one(x): return 1.0
        @functools.cache
        def value(): return 2e-9 * quad_vec(one, 0, 1, workers=2)[0]
        def sv(s): return value()"""
    assert prepare(model(source), POINT, NBE).sv(20) * 1e9 == pytest.approx(2, rel=QUADRATURE)


def test_another_thread_keeps_its_working_directory(model):
    source = """
        import threading
        inside, go_on = threading.Event(), threading.Event()
        def sv(s):
            inside.set()
            go_on.wait(120)
            return 2e-9"""
    module = open_model(model(source)).definition.namespace
    thread = threading.Thread(target=solve, args=("own/model.py", POINT, NBE))
    thread.start()
    try:
        assert module.inside.wait(120)
        assert Path("value.dat").read_text() == "9e-9"
    finally:
        module.go_on.set()
        thread.join()


def test_a_fault_does_not_slow_the_later_points(model, switches):
    path = model("def sv(s, g): return 2e-9 / float(g)")
    with pytest.raises(InputError, match="ZeroDivisionError"):
        solve(path, POINT | {"g": 0.0}, NBE)
    switches.clear()
    solve(path, POINT | {"g": 1.0}, NBE)
    assert not switches


@pytest.mark.parametrize(
    ("path", "folder", "expected"),
    [
        (pytest.__file__, None, True),
        (os.__file__, None, True),
        ("/proc/cpuinfo", None, True),
        ("/dev/shm/work/table.dat", None, False),
        ("/home/me/my-site-packages-notes/table.dat", None, False),
        ("/home/me/env/site-packages/x/a.py", "/home/me", True),
        ("/home/me/env/site-packages/x/a.py", "/home/me/env/site-packages/x", False),
    ],
)
def test_what_is_a_librarys(path, folder, expected):
    assert is_library(path, folder and Path(folder)) == expected
