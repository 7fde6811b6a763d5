"""Pictures of runs and scans. They need no display and no LaTeX, and ignore a user's matplotlibrc."""

from pathlib import Path

from matplotlib.figure import Figure

from .._records.run import RunRecord
from .._records.scan import ScanRecord
from .choice import Choice
from .run import draw_run
from .scan import draw_scan
from .style import StyledFigure, check_picture_path, save_picture, styled

__all__ = ["Choice", "draw", "plot_run", "plot_to_file"]


def draw(record: RunRecord | ScanRecord, choice: Choice) -> tuple[Figure, list[str]]:
    """The picture, and warnings of what it leaves out."""
    with styled():
        figure = StyledFigure(layout="constrained")
        if isinstance(record, RunRecord):
            return figure, draw_run(figure, record, choice)
        return figure, draw_scan(figure, record, choice)


def plot_to_file(record: RunRecord | ScanRecord, path: Path, choice: Choice) -> list[str]:
    check_picture_path(path)
    figure, warnings = draw(record, choice)
    save_picture(figure, path)
    return warnings


def plot_run(run: RunRecord, path: Path) -> None:
    plot_to_file(run, path, Choice())
