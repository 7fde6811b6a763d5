"""A guard for the global heap, where HDF5 keeps strings.

Neither the heap nor a dataset's references into it have a checksum. On a damaged heap the HDF5 library can
loop for ever, beyond the reach of Ctrl-C. The HDF5 File Format Specification gives the layout.
"""

import io
import os
import struct
from typing import Any

import h5py

_SIGNATURE = b"GCOL\x01"
_HEAP_HEADER = struct.Struct("<5s3xQ")  # the signature, and the size of the whole heap
_OBJECT_HEADER = struct.Struct("<H6xQ")  # an object's index and size
_REFERENCE = struct.Struct("<IQI")  # a string's length, the address of its heap, and its index there
_FREE_SPACE = 0  # the index of the last object, whose size includes its header
_ALIGNMENT = 8


class GuardedFile(io.FileIO):
    """A file for h5py to read, which raises `ValueError` in place of handing over a damaged heap."""

    def __init__(self, path: str) -> None:
        super().__init__(path)
        self._size = os.fstat(self.fileno()).st_size
        self._heaps: dict[int, dict[int, int]] = {}

    def readinto(self, buffer: Any) -> int:
        start = self.tell()
        count = super().readinto(buffer) or 0
        if bytes(memoryview(buffer)[: min(count, len(_SIGNATURE))]) == _SIGNATURE:
            self._string_lengths(start)
            self.seek(start + count)
        return count

    def check_references(self, name: str, item: Any) -> None:
        """HDF5 follows a dataset's references unchecked: it may crash, or fill 4 GiB for each string."""
        is_text = isinstance(item, h5py.Dataset) and h5py.check_vlen_dtype(item.dtype) in (str, bytes)
        if not is_text or (offset := item.id.get_offset()) is None:
            return
        references = self._bytes_at(offset, item.size * _REFERENCE.size)
        for length, heap, index in _REFERENCE.iter_unpack(references):
            if length != (self._string_lengths(heap).get(index) if heap else 0):
                raise ValueError(f"a string of /{name} is lost")

    def _string_lengths(self, start: int) -> dict[int, int]:
        """By index, for the heap that begins at this byte."""
        if start not in self._heaps:
            signature, size = _HEAP_HEADER.unpack(self._bytes_at(start, _HEAP_HEADER.size))
            lengths = _object_sizes(self._bytes_at(start, size)) if signature == _SIGNATURE else None
            if lengths is None:
                raise ValueError(f"the strings from byte {start} on are garbled")
            self._heaps[start] = lengths
        return self._heaps[start]

    def _bytes_at(self, start: int, count: int) -> bytes:
        if start + count > self._size:
            raise ValueError("it refers to strings beyond its end")
        self.seek(start)
        return self.read(count)


def _object_sizes(heap: bytes) -> dict[int, int] | None:
    """None unless the objects follow one another, with rising indices, to the very end of the heap."""
    sizes: dict[int, int] = {}
    position, last_index = _HEAP_HEADER.size, 0
    while len(heap) - position >= _OBJECT_HEADER.size:
        index, size = _OBJECT_HEADER.unpack_from(heap, position)
        if index == _FREE_SPACE:
            return sizes if position + size == len(heap) else None
        if index <= last_index:
            return None
        position += _OBJECT_HEADER.size + size + -size % _ALIGNMENT
        sizes[index], last_index = size, index
    return sizes if position <= len(heap) else None
