r"""Any Python string as one that HDF5 and TOML can hold, and back.

They hold neither NUL nor a surrogate, which is how Python gives a byte of a file's name that is not UTF-8.
Those are written as \u0000 or \udce9. A backslash is written as \u005c only where it would pass for such an
escape, so ordinary text is stored as it is.
"""

import re
from collections.abc import Callable, Mapping
from typing import Any

_CODE = "u(0000|005c|d[89a-f][0-9a-f]{2})"
_UNSTORABLE = re.compile(rf"[\0\ud800-\udfff]|\\(?={_CODE})")
_ESCAPE = re.compile(rf"\\{_CODE}")


def storable(value: Any) -> Any:
    """The string, or the list or dictionary of them, with escapes. Other values stay as they are."""
    return _in_each_string(value, _UNSTORABLE, lambda found: f"\\u{ord(found[0]):04x}")


def restored(value: Any) -> Any:
    """What `storable` was given."""
    return _in_each_string(value, _ESCAPE, lambda found: chr(int(found[1], 16)))


def _in_each_string(value: Any, pattern: re.Pattern[str], replacement: Callable[[re.Match[str]], str]) -> Any:
    def converted(item: Any) -> Any:
        if isinstance(item, Mapping):
            return {converted(key): converted(entry) for key, entry in item.items()}
        if isinstance(item, list | tuple):
            return [converted(entry) for entry in item]
        return pattern.sub(replacement, item) if isinstance(item, str) else item

    return converted(value)
