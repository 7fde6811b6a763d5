"""Opening a saved result."""

import os
from typing import TYPE_CHECKING

from .._storage.hdf5 import kind_of
from .._storage.run_file import read_run
from .run import Run

if TYPE_CHECKING:
    from .scan import Scan


def load(path: str | os.PathLike[str]) -> "Run | Scan":
    """The run or scan in an HDF5 file, read whole. Nothing in it is executed.

    Raises `InputError` if the file is damaged, is not drake's, or is of a newer format.
    """
    if kind_of(path) == "scan":
        from .scan import load_scan

        return load_scan(path)
    return read_run(path, Run)
