"""What a picture holds, and scans with given numbers to draw."""

from dataclasses import replace

import numpy as np

from drake_cli import plot
from drake_cli._records.scan import QUANTITIES, ScanResult, masked
from saved_results import saved


def panels(record, **choice):
    return [axes for axes in plot(record, **choice).axes if axes.get_label() != "<colorbar>"]


def curves(axes):
    return {line.get_label().partition(":")[0]: line for line in axes.lines}


def crosses(axes):
    return [tuple(point) for line in axes.lines if line.get_marker() == "x" for point in line.get_xydata()]


def scan_of(values, Oh2, is_grid=True):
    """A scan with given numbers. Oh2 = NaN is a failed point."""
    columns = np.meshgrid(*values.values(), indexing="ij") if is_grid else values.values()
    points = {key: np.ravel(column) for key, column in zip(values, columns, strict=True)}
    Oh2 = np.broadcast_to(Oh2(*points.values()), next(iter(points.values())).shape).astype(float)
    return replace(
        saved("map"),
        axes={key: np.array(axis) for key, axis in values.items()} if is_grid else {},
        values=points,
        results={"nBE": ScanResult(*[masked(Oh2)] * len(QUANTITIES))},
        status=np.where(np.isnan(Oh2), "failed", "ok"),
    )
