"""`drake run`, and what all commands share."""

import json
import os
import pty
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from drake_cli import __version__, load
from drake_cli._errors import SolveError
from drake_cli._records.result import NAMED, SCALARS
from drake_cli._solvers.adaptive import Adaptive

COMMAND = [sys.executable, "-m", "drake_cli"]
QUICK = ("run", "WIMP", "--solvers", "nBE")


def heavy_imports(*command_lines):
    script = (
        "import sys; from drake_cli._cli import execute\n"
        f"assert not any(execute(words) for words in {command_lines!r})\n"
        "print(*sys.modules, file=sys.stderr)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    return set(done.stderr.split())


def test_help_imports_no_numerical_library():
    names = ["run", "models", "add-model", "check", "test", "fit", "scan", "show", "plot", "export"]
    assert not {"numpy", "scipy", "h5py"} & heavy_imports(["--help"], *([name, "--help"] for name in names))


def test_a_run_imports_nothing_that_it_can_do_without(tmp_path):
    slow = {
        "matplotlib",
        "scipy.interpolate",
        "scipy.integrate",
        "scipy.optimize",
        "scipy.signal",
        "distributed",
    }
    assert not slow & heavy_imports(["run", "VRES", "--out", str(tmp_path / "run.h5")])


def test_version(drake):
    assert drake("--version").out == f"drake {__version__}\n"


def test_the_summary(drake):
    outcome = drake("run", "VRES", "bm1", "settings_bm1")
    lines = outcome.out.splitlines()
    assert outcome.status == 0
    assert max(map(len, lines)) <= 80
    assert lines[3].split() == ["Solver", "Oh2", "error", "Oh2_total", "/nBE", "x_cd", "x_kd", "time"]
    Oh2, _, total, ratio = map(float, lines[6].split()[1:5])
    assert [Oh2, total, ratio] == pytest.approx([0.103093, 0.206186, 0.103093 / 0.0600368], rel=1e-3)
    assert outcome.out.count("phase-space") == 1
    assert "Kinetic equilibrium is not a safe assumption" in outcome.out
    assert outcome.err == "Saved results/VRES_bm1.h5\n"
    assert drake("show", "results/VRES_bm1.h5").out == outcome.out


@pytest.mark.parametrize(
    ("words", "verdict"),
    [
        (["--solvers", "nBE,cBE"], "is a safe assumption"),
        (["--solvers", "nBE"], "assumed, not tested"),
        (["--solvers", "cBE"], "Add the nBE"),
        (["--solvers", "cBE", "--set", "KDonly=true"], "Solver y error x_kd time"),
    ],
)
def test_the_summary_of_fewer_solvers(drake, words, verdict):
    out = drake("run", "WIMP", "--no-save", *words).out
    assert verdict in " ".join(out.split())
    assert "Oh2_total" not in out


def test_verbose_gives_the_error_budget_and_counts(drake):
    out = drake(*QUICK, "--verbose", "--out", "run.h5").out
    result = load("run.h5").results["nBE"]
    assert result.error_budget and result.counts
    assert all(f"\n{name} " in out for name in (*result.error_budget, *result.counts))


def test_json(drake):
    printed = drake(*QUICK, "--set", "MDM=0.2 TeV", "--set", "settings.xmax=1e6", "--json").json
    assert set(printed) == {
        "model",
        "parameters",
        "settings",
        "output",
        "warnings",
        "seconds",
        "results",
        "failures",
        "derived",
    }
    assert (printed["parameters"]["mDM"], printed["settings"]["xmax"]) == (200, 1e6)
    assert tuple(printed["results"]["nBE"]) == (*SCALARS, *NAMED)
    assert printed["results"]["nBE"]["x_kd"] is None
    assert drake("show", printed["output"], "--json").json == printed


def test_a_failed_solver_has_no_number_and_the_others_are_kept(drake, monkeypatch):
    def solve(self, solver, real=Adaptive.solve):
        if solver == "cBE":
            raise SolveError("It diverged.")
        return real(self, solver)

    monkeypatch.setattr(Adaptive, "solve", solve)
    outcome = drake("run", "WIMP", "--solvers", "nBE,cBE", "--out", "run.h5")
    assert outcome.status == 3
    assert ["cBE", "failed"] in [line.split() for line in outcome.out.splitlines()]
    assert "Error: cBE: It diverged." in outcome.err
    shown = drake("show", "run.h5", "--json").json
    assert (list(shown["results"]), shown["failures"]) == (["nBE"], {"cBE": "It diverged."})


def test_default_names_tell_runs_apart(drake):
    variants = [
        [],
        ["bm2"],
        ["bm1", "fast"],
        ["--set", "mDM=200"],
        ["--set", "mDM=200.0000000001"],
        ["--set", "mDM=200", "--set", "tolerance=0.01"],
        ["--set", "snapshots=" + ",".join(map(str, range(10, 200)))],
        ["--set", "snapshots=" + ",".join(map(str, range(10, 201)))],
    ]
    names = [drake(*QUICK, *words, "--json").json["output"] for words in variants]
    assert names[3] == "results/WIMP_bm1_mDM=200_solvers=nBE.h5"
    assert len(list(Path("results").iterdir())) == len(variants)


@pytest.mark.parametrize(("outpath", "file"), [("a/b.h5", "a/b.h5"), ("a/", "a/WIMP_bm1_solvers=nBE.h5")])
def test_outpath(drake, outpath, file):
    assert drake(*QUICK, "--set", f"outpath={outpath}", "--json").json["output"] == file
    assert Path(file).is_file()


def test_a_run_does_not_replace_a_scan(drake):
    assert (
        drake("scan", "WIMP", "--grid", "mDM=1,2", "--solvers", "nBE", "--jobs", 1, "--out", "a.h5").status
        == 0
    )
    assert "holds a scan" in drake(*QUICK, "--out", "a.h5").err


def test_no_save_leaves_nothing(drake):
    assert drake(*QUICK, "--no-save", "--json").json["output"] is None
    assert not os.listdir()


def test_plot_goes_beside_the_result(drake):
    assert drake(*QUICK, "--plot", "--out", "a/run.h5").status == 0
    assert Path("a/run.png").read_bytes().startswith(b"\x89PNG")


def test_where_names_are_looked_for(drake, write):
    def mass(*words):
        return drake("run", *words, "--solvers", "nBE", "--no-save", "--json").json["parameters"]["mDM"]

    write("bm1.toml", "mDM = 7\na = 2e-9")
    write("mine.wl", "half = 4.; mDM = 2 half; (* GeV *) a = 2.*^-9;")
    assert [mass("wimp"), mass("WIMP", "BM1"), mass("WIMP", "bm1.toml"), mass("WIMP", "mine")] == [
        100,
        100,
        7,
        8,
    ]
    write("models/WIMP/WIMP.py", "mDM = 9\nsv = 2e-9")
    assert [mass("WIMP"), mass("models/WIMP"), mass("models/WIMP/WIMP.py")] == [9, 9, 9]


@pytest.mark.parametrize(
    ("words", "content", "message"),
    [
        (["VRESS"], "", "Did you mean 'VRES'"),
        (["VRES.wl"], "", "a model must be a Python file"),
        (["VRES", "bm7"], "", "No parameters file 'bm7'"),
        (["VRES", "precise"], "", "It names settings"),
        (["VRES", "bm1", "precice"], "", "Did you mean 'precise'"),
        (["WIMP", "f.toml"], "mDM = 100\na =", "f.toml, line 2: a: a value is missing"),
        (["WIMP", "f.toml"], "mDM = 100", "f.toml: the parameter a (s-wave term of sigma v_lab) is missing"),
        (["WIMP", "f.toml"], "mDN = 100", "f.toml, line 1: WIMP has no parameter 'mDN'. Did you mean 'mDM'"),
        (["WIMP", "f.toml"], "xmax = 100", "It is a setting"),
        (["WIMP", "f.toml"], "mDM = 1\nmdm = 2", "line 2: the parameter mDM is given twice"),
        (["WIMP", "f.toml"], "mDM = -1", "line 1: mDM must be at least 1e-06"),
        (["WIMP", "f.toml"], "mDM = '1e-26 cm^3/s'", "mDM: '1e-26 cm^3/s' is a cross-section"),
        (["WIMP", "bm1", "f.toml"], "tolerence = 1", "line 1: unknown setting 'tolerence'. Did you mean"),
        (["WIMP", "bm1", "f.toml"], "qN = 1000000", "qN must be a whole number from 16 to 1000"),
        (["WIMP", "bm1", "f.toml"], f"snapshots = {list(range(1, 2002))}", "from 1 to 2000 values"),
        (["WIMP", "bm1", "f.toml"], "qN = 50\nxmin = 9\nxmax = 2", "line 2 and f.toml, line 3: xmax must be"),
        (["WIMP", "bm1", "f.toml"], "dof = 'drees'", "f.toml, line 1: dof: 'drees' is neither"),
        (["WIMP", "--set", "FullCel=true"], "", "FullCel needs scatterers"),
        (["WIMP", "--set", "mDM"], "", "expected KEY=VALUE"),
        (["WIMP", "--set", "mDM=1,5"], "", "decimal comma"),
        (["WIMP", "--set", "mDM=1", "--set", "mDM=2"], "", "given twice"),
        (["WIMP", "--set", "mDM=1", "--set", "mdm=2"], "", "given twice"),
        (["WIMP", "--set", "gama0=1"], "", "Did you mean 'gamma0'"),
        (["WIMP", "--solvers", "xBE"], "", "--solvers: solvers must be one of"),
        (["WIMP", "--solvers", "nBE", "--set", "solvers=cBE"], "", "Keep one of them"),
        (["WIMP", "--no-save", "--out", "a.h5"], "", "Keep one of them"),
        (["WIMP", "--out", "."], "", "it is a directory"),
        (["WIMP", "--out", "f.toml/a.h5"], "", "f.toml/a.h5: cannot be written"),
        (["WIMP", "--out", "x" * 300], "", "cannot be written"),
        (["WIMP", "bm1", "f.toml", "--out", "f.toml"], "", "is an input of this run"),
        (["WIMP", "--out", "f.toml"], "notes", "exists and is no result of drake"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bad_input_is_one_message_before_any_solve(drake, write, monkeypatch, words, content, message):
    write("f.toml", content)
    monkeypatch.delattr(Adaptive, "solve")
    outcome = drake("run", *words)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
    assert outcome.err.count("\n") == 1
    assert os.listdir() == ["f.toml"]


@pytest.mark.parametrize("words", [["--debug", "run", "none"], ["run", "none", "--debug"]])
def test_debug_shows_the_traceback(drake, words):
    outcome = drake(*words)
    assert outcome.status == 2
    assert "Traceback" in outcome.err


def test_a_fault_of_our_own_gives_no_number_and_no_traceback(drake, monkeypatch):
    monkeypatch.delattr(Adaptive, "solve")
    outcome = drake(*QUICK)
    assert (outcome.status, outcome.out) == (3, "")
    assert outcome.err.startswith("Error: Unexpected AttributeError")


def test_users_text_stays_text(drake, write):
    write("m.py", "mDM = 100\ndef sv(s, label='[bold]x[/y]:smile:\\x1b[2J'): return 2e-9")
    for words in (["run", "m.py", "--solvers", "nBE"], ["models", "m.py"], ["check", "m.py"]):
        assert "[bold]x[/y]:smile:\\x1b[2J" in drake(*words).out
    assert "\x1b" not in drake("run", write("m.py", "raise ValueError('\\x1b[2J')")).err


def test_a_models_prints_do_not_corrupt_json(write):
    source = """
        import atexit, ctypes, os, sys
        print("loading")
        atexit.register(print, "leaving")
        os.system("echo child")
        mDM = 100
        def sv(s):
            print("python", file=sys.__stdout__)
            ctypes.CDLL(None).printf(b"compiled\\n")
            return 2e-9
    """
    words = ["run", write("loud.py", source), "--solvers", "nBE", "--json"]
    done = subprocess.run([*COMMAND, *words], capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)["results"]["nBE"]["Oh2"] > 0
    assert {"loading", "leaving", "child", "python", "compiled"} <= set(done.stderr.split())


def test_a_closed_pipe_is_no_error(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        [*COMMAND, *QUICK, "--out", "a.h5"], stdout=writer, stderr=subprocess.PIPE, cwd=tmp_path
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"Saved a.h5\n")


def test_a_terminal_shows_progress_and_an_interrupt_exits_130(write):
    write("slow.py", "import time\nmDM = 100\ndef sv(s): time.sleep(20)")
    screen, terminal = pty.openpty()
    with subprocess.Popen(
        [*COMMAND, "run", "slow.py", "--solvers", "nBE"],
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background shell ignores it
    ) as process:
        os.close(terminal)
        seen = b""
        while b"Solving the nBE" not in seen:
            seen += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
    os.close(screen)
    assert os.listdir() == ["slow.py"]
