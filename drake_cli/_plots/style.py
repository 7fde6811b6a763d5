"""What all pictures share: type, colours, captions and scales."""

import textwrap
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from .._errors import InputError
from .._storage.atomic import check_writable, replacing

# Where the curves coincide, each shows from under the next.
SOLVER_LINES: dict[str, dict[str, Any]] = {
    "nBE": {"color": "#1a8a3c", "linestyle": (0, (1, 1.2)), "linewidth": 2.4},
    "cBE": {"color": "#1f5fbf", "linestyle": (0, (4, 2)), "linewidth": 1.8},
    "fBE": {"color": "#d1242b", "linestyle": "-", "linewidth": 1.2},
}
GUIDE: dict[str, Any] = {"color": "0.55", "linewidth": 0.8, "zorder": 1.5}

# Without a date, the same result gives the same file.
_METADATA: dict[str, dict[str, Any]] = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}
_STYLE = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "font.size": 11,
    "mathtext.fontset": "stix",
    "axes.formatter.limits": (-3, 4),
    "axes.formatter.use_mathtext": True,
    "axes.formatter.useoffset": False,
    "axes.titlesize": 10,
    "figure.constrained_layout.w_pad": 0.07,
    "legend.fontsize": 9.5,
    "legend.frameon": False,
    "legend.handlelength": 2.4,
    "legend.labelspacing": 0.3,
    "pdf.fonttype": 42,  # journals refuse Type 3
    "savefig.dpi": 300,
    "svg.hashsalt": "drake",
    "xtick.direction": "in",
    "xtick.top": True,
    "ytick.direction": "in",
    "ytick.right": True,
}
_LETTERS_PER_INCH = 14
_CAPTION_LINES = 3
_TIMES, _RAISED = "\N{MULTIPLICATION SIGN}", str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@contextmanager
def drawing(path: Path) -> Iterator[Figure]:
    """An empty figure, which is saved when the block ends."""
    kind = path.suffix[1:].lower()
    if kind not in _METADATA:
        raise InputError(f"{path}: the name of a picture must end in .png, .pdf or .svg.")
    check_writable(path)
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(layout="constrained")
        yield figure
        with replacing(path) as temporary:
            figure.savefig(temporary, format=kind, metadata=_METADATA[kind])


def plain(text: str, limit: int = 40) -> str:
    """A user's text, which is never read as mathematics."""
    text = "".join(c if c.isprintable() else " " for c in text[: limit + 1])
    return (text if len(text) <= limit else text[: limit - 1] + "…").replace("$", r"\$")


def value_text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, float):
        return plain(str(value))
    mantissa, _, exponent = f"{value:.6g}".partition("e")
    text = f"{mantissa}{_TIMES}10{str(int(exponent)).translate(_RAISED)}" if exponent else mantissa
    return text.removeprefix(f"1{_TIMES}").replace("-", "\N{MINUS SIGN}")


def assignment(key: str, value: object, unit: str = "") -> str:
    return f"{plain(key)} = {value_text(value)} {plain(unit)}".strip()


def add_caption(
    figure: Figure, model: str, parameters: Mapping[str, object], settings: Mapping[str, object], *notes: str
) -> None:
    """The point, and the settings that change the physics, above a figure that has its final size."""
    shown = {key: value for key, value in parameters.items() if key not in ("gDM", "antiparticle")}
    items = [assignment(key, value, "GeV" if key == "mDM" else "") for key, value in shown.items()]
    items += [key for key in ("FullCel", "KDonly") if settings.get(key)]
    unbroken = ", ".join(item.replace(" ", "\N{NO-BREAK SPACE}") for item in items)
    width = round(figure.get_figwidth() * _LETTERS_PER_INCH)
    title = f"{plain(model)}: {unbroken}".removesuffix(": ")
    lines = textwrap.wrap(title, width, max_lines=_CAPTION_LINES, placeholder=" …", break_long_words=False)
    lines += textwrap.wrap(" ".join(notes), width, break_long_words=False)
    figure.suptitle("\n".join(lines), fontsize=10)
    figure.set_figheight(figure.get_figheight() + 0.17 * len(lines))


def frame_y(axes: Axes, low: float, high: float, margin: float = 0.08) -> None:
    """Limits around the values: logarithmic for a wide range, and never so narrow as to magnify noise."""
    if low > 0 and high > 6 * low:
        room = (high / low) ** margin
        axes.set_ylim(low / room, high * room)
        axes.set_yscale("log")
        label_decades(axes.yaxis)
    else:
        room = max((high - low) * margin, 0.02 * abs(high) - (high - low) / 2) or 1
        axes.set_ylim(low - room, high + room)


def label_decades(axis: Axis) -> None:
    """A short logarithmic axis gets labels at 2 and 5 too."""
    low, high = axis.get_view_interval()
    axis.set_minor_formatter(NullFormatter())
    if high < 150 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 4 * low else (1, 1.5, 2, 3, 4, 5, 6, 8)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: number_text(value)))


def number_text(value: float) -> str:
    if value == 0 or 1e-3 <= abs(value) < 1e4:
        return f"${value:.6g}$"
    mantissa, exponent = f"{value:.5e}".split("e")
    factor = {1.0: "", -1.0: "-"}.get(float(mantissa), rf"{float(mantissa):g}{{\times}}")
    return f"${factor}10^{{{int(exponent)}}}$"
