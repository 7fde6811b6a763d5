"""The HDF5 file of a run, and atomic writing."""

import errno
import hashlib
import os
import random
import shutil
import tomllib
from pathlib import Path

import h5py
import numpy as np
import pytest

from drake_cli import InputError, __version__, load, solve
from drake_cli._models.plugins import bundled_models
from drake_cli._storage.atomic import check_writable, replacing, write_atomically
from places import DATA
from saved_results import contents

VERSION_1 = DATA / "run_v1.h5"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Of the singlet, with a data file beside it."""
    folder = shutil.copytree(bundled_models()["ScalarSingletDM"].parent, tmp_path_factory.mktemp("m") / "S")
    (folder / "states.dat").write_text("1")
    with open(folder / "ScalarSingletDM.py", "a") as source:
        source.write('gDM = float(np.loadtxt("states.dat"))\n')
    return solve(folder / "ScalarSingletDM.py", "bm1", {"tolerance": 1e-2, "snapshots": [20, 100], "Np": 10})


@pytest.fixture
def file(run, tmp_path):
    run.save(tmp_path / "run.h5")
    return tmp_path / "run.h5"


def test_a_run_comes_back_whole_and_can_be_saved_again(run, file):
    assert run.warnings
    load(file).save(file)
    np.testing.assert_equal(contents(load(file)), contents(run))


def test_kinetic_decoupling_alone_comes_back(tmp_path):
    run = solve("WIMP", "bm1", {"KDonly": True, "solvers": "nBE,cBE"})
    run.save(tmp_path / "run.h5")
    np.testing.assert_equal(contents(load(tmp_path / "run.h5")), contents(run))


def test_the_layout(run, file):
    datasets = {}
    with h5py.File(file) as opened:
        opened.visititems(lambda name, item: datasets.update({name: item} if hasattr(item, "shape") else {}))
        assert (opened.attrs["format_version"], opened.attrs["drake_version"]) == (2, __version__)
        assert all("units" in item.attrs and item.attrs["description"] for item in datasets.values())
        expected = {
            "rates": "x sv sv2 gamma H",
            "nBE": "x Y Yeq",
            "cBE": "x Y Yeq y yeq",
            "fBE": "x Y Yeq y yeq",
            "fBE/snapshots": "x q f q2f",
            "input": "model_source parameters settings dof/T dof/heff dof/geff files/states.dat",
        }
        assert {f"{group}/{name}" for group, names in expected.items() for name in names.split()} <= set(
            datasets
        )
        assert opened["fBE"].attrs["Oh2"] == run.results["fBE"].Oh2
        source = run._source.encode()
        assert opened["input"].attrs["model_sha256"] == hashlib.sha256(source).hexdigest()


def test_the_file_alone_reproduces_its_run(run, file, tmp_path):
    with h5py.File(file) as opened:
        stored = opened["input"]
        (tmp_path / "again.py").write_bytes(stored["model_source"][()])
        for name, content in stored["files"].items():
            (tmp_path / name).write_bytes(content[()].tobytes())
        table = np.column_stack([stored["dof"][name] for name in ("T", "heff", "geff")])
        np.savetxt(tmp_path / "dof.dat", table, header="T[GeV] heff geff")
        parameters, settings = (
            tomllib.loads(stored[name].asstr()[()]) for name in ("parameters", "settings")
        )
    again = solve(tmp_path / "again.py", parameters, settings | {"dof": tmp_path / "dof.dat"})
    assert [result.Oh2 for result in again.results.values()] == [
        result.Oh2 for result in run.results.values()
    ]


def test_opening_executes_nothing(drake, write):
    write("m.py", "open('executed', 'w').close()\nmDM = 100\nsv = 2e-9")
    drake("run", "m.py", "--solvers", "nBE", "--out", "run.h5")
    os.remove("executed")
    assert drake("show", "run.h5").status == 0
    assert not os.path.exists("executed")


def test_a_file_of_version_1_opens(drake):
    run = load(VERSION_1)
    # VRES bm1 in reference.toml. The file was made at a tolerance of 1e-2.
    expected = {"nBE": 0.0600368, "cBE": 0.0851991, "fBE": 0.103093}
    assert {solver: result.Oh2 for solver, result in run.results.items()} == pytest.approx(expected, rel=1e-2)
    assert run.parameters["rho"] == 0.01872
    assert run.results["fBE"].snapshots.x == pytest.approx([20, 30, 100])
    assert drake("show", VERSION_1, "--verbose").status == 0


def replace(opened, name, value):
    del opened[name]
    opened[name] = value


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.attrs.update(format_version=3), "newer drake.*upgrade"),
        (lambda f: f.attrs.clear(), "not a result of drake"),
        (lambda f: f.attrs.update(kind="other"), "damaged"),
        (lambda f: f.pop("cBE"), "damaged"),
        (lambda f: f.pop("cBE/y"), "damaged"),
        (lambda f: f["nBE"].attrs.pop("Oh2"), "damaged"),
        (lambda f: f["nBE"].attrs.update(Oh2=np.nan), "damaged"),
        (lambda f: f["nBE"].attrs.update(Oh2="text"), "damaged"),
        (lambda f: replace(f, "nBE/Y", [1.0]), "differ in shape"),
        (lambda f: replace(f, "nBE/Y", "text"), "not an array of numbers"),
        (lambda f: replace(f, "rates", h5py.ExternalLink("other.h5", "/rates")), "is a link"),
        (lambda f: f["input/parameters"].__setitem__((), "mDM = 1"), "does not match its hash"),
        (lambda f: f["input/files"].create_dataset("../up", data=[1]), "leads out of its folder"),
        (lambda f: f["input/files"].create_dataset("big", (2**40,), "u1", chunks=True), "exceeds the limit"),
    ],
)
def test_an_altered_file_is_refused(file, change, message):
    with h5py.File(file, "r+") as opened:
        change(opened)
    with pytest.raises(InputError, match=message):
        load(file)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("absent", "no such file"),
        (".", "not a regular file"),
        ("text", "not an HDF5 file"),
        ("cut", "damaged"),
    ],
)
def test_show_refuses_what_is_no_result(drake, write, name, message):
    write("text", "mDM = 1")
    Path("cut").write_bytes(VERSION_1.read_bytes()[:20000])
    outcome = drake("show", name)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_a_flipped_bit_is_refused_or_harmless(tmp_path):
    whole, image, refusals = contents(load(VERSION_1)), VERSION_1.read_bytes(), 0
    for position in random.Random(1).sample(range(len(image)), 40):
        (tmp_path / "run.h5").write_bytes(
            image[:position] + bytes([image[position] ^ 4]) + image[position + 1 :]
        )
        try:
            np.testing.assert_equal(contents(load(tmp_path / "run.h5")), whole)
        except InputError:
            refusals += 1
    assert refusals > 10


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left on device")])
def test_a_failed_write_leaves_the_earlier_file(tmp_path, failure):
    path = tmp_path / "file"
    path.write_text("earlier")
    with pytest.raises((KeyboardInterrupt, InputError)), replacing(path) as temporary:
        temporary.write_text("half")
        raise failure
    assert path.read_text() == "earlier"
    assert os.listdir(tmp_path) == ["file"]


def test_a_full_disk_loses_neither_the_numbers_nor_the_earlier_file(drake, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    shutil.copy(VERSION_1, "run.h5")
    monkeypatch.setattr(os, "fsync", full)
    outcome = drake("run", "WIMP", "--solvers", "nBE", "--out", "run.h5", "--json")
    assert (outcome.status, outcome.json["output"], list(outcome.json["results"])) == (2, None, ["nBE"])
    assert "run.h5: cannot be written: No space left" in outcome.err
    assert Path("run.h5").read_bytes() == VERSION_1.read_bytes()


def test_writing_keeps_a_link_and_the_mode(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o640)
    link.symlink_to(target)
    write_atomically(link, "new")
    assert (link.is_symlink(), target.read_text(), target.stat().st_mode & 0o777) == (True, "new", 0o640)


def test_the_check_leaves_nothing_and_refuses_a_pipe(tmp_path):
    check_writable(tmp_path / "new" / "folder" / "file")
    assert not os.listdir(tmp_path)
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="pipe or device"):
        check_writable(tmp_path / "pipe")
