"""What the tests of scans share."""

import csv
import io
import time

from drake_cli._storage.scan_csv import write_scan_csv
from saved_results import contents

NBE = {"solvers": "nBE"}


def numbers(scan):
    """Everything that a scan found, for an exact comparison."""
    groups = {**scan.results, **{f"fit {solver}": fitted for solver, fitted in scan.fitted_by_solver.items()}}
    found = {(name, k): contents(v) for name, group in groups.items() for k, v in vars(group).items()}
    found["derived"] = contents(scan.derived)
    return found | {name: getattr(scan, name).tolist() for name in ("status", "cause", "message")}


def csv_rows(scan):
    stream = io.StringIO()
    write_scan_csv(scan, stream)
    return list(csv.DictReader(io.StringIO(stream.getvalue())))


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)
