"""Parameter and settings files, in TOML or as Wolfram assignments."""

from pathlib import Path

from .assignments import Assignments
from .flat_toml import parse_flat_toml
from .text import read_text

MAX_FLAT_BYTES = 2**20
WOLFRAM_SUFFIXES = (".wl", ".m", ".wls")


def read_flat_file(path: Path) -> Assignments:
    """The assignments of a file, in the syntax that its suffix names."""
    text = read_text(path, MAX_FLAT_BYTES)
    if path.suffix.lower() in WOLFRAM_SUFFIXES:
        from .wolfram import parse_wolfram  # most runs do without it

        return parse_wolfram(text, str(path))
    return parse_flat_toml(text, str(path))
