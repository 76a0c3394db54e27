"""Reading an HDF5 file that a run may be adding to.

HDF5 keeps parts of a file's index in memory. Mixed with newer parts they give errors, or zeros. The
file is whole between any two writes, so a read counts only if the file did not change since it was
opened; otherwise it is opened and read again.
"""

import os
from collections.abc import Callable
from typing import Any, BinaryIO, TypeVar

import h5py

T = TypeVar("T")
DAMAGE = (OSError, KeyError, RuntimeError, OverflowError)
_ATTEMPTS = 50


class SteadyFile:
    """It takes a stream, since HDF5 locks a path and refuses one that this process has open."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self._file: Any = None
        self._opened_as: tuple[int, int] | None = None

    def read(self, take: Callable[[Any], T]) -> T:
        """What `take` gets from the `h5py.File`. Keep it short, or the file will have changed."""
        for _ in range(_ATTEMPTS):
            try:
                result = take(self._current())
            except DAMAGE:
                if self._state() == self._opened_as:
                    raise
            else:
                if self._state() == self._opened_as:
                    return result
        raise BlockingIOError

    def _current(self) -> Any:
        if (state := self._state()) != self._opened_as:
            self.close()
            self._opened_as = state
            self._file = h5py.File(self._stream, "r")
        return self._file

    def _state(self) -> tuple[int, int]:
        status = os.fstat(self._stream.fileno())
        return status.st_size, status.st_mtime_ns

    def close(self) -> None:
        file, self._file = self._file, None
        if file is not None:
            file.close()
