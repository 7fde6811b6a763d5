"""What the figures share: their look, their scans and where they are saved."""

import io
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter
from numpy.typing import NDArray
from PIL import Image

from drake_cli import Run, Scan, scan

Array = NDArray[Any]
Findings = Iterator[str]

ROOT = Path(__file__).resolve().parents[1]
RESULTS, IMAGES = ROOT / "results" / "figures", ROOT / "docs" / "images"
COLOURS = {"nBE": "#1a8a3c", "cBE": "#1f5fbf", "fBE": "#d1242b"}
DASHES = ("-", "--", ":")
RATIO = r"$\Omega h^2\,/\,(\Omega h^2)_\mathrm{nBE}$"
X = r"$x = m_\chi/T$"
STYLE = {
    "figure.constrained_layout.use": True,
    "figure.constrained_layout.w_pad": 0.07,
    "font.family": "STIXGeneral",
    "font.size": 11,
    "mathtext.fontset": "stix",
    "axes.titlesize": 11,
    "axes.xmargin": 0,
    "legend.frameon": False,
    "legend.fontsize": 10,
    "pdf.fonttype": 42,
    "xtick.direction": "in",
    "xtick.top": True,
    "ytick.direction": "in",
    "ytick.right": True,
}
_IMAGE_WIDTH, _IMAGE_COLOURS = 1000, 256


@dataclass(frozen=True)
class Scans:
    """Makes the scans. With `resume` it keeps the points that an earlier call left in their files."""

    resume: bool

    def path(self, name: str) -> Path:
        if not self.resume:
            for old in RESULTS.glob(f"{name}.h5*"):
                old.unlink()
        return RESULTS / f"{name}.h5"

    def __call__(self, name: str, model: str, parameters: Any, settings: Any = None, **options: Any) -> Scan:
        result = scan(model, parameters, settings, out=self.path(name), **options)
        if failed := result.counts["failed"]:
            sys.exit(f"{failed} points failed: see `drake show {RESULTS / name}.h5`.")
        return result


def abundance(result: Scan, solver: str) -> Array:
    """Oh2_total, indexed by the axes."""
    return np.asarray(result.results[solver].Oh2_total).reshape(result.shape)


def ratio(result: Scan, solver: str) -> Array:
    return np.asarray(abundance(result, solver) / abundance(result, "nBE"))


def coupling(result: Scan) -> Array:
    assert result.fitted
    return np.asarray(result.fitted.value).reshape(result.shape)


def extreme(values: Array, positions: Array, sign: int = 1) -> str:
    """The largest value and where it lies, or with `sign` = -1 the smallest."""
    i = np.argmax(sign * values)
    return f"{values[i]:.3g} at {positions[i]:.4g}"


def panels(columns: int = 1, rows: int = 1, height: float = 3.4, **options: Any) -> tuple[Figure, list[Axes]]:
    figure, axes = plt.subplots(rows, columns, figsize=(7, height), squeeze=False, **options)
    return figure, list(axes.flat)


def set_yticks(axes: Axes, *ticks: float) -> None:
    """Plain numbers on a short logarithmic axis."""
    axes.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.yaxis.set_minor_formatter(NullFormatter())


def key(label: str, colour: str = "black", dashes: Any = "-", alpha: float = 1) -> Line2D:
    """An entry for a legend."""
    return Line2D([], [], color=colour, linestyle=dashes, alpha=alpha, label=label)


def solver_keys(*solvers: str) -> list[Line2D]:
    return [key(solver, COLOURS[solver]) for solver in solvers]


def draw_evolution(axes: list[Axes], run: Run, dashes: str, alpha: float = 1) -> None:
    """Y on the first axes and y on the second. The cBE is wider, so that the fBE cannot hide it."""
    for solver, result in run.results.items():
        look: dict[str, Any] = {"color": COLOURS[solver], "linestyle": dashes, "alpha": alpha}
        look["linewidth"] = 2.2 if solver == "cBE" else 1.2
        for panel, curve in zip(axes, (result.curves.Y, result.curves.y), strict=True):
            if curve is not None:
                panel.loglog(result.curves.x, curve, **look)
    axes[0].set(xlabel=X, ylabel="$Y = n/s$")
    axes[1].set(xlabel=X, ylabel=r"$y = m_\chi T_\chi\, s^{-2/3}$")


def draw_equilibrium(axes: list[Axes], run: Run) -> Line2D:
    curves = run.results["cBE"].curves
    for panel, curve in zip(axes, (curves.Yeq, curves.yeq), strict=True):
        assert curve is not None
        panel.plot(curves.x, curve, color="0.6", linewidth=0.9, zorder=1)
    return key("equilibrium", "0.6")


def save(figure: Figure, name: str) -> None:
    """A PDF among the results, and a small PNG for the manual."""
    figure.savefig(RESULTS / f"{name}.pdf")
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=_IMAGE_WIDTH / figure.get_figwidth())
    plt.close(figure)
    publish(image, name)


def publish(source: Path | io.BytesIO, name: str) -> None:
    with Image.open(source) as image:
        small = image.convert("RGB")
    small.thumbnail((_IMAGE_WIDTH, 2 * _IMAGE_WIDTH), Image.Resampling.LANCZOS)
    small.quantize(_IMAGE_COLOURS, Image.Quantize.MEDIANCUT).save(IMAGES / f"{name}.png", optimize=True)
