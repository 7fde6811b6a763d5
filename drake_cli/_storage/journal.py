"""The log beside a running scan's file. It takes each point as it is finished, and its lock keeps others out.

A line is a checksum and a JSON entry. The checksum covers the scan's identity too, so a line that was cut
short, or that belongs to another scan, is passed over, and its point is computed again.
"""

import errno
import json
import os
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._errors import InputError

_SYNC_SECONDS = 1.0


def journal_path(scan_path: Path) -> Path:
    real = Path(os.path.realpath(scan_path))
    return real.with_name(real.name + ".journal")


def read_entries(lines: Iterable[bytes], identity: str) -> Iterator[Any]:
    for line in lines:
        entry = line[9:].removesuffix(b"\n")
        if line[:9] == _checksum(entry, identity):
            yield json.loads(entry)


def _checksum(entry: bytes, identity: str) -> bytes:
    return b"%08x " % zlib.crc32(identity.encode() + entry)


class Journal:
    """Holds the lock from its creation until `close`. The system releases it if the process is killed.

    Set `spent` once the scan's file holds every entry, and `close` removes the journal.
    """

    def __init__(self, scan_path: Path) -> None:
        import fcntl  # reading a scan needs no lock, and works on Windows too

        self.path, self.spent, self.notices = journal_path(scan_path), False, list[str]()
        self._synced = time.monotonic()
        while True:
            try:
                self.path.parent.mkdir(parents=True, exist_ok=True)
                self._file = open(self.path, "ab", buffering=0)  # noqa: SIM115
            except OSError as error:
                raise InputError(f"{self.path}: cannot be written: {error.strerror}.") from None
            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                if error.errno in (errno.EAGAIN, errno.EACCES):
                    self._file.close()
                    raise InputError(
                        f"{scan_path}: another scan is writing this file. Wait for it, or use another name."
                    ) from None
                self.notices.append(
                    f"{self.path.parent} offers no file locks: see that only one scan writes {scan_path}."
                )
            with suppress(FileNotFoundError):  # the last holder may have removed the file that we opened
                if os.path.samestat(os.fstat(self._file.fileno()), self.path.stat()):
                    return
            self._file.close()

    @property
    def is_empty(self) -> bool:
        return not os.fstat(self._file.fileno()).st_size

    def append(self, entry: object, identity: str) -> None:
        """On return the entry survives the death of this process."""
        text = json.dumps(entry, separators=(",", ":")).encode()
        line = b"\n" + _checksum(text, identity) + text  # the newline comes first, to end a torn line
        try:
            while line:
                line = line[self._file.write(line) :]
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            raise InputError(
                f"{self.path}: cannot be written: {error.strerror}. The finished points are kept: "
                "make room, and repeat the command to resume."
            ) from None

    def close(self) -> None:
        with self._file:
            if self.spent or self.is_empty:
                self.path.unlink(missing_ok=True)
