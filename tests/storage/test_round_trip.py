"""drake reads all that it writes, and all that it once wrote."""

import os
import shlex
import shutil
import subprocess
import sys
from contextlib import contextmanager

import h5py
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drake_cli import InputError, fit, load, scan, solve
from drake_cli._storage import run_file
from drake_cli._storage.escapes import restored, storable
from places import DATA
from saved_results import contents

NBE = {"solvers": "nBE", "tolerance": 0.01}
LATIN_1 = os.fsdecode(b"caf\xe9")
NAMES = ["a\\b.dat", "..\\up.dat", f"{LATIN_1}.dat", "caf\\udce9.dat", "100%.dat", "two\nlines.dat", "λ.dat"]
READS_ALL = """
    from pathlib import Path

    gDM, mDM = 2, 100
    TOTAL = sum(float(path.read_text()) for path in Path(__file__).parent.glob("*.dat"))

    def sv(s, table=""):
        return 1e-10 * TOTAL
"""


@contextmanager
def open_in_another_process(path, mode):
    code = "import h5py, sys; file = h5py.File(*sys.argv[1:]); print(flush=True); sys.stdin.read()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, path, mode], **pipes) as process:
        assert process.stdout.readline()
        yield


@pytest.mark.parametrize("opened", [h5py.File, open_in_another_process])
@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_file_that_is_open_in_h5py(drake, opened, mode):
    run = load(DATA / "run_v1.h5")
    for kind in "run", "scan":
        shutil.copyfile(DATA / f"{kind}_v1.h5", f"{kind}.h5")
    with opened("run.h5", mode), opened("scan.h5", mode):
        assert contents(load("run.h5")) == contents(run)
        with pytest.raises(InputError, match="holds a scan"):
            run.save("scan.h5")
        assert contents(load("scan.h5")) == contents(load(DATA / "scan_v1.h5"))
        assert drake("run", "WIMP", "--solvers", "nBE", "--out", "run.h5").status == 0
    assert load("run.h5").model == "WIMP"


def test_notes_that_a_user_adds_do_no_harm(tmp_path):
    path = shutil.copyfile(DATA / "scan_v1.h5", tmp_path / "scan.h5")
    with h5py.File(path, "r+") as file:
        file["notes"] = ["first", "", "x" * 9000]
        file["notes"][0] = "rewritten"
        file.attrs["author"] = "me"
        file.create_dataset("later", (3,), h5py.string_dtype())[1] = "only one"
    assert contents(load(path)) == contents(load(DATA / "scan_v1.h5"))


@settings(derandomize=True, database=None, deadline=None)
@given(st.lists(st.sampled_from(["\\", "u", "005c", "0000", "dce9", "\0", "\udce9", "é"])))
def test_any_text_is_restored(parts):
    text = "".join(parts)
    assert b"\0" not in storable(text).encode()
    assert restored(storable({text: [text]})) == {text: [text]}


@pytest.fixture
def awkward_model(write):
    for value, name in enumerate(NAMES, 1):
        write(f"{LATIN_1}/{name}", str(value))
    return write(f"{LATIN_1}/{LATIN_1}.py", READS_ALL)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse these names")
class TestAnyFileName:
    def test_in_a_run(self, drake, awkward_model):
        run = solve(awkward_model, {"table": NAMES[2]}, NBE)
        run.save("run.h5")
        assert sorted(load("run.h5")._files) == sorted(NAMES)
        assert contents(load("run.h5")) == contents(run)
        assert drake("show", "run.h5").status == 0

    def test_in_an_export(self, drake, awkward_model):
        run = solve(awkward_model, {}, NBE)
        run.save("run.h5")
        command = shlex.split(drake("export", "run.h5", "--format", "toml").out)
        assert drake(*command[1:], "--json").json["results"]["nBE"]["Oh2"] == run.results["nBE"].Oh2

    def test_in_a_scan(self, write, awkward_model):
        options = {"grid": {"table": NAMES[2:4]}, "out": "s.h5", "jobs": 1}
        first = scan(awkward_model, {}, NBE, **options)
        assert contents(scan(awkward_model, {}, NBE, **options)) == contents(first)
        write(f"{LATIN_1}/{NAMES[2]}", "9")
        with pytest.raises(InputError, match=f"{NAMES[2]} has changed"):
            scan(awkward_model, {}, NBE, **options)


def test_a_saved_fit_has_its_key_and_target(drake):
    words = "fit", "TH", "--vary", "lam", "--solver", "nBE", "--target", "0.1", "--bounds", "0.1:9"
    printed = drake(*words, "--out", "fit.h5", "--json").json["fit"]
    assert drake("show", "fit.h5", "--json").json["fit"] == printed
    assert "gives Oh2_total = 0.1 with the nBE" in drake("show", "fit.h5").out
    load("fit.h5").save("copy.h5")
    assert load("copy.h5").fit == load("fit.h5").fit
    run = fit("TH", vary="lam", solver="nBE", target=0.1, bounds=(0.1, 9))
    run.save("copy.h5")
    assert load("copy.h5").fit == run.fit
    assert load(DATA / "run_v1.h5").fit is None
    assert "fit" not in drake("show", DATA / "run_v1.h5", "--json").json


def test_what_a_file_does_not_record_is_none(monkeypatch):
    """As when a later release adds a result."""
    monkeypatch.setattr(run_file, "SCALARS", (*run_file.SCALARS, "later"))
    monkeypatch.setattr(run_file, "Result", dict)
    assert load(DATA / "run_v1.h5").results["fBE"]["later"] is None
