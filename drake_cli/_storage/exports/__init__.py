"""Results in the forms that other programs read. An export is planned whole before a file is written."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TextIO

from ..atomic import check_writable, replacing

Content = bytes | Callable[[TextIO], object]


@dataclass(frozen=True)
class Export:
    """`lines` go to standard output, and `warnings` and `notices` to standard error."""

    files: dict[Path, Content]
    lines: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    def write(self) -> None:
        for path in self.files:
            check_writable(path)
        for path, content in self.files.items():
            with replacing(path) as temporary:
                if isinstance(content, bytes):
                    temporary.write_bytes(content)
                else:
                    with temporary.open("w", encoding="utf-8", newline="") as stream:
                        content(stream)
