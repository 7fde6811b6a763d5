"""The one place where a user's file becomes text."""

import codecs
import re
import stat
from pathlib import Path

from .._errors import InputError

MAX_BYTES = 16 * 2**20
UNDECODED = "\N{REPLACEMENT CHARACTER}"

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1a\x1c-\x1f]")
_DOS_END_OF_FILE = "\x1a"


def read_text(path: Path, limit: int = MAX_BYTES) -> str:
    """The text of a file of at most `limit` bytes, with newlines as "\\n".

    No code page is guessed. A byte that is not UTF-8 becomes `UNDECODED`, which is harmless in a
    comment; `require_decoded` refuses it anywhere else.
    """
    text = _decode(_read_bytes(path, limit))
    if text is None or _CONTROL.search(text := text.rstrip(_DOS_END_OF_FILE)):
        raise InputError(f"{path}: not a text file, or a damaged one. Save it as plain text in UTF-8.")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def require_decoded(text: str, where: str) -> None:
    """Refuse a name or value whose meaning depends on an unknown code page."""
    if UNDECODED in text:
        raise InputError(
            f"{where}: a character outside a comment is not UTF-8, and the file does not say which "
            "code page it uses. Save the file as UTF-8."
        )


def _read_bytes(path: Path, limit: int) -> bytes:
    try:
        mode = path.stat().st_mode
        if not stat.S_ISREG(mode):  # opening a pipe would wait for ever
            kind = "a directory" if stat.S_ISDIR(mode) else "a pipe or device"
            raise InputError(f"{path}: expected a regular file, but this is {kind}.")
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}.") from None
    if len(data) > limit:
        size = f"{limit // 2**20} MiB" if limit and limit % 2**20 == 0 else f"{limit} bytes"
        raise InputError(f"{path}: larger than the limit of {size}. Is it the right file?")
    return data


def _decode(data: bytes) -> str | None:
    marked = [encoding for mark, encoding in _MARKS.items() if data.startswith(mark)]
    if not marked and b"\0" not in data:
        return data.decode("utf-8", errors="replace")
    readings = []
    for encoding in marked[:1] or _MARKS.values():
        try:
            readings.append(data.decode(encoding))
        except UnicodeDecodeError:
            continue
    # Input files are mostly ASCII, and the wrong width or byte order gives none.
    best = max(readings, key=_printable_ascii, default=None)
    return best if best and (marked or 4 * _printable_ascii(best) > len(best)) else None


def _printable_ascii(text: str) -> int:
    return len(text.encode("ascii", errors="ignore").replace(b"\0", b""))
