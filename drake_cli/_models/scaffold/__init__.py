"""The files that `drake add-model` writes."""

import json
import keyword
from contextlib import suppress
from pathlib import Path
from string import Template

from ..._errors import InputError, shown
from ..._settings import DECLARED

_LONGEST_NAME = 100
# For settings whose form a range of numbers does not show. A setting needs no entry here.
_EXAMPLES = {
    "snapshots": [20, 50, 100],
    "dof_columns": ["T", "heff", "sqrt_geff", "sqrt_gstar"],
    "outpath": "results/mine.h5",
}


def write_scaffold(name: str, partner: bool = False) -> list[Path]:
    """Write models/NAME under the working directory, and give its files. Overwrites nothing."""
    if not name.isidentifier() or keyword.iskeyword(name) or len(name) > _LONGEST_NAME:
        raise InputError(
            f"{shown(name)} cannot name a model. Expected a Python identifier of at most {_LONGEST_NAME} "
            "letters, digits and _, which does not start with a digit, as in MyModel."
        )
    folder = Path("models", name)
    prefix = "partner_" if partner else ""
    files = {
        folder / f"{name}.py": _filled(f"{prefix}model.py.txt", name),
        folder / "bm1.toml": _filled(f"{prefix}bm1.toml.txt", name),
        folder / "settings_bm1.toml": _settings(name),
    }
    written = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, text in files.items():
            with path.open("x", encoding="utf-8") as file:
                written.append(path)
                file.write(text)
    except OSError as error:
        for path in written:
            with suppress(OSError):
                path.unlink()
        if isinstance(error, FileExistsError):
            raise InputError(f"{error.filename} already exists, so nothing was written.") from error
        raise InputError(f"{folder}: cannot be written: {error.strerror}.") from error
    return written


def _filled(template: str, name: str) -> str:
    return Template(Path(__file__).with_name(template).read_text(encoding="utf-8")).substitute(name=name)


def _settings(name: str) -> str:
    """Every general setting at its default, commented out."""
    lines = [f"# These act when the file is named: drake run {name} bm1 settings_bm1"]
    for key, entry in DECLARED.items():
        if entry.group != "general":
            continue
        lines += ["", f"# {entry.meaning}."]
        if valid := getattr(entry.read, "valid", ""):
            lines.append(f"# Valid: {valid}.")
        if key in _EXAMPLES:
            lines.append(f"# For example: {json.dumps(_EXAMPLES[key])}")
        lines.append(f"# {key} = {json.dumps('auto' if entry.default is None else entry.default)}")
    return "\n".join(lines) + "\n"
