"""numba's cache files, made so that a damaged one is compiled again.

numba has no public hook for this. It renames a file into place without syncing it, so a power cut
can leave the file cut short or full of zeros, and loading that raises or even crashes.
"""

import contextlib
import pickle
import zlib
from pathlib import Path
from typing import Any

from numba.core.caching import IndexDataCacheFile


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(4, "little")


class CheckedCacheFile(IndexDataCacheFile):
    def load(self, key: Any) -> Any:
        try:
            return super().load(key)
        except Exception:
            return None

    def save(self, key: Any, data: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk only makes the next start slow
            super().save(key, data)

    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except Exception:
            return {}

    def _dump(self, obj: Any) -> bytes:
        data = super()._dump(obj)
        return data + _checksum(data)  # pickle ignores what follows its own end

    def _load_data(self, name: str) -> Any:
        data = Path(self._data_path(name)).read_bytes()
        return pickle.loads(data) if data[-4:] == _checksum(data[:-4]) else None
