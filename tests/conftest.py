import json
import textwrap
from dataclasses import dataclass
from pathlib import Path

import pytest

from drake_cli._cli import execute
from scheme_parts import CONSTANT_DOF


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.out, self.err
        return json.loads(self.out)


@pytest.fixture
def drake(tmp_path, monkeypatch, capfd):
    """Runs a command line in this process, in an empty directory."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        capfd.readouterr()
        status = execute([str(word) for word in words])
        return Outcome(status, *capfd.readouterr())

    return run


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes an indented text to a path from the test's directory, and gives that path."""
    monkeypatch.chdir(tmp_path)

    def to_file(name, text):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return name

    return to_file


@pytest.fixture
def constant_dof(tmp_path):
    """The path of a table with heff = geff = `CONSTANT_DOF` at all temperatures."""
    path = tmp_path / "flat.csv"
    path.write_text(
        "T [GeV],heff,geff\n" + "".join(f"{T},{CONSTANT_DOF},{CONSTANT_DOF}\n" for T in (1e-3, 1, 1e3))
    )
    return str(path)
