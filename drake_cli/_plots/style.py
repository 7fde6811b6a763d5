"""What all pictures share: type, colours, captions and scales."""

import io
import logging
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._errors import InputError
from .._storage.atomic import check_writable, replacing
from .naming import Names, plain
from .ticks import label_decades

# Where the curves coincide, each shows from under the next.
SOLVER_LINES: dict[str, dict[str, Any]] = {
    "nBE": {"color": "#1a8a3c", "linestyle": (0, (1, 1.2)), "linewidth": 2.4},
    "cBE": {"color": "#1f5fbf", "linestyle": (0, (4, 2)), "linewidth": 1.8},
    "fBE": {"color": "#d1242b", "linestyle": "-", "linewidth": 1.2},
}
OTHER_COLOURS = ("#e07b00", "#0a8f9c", "#8c5a2b", "#d6569f", "#7d8a00")  # partners and further processes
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
_LETTERS_PER_INCH = 15
_CAPTION_LINES = 3
_WORD = re.compile(r"(?:\\\$|\$[^$]*\$|\S)+")  # a formula is never broken
_SETTINGS_IN_CAPTION = ("Tmax", "fluid_w", "fluid_Teq", "fluid_TRH", "sigma_self", "sigma_self_w")


@contextmanager
def styled() -> Iterator[None]:
    """drake's style in place of the user's. A letter that the fonts lack is drawn as a box, in silence."""
    log = logging.getLogger("matplotlib.mathtext")
    was_disabled, log.disabled = log.disabled, True
    try:
        with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
            yield
    finally:
        log.disabled = was_disabled


class StyledFigure(Figure):
    """Keeps the style when a user saves it: matplotlib reads much of a style only while it renders."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with styled():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        """For a notebook, which otherwise shows only the figures of pyplot."""
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


def check_picture_path(path: Path) -> None:
    if path.suffix[1:].lower() not in _METADATA:
        raise InputError(f"{path}: the name of a picture must end in .png, .pdf or .svg.")
    check_writable(path)


def save_picture(figure: Figure, path: Path) -> None:
    kind = path.suffix[1:].lower()
    with replacing(path) as temporary:
        figure.savefig(temporary, format=kind, metadata=_METADATA[kind])


def add_caption(
    figure: Figure,
    model: str,
    names: Names,
    parameters: Mapping[str, object],
    settings: Mapping[str, object],
    *notes: str,
) -> None:
    """The point, and the settings that change the physics, above a figure that has its final size."""
    shown = {key: value for key, value in parameters.items() if key not in ("gDM", "antiparticle")}
    shown |= {key: settings[key] for key in _SETTINGS_IN_CAPTION if settings.get(key) is not None}
    items = [names(key).assignment(value) for key, value in shown.items()]
    items += [key for key in ("FullCel", "KDonly") if settings.get(key)]
    items += ["empty start"] * (settings.get("start") == "empty")
    items = [f"{plain(model)}{':' * bool(items)}", *(f"{item}," for item in items[:-1]), *items[-1:]]
    width = round(figure.get_figwidth() * _LETTERS_PER_INCH)
    lines = _wrapped(items, width)
    if len(lines) > _CAPTION_LINES:
        lines = [*lines[: _CAPTION_LINES - 1], lines[_CAPTION_LINES - 1] + " …"]
    lines += _wrapped(_WORD.findall(" ".join(notes)), width)
    figure.suptitle("\n".join(lines), fontsize=10)
    figure.set_figheight(figure.get_figheight() + 0.17 * len(lines))


def printed_length(text: str) -> int:
    """Roughly how many letters wide the text is, formulas included."""
    return len(re.sub(r"[${}^_]|\\mathrm", "", re.sub(r"\\(?!mathrm)[a-zA-Z]+", "x", text)))


def _wrapped(words: list[str], width: int) -> list[str]:
    lines: list[str] = []
    for word in words:
        if lines and printed_length(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines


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
