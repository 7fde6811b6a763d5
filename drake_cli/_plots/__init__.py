"""Pictures of runs and scans. They need no display and no LaTeX, and ignore a user's matplotlibrc."""

from pathlib import Path

from .._records.run import RunRecord
from .._records.scan import ScanRecord
from .run import draw_run
from .scan import draw_scan
from .style import drawing


def plot_run(run: RunRecord, path: Path) -> None:
    with drawing(path) as figure:
        draw_run(figure, run)


def plot_scan(scan: ScanRecord, path: Path) -> list[str]:
    """Gives warnings of what the picture leaves out."""
    with drawing(path) as figure:
        return draw_scan(figure, scan)
