"""Where a run is saved."""

import hashlib
import os
import re

from .._errors import InputError
from .._records.run import RunRecord
from .._storage.atomic import FilePath, check_writable
from .._storage.hdf5 import kind_of, may_hold_results
from .._storage.run_file import read_run
from .inputs import Inputs, Point

_LONGEST_NAME = 120


def result_path(inputs: Inputs, point: Point) -> str:
    """The setting `outpath`, or else a name that tells this run from the others of a shell loop."""
    folder = point.settings.outpath or "results/"
    if not folder.endswith(("/", os.sep)) and not os.path.isdir(folder):
        return folder
    words = [point.plugin.definition.name]
    parameters = inputs.parameters_path.stem if inputs.parameters_path else None
    if parameters:
        words.append(parameters)
    if inputs.settings_path and inputs.settings_path.stem not in ("default", f"settings_{parameters}"):
        words.append(inputs.settings_path.stem)
    resolved = {"parameters": point.parameters, "settings": vars(point.settings)}
    overrides = sorted(inputs.overrides - {("settings", "outpath")})
    words += [f"{name}={_spelt(resolved[group][name])}" for group, name in overrides]
    exact = "_".join(words)
    name = re.sub(r"[^\w=+.,-]", "-", exact).encode()[:_LONGEST_NAME].decode(errors="ignore")
    if name != exact:
        name += "_" + hashlib.sha256(os.fsencode(exact)).hexdigest()[:12]
    return os.path.join(folder, f"{name}.h5")


def _spelt(value: object) -> str:
    if isinstance(value, list | tuple):
        return ",".join(map(_spelt, value))
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "auto" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def check_destination(path: str, inputs: Inputs) -> None:
    """Refuse, before the solve, a path that cannot be written or that holds what a run must not replace."""
    check_writable(path)
    target = os.path.expanduser(path)
    read = filter(None, (inputs.plugin.path, inputs.parameters_path, inputs.settings_path))
    if os.path.exists(target) and any(os.path.samefile(target, file) for file in read):
        raise InputError(f"{path} is an input of this run. Save the result under another name.")
    check_replaceable(path)


def check_replaceable(path: FilePath) -> None:
    """A run replaces only an empty file, or a run that can be read. What cannot be read may be a scan."""
    target = os.path.expanduser(path)
    if not os.path.isfile(target) or not os.path.getsize(target):
        return
    if not may_hold_results(target):
        raise InputError(f"{path} exists and is no result of drake. Save the run as a .h5 file.")
    try:
        if kind_of(path) == "run":
            read_run(path, RunRecord)
            return
    except InputError as error:
        raise InputError(
            f"{error} It is not replaced: save the run under another name, or delete this file first."
        ) from None
    raise InputError(f"{path} holds a scan. Save the run under another name, or delete the scan first.")
