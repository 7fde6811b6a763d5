"""A damaged result is refused, or read as it was: it never hangs, gives other numbers, or is replaced."""

import faulthandler
import random
import shutil
import struct
import sys
from pathlib import Path

import h5py
import pytest

from drake_cli import InputError, load, scan, solve
from places import DATA
from saved_results import contents

NBE = {"solvers": "nBE", "tolerance": 0.01}
BLOCK = 512  # a disk's sector
SCAN = "scan", "WIMP", "--grid", "mDM=100", "--solvers", "nBE"


@pytest.fixture(autouse=True)
def no_hang():
    """A loop inside HDF5 is deaf to signals, so only the end of the process stops it."""
    faulthandler.dump_traceback_later(600, exit=True, file=sys.__stderr__)
    yield
    faulthandler.cancel_dump_traceback_later()


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    solve("WIMP", None, NBE).save(folder / "run_v2.h5")
    scan("WIMP", None, NBE, grid={"a": [1e-30, 1e-9]}, jobs=1, out=folder / "scan_v2.h5")
    return {path.stem: path for path in [*folder.iterdir(), DATA / "run_v1.h5", DATA / "scan_v1.h5"]}


each_file = pytest.mark.parametrize("name", ["run_v1", "scan_v1", "run_v2", "scan_v2"])


def overwritten(source, target, start, junk):
    image = source.read_bytes()
    Path(target).write_bytes((image[:start] + junk + image[start + len(junk) :])[: len(image)])
    return target


@each_file
def test_each_sector_zeroed_or_garbled(files, name, tmp_path):
    whole, refused = contents(load(files[name])), []
    for start in range(0, files[name].stat().st_size, BLOCK):
        for junk in bytes(BLOCK), random.Random(start).randbytes(BLOCK):
            try:
                assert contents(load(overwritten(files[name], tmp_path / "f.h5", start, junk))) == whole, (
                    start
                )
                refused.append(False)
            except InputError:
                refused.append(True)
    assert sum(refused) > len(refused) / 2  # the rest is padding, and the datasets' descriptions


@each_file
@pytest.mark.parametrize("place", ["signature", "heap", "end"])
def test_every_command_refuses_it_and_leaves_it(drake, files, name, place):
    image = files[name].read_bytes()
    start = {"signature": 0, "heap": image.index(b"GCOL") + 600, "end": len(image) - BLOCK}[place]
    damaged = Path(overwritten(files[name], "f.h5", start, bytes(BLOCK))).read_bytes()
    for words in (
        ["show", "f.h5"],
        ["plot", "f.h5"],
        ["export", "f.h5", "--format", "csv"],
        ["export", files[name], "--format", "csv", "--out", "f.h5"],
        ["run", "WIMP", "--out", "f.h5"],
        ["fit", "WIMP", "--vary", "a", "--out", "f.h5"],
        [*SCAN, "--out", "f.h5"],
    ):
        outcome = drake(*words)
        assert (outcome.status, outcome.out) == (2, ""), words
        assert "f.h5" in outcome.err
        assert Path("f.h5").read_bytes() == damaged


@pytest.mark.parametrize(
    ("name", "dataset"),
    [("scan_v1", "fBE/Oh2"), ("scan_v1", "points/r"), ("run_v1", "fBE/Y"), ("scan_v2", "seconds")],
)
@pytest.mark.parametrize("byte", [b"\0", b"\xff"])
def test_a_blanked_array_passes_hdf5s_checksum_but_not_ours(files, name, dataset, byte, tmp_path):
    with h5py.File(files[name]) as file:
        chunk = file[dataset].id.get_chunk_info(0)
    path = overwritten(files[name], tmp_path / "f.h5", chunk.byte_offset, byte * chunk.size)
    with h5py.File(path) as file:
        assert file[dataset][()].tobytes().strip(byte) == b""
    with pytest.raises(InputError, match="damaged"):
        load(path)


@pytest.mark.parametrize("field", [0, 4, 12], ids=["length", "heap", "index"])
def test_a_garbled_reference_to_a_string_is_not_followed(files, field, tmp_path):
    with h5py.File(files["scan_v1"]) as file:
        start = file["message"].id.get_offset() + field
    with pytest.raises(InputError, match=r"string of /message is lost|strings beyond its end"):
        load(overwritten(files["scan_v1"], tmp_path / "f.h5", start, struct.pack("<I", 2**31)))


def test_a_garbled_model_name_is_noticed(files, tmp_path):
    start = files["run_v2"].read_bytes().index(b"WIMP\0")
    with pytest.raises(InputError, match="model of /input does not match"):
        load(overwritten(files["run_v2"], tmp_path / "f.h5", start, b"SIMP"))


@pytest.mark.parametrize("change", [{"format_version": 99}, {"kind": "other"}, {"format_version": "foreign"}])
@pytest.mark.parametrize("target", ["f.h5", "f.out"])
def test_a_file_that_cannot_be_read_is_not_replaced(drake, files, change, target):
    shutil.copyfile(files["scan_v2"], target)
    with h5py.File(target, "r+") as file:
        file.attrs.update(change)
    before = Path(target).read_bytes()
    assert drake("run", "WIMP", "--out", target).status == drake(*SCAN, "--out", target).status == 2
    for name in "run_v2", "scan_v2":
        with pytest.raises(InputError, match=r"not replaced|replaces no file"):
            load(files[name]).save(target)
    assert Path(target).read_bytes() == before
