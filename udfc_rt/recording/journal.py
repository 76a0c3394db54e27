"""A file for HDF5 to write into, which reaches the disk only in whole, ordered steps.

HDF5 can leave a file unreadable if it is killed, or meets a full disk, in the middle of a flush.
Here it writes to memory. `commit` first adds the new end of the file, which nothing refers to yet
and which is the only step that needs space, and then overwrites the old parts.
"""

import io
import os
import shutil
from pathlib import Path
from typing import Any


class Journal(io.RawIOBase):
    def __init__(self, path: Path, mode: str) -> None:
        self._file = path.open(mode, buffering=0)
        self._committed = self._size = self._file.seek(0, os.SEEK_END)
        self._position = 0
        self._growth = bytearray()
        self._overwrites: list[tuple[int, bytes]] = []

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def tell(self) -> int:
        return self._position

    def truncate(self, size: int | None = None) -> int:
        self._size = max(self._size, size or 0)
        return self._size

    def write(self, data: Any) -> int:
        data, start = memoryview(data).cast("B"), self._position
        old = min(max(self._committed - start, 0), len(data))
        if old:
            self._overwrites.append((start, bytes(data[:old])))
        if old < len(data):
            offset = start + old - self._committed
            self._growth += bytes(max(offset - len(self._growth), 0))
            self._growth[offset : offset + len(data) - old] = data[old:]
        self._position += len(data)
        self._size = max(self._size, self._position)
        return len(data)

    def readinto(self, buffer: Any) -> int:
        target, start = memoryview(buffer).cast("B"), self._position
        self._file.seek(start)
        target[:] = self._file.read(len(target)).ljust(len(target), b"\0")
        pending: list[tuple[int, Any]] = [*self._overwrites, (self._committed, self._growth)]
        for offset, data in pending:
            low, high = max(start, offset), min(start + len(target), offset + len(data))
            if low < high:
                target[low - start : high - start] = data[low - offset : high - offset]
        self._position += len(target)
        return len(target)

    def commit(self) -> None:
        """If this raises for lack of space, the file is as the previous commit left it."""
        self._growth += bytes(self._size - self._committed - len(self._growth))
        try:
            self._put(self._committed, self._growth)
        except OSError:
            self._file.truncate(self._committed)
            raise
        # The superblock says how long the file is, so it goes before whatever points past the end.
        for offset, data in sorted(self._overwrites, key=lambda overwrite: overwrite[0] != 0):
            self._put(offset, data)
        self._committed, self._growth, self._overwrites = self._size, bytearray(), []

    def fileno(self) -> int:
        return self._file.fileno()

    def is_intact(self) -> bool:
        """Whether the file still ends where the last commit left it."""
        return self._file.seek(0, os.SEEK_END) == self._committed

    def copy_to(self, path: Path) -> None:
        """Copy what is committed to a new file. This works even if ours has been deleted."""
        self._file.seek(0)
        copy = path.open("xb")
        try:
            with copy:
                shutil.copyfileobj(self._file, copy)
        except OSError:
            path.unlink(missing_ok=True)
            raise

    def _put(self, offset: int, data: bytes | bytearray) -> None:
        self._file.seek(offset)
        rest = memoryview(data)
        while rest:
            rest = rest[self._file.write(rest) :]

    def close(self) -> None:
        """Drops whatever was not committed."""
        if hasattr(self, "_file"):
            self._file.close()
        super().close()
