"""Decoding of users' files."""

import os

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drake_cli._errors import InputError
from drake_cli._input.flat_files import MAX_FLAT_BYTES, read_flat_file
from drake_cli._input.text import read_text

TEXT = "# Größe, λ\nmDM = 100\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_encodings(tmp_path, encoding, mark, newline):
    path = tmp_path / "p.toml"
    path.write_bytes((mark + TEXT.replace("\n", newline)).encode(encoding))
    assert read_text(path) == TEXT


@pytest.mark.parametrize(
    ("encoding", "word"), [("cp1252", "Größe"), ("cp1251", "масса"), ("cp932", "質量表")]
)
@pytest.mark.parametrize(("name", "comment"), [("p.toml", "# {}"), ("p.WL", "(* {}*)")])
def test_legacy_bytes_are_for_comments_only(tmp_path, name, comment, encoding, word):
    path = tmp_path / name
    path.write_bytes(f"{comment.format(word)}\nmDM = 100".encode(encoding))
    assert read_flat_file(path).values == {"mDM": 100}
    path.write_bytes(f'\ndof = "{word}.dat"'.encode(encoding))
    with pytest.raises(InputError, match=r"line 2.*UTF-8"):
        read_flat_file(path)


@pytest.mark.parametrize(
    "content", [b"\x89HDF\r\n\x1a\n\0\0", b"PK\x03\x04", bytes(64), TEXT.encode("utf-16")[:-1]]
)
def test_binary_and_damaged_files(tmp_path, content):
    (tmp_path / "p").write_bytes(content)
    with pytest.raises(InputError, match="not a text file"):
        read_text(tmp_path / "p")


def test_what_is_no_file(tmp_path):
    os.mkfifo(tmp_path / "fifo")
    causes = {"absent": "no such file", ".": "directory", "fifo": "pipe", "fifo/below": "cannot be read"}
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            read_text(tmp_path / name)


def test_size_limit(tmp_path):
    path = tmp_path / "p.toml"
    path.write_bytes(b"#" * MAX_FLAT_BYTES)
    assert read_flat_file(path).values == {}
    path.write_bytes(b"#" * (MAX_FLAT_BYTES + 1))
    with pytest.raises(InputError, match="limit of 1 MiB"):
        read_flat_file(path)


@settings(derandomize=True, database=None, deadline=None)
@given(mark=st.sampled_from([b"", b"\xff\xfe", b"\xfe\xff", b"\xff\xfe\0\0"]), content=st.binary())
def test_any_bytes_are_text_or_an_input_error(tmp_path_factory, mark, content):
    path = tmp_path_factory.getbasetemp() / "any_bytes"
    path.write_bytes(mark + content)
    try:
        assert not {"\r", "\0", "\ufeff"} & set(read_text(path))
    except InputError as error:
        assert str(error).startswith(str(path))
