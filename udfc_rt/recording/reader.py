"""Opening a recording, whole or in blocks."""

import bisect
import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py

from udfc_rt.arrays import Floats
from udfc_rt.errors import InputError
from udfc_rt.files import PathLike, require_file
from udfc_rt.recording.format import FORMAT_NAME, FORMAT_VERSION, SIGNALS, TIMING, Event

_LOAD_LIMIT_BYTES = 8 << 30
_BLOCK_VALUES = 1 << 20
_BLOCK_EVENTS = 4096  # each takes a kilobyte until it is decoded


@dataclass(frozen=True)
class Recording:
    """What `load` returns. `t` has one value a row, and `s`, `r`, `w` and `tau` one a channel."""

    t: Floats
    s: Floats
    r: Floats
    w: Floats
    tau: Floats
    lateness: Floats
    busy: Floats
    names: list[str]
    events: list[Event]
    rate_hz: float
    """The loop's rate, before any decimation."""
    config: str
    """The config that the run started with, as TOML."""
    complete: bool
    """False if the run crashed, or is still going."""


class RecordingFile:
    """An open recording, for reading in parts."""

    def __init__(self, file: Any, path: Path) -> None:
        if file.attrs.get("format") != FORMAT_NAME:
            raise InputError(f"{path} is HDF5, but not a udfc-rt recording. Check the path.")
        if file.attrs["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {file.attrs['format_version']}, and this udfc-rt "
                f"reads up to {FORMAT_VERSION}. Upgrade udfc-rt."
            )
        self.file, self.path = file, path
        self.rows = min(int(file.attrs["rows"]), *(len(file[name]) for name in ("t", *SIGNALS)))
        self.names: list[str] = file["channels"].asstr()[:].tolist()
        log = file["events"]
        events = [
            Event(float(t), *(text.decode(errors="replace") for text in texts))
            for start in range(0, len(log), _BLOCK_EVENTS)
            for t, *texts in log[start : start + _BLOCK_EVENTS].tolist()
        ]
        self.events = sorted((event for event in events if event.kind), key=lambda event: event.t)

    def read(self, rows: slice = slice(None)) -> Recording:
        rows, attrs = slice(*rows.indices(self.rows)), self.file.attrs
        return Recording(
            **{name: self.file[name][rows] for name in ("t", *SIGNALS, *TIMING)},
            names=self.names,
            events=self.events,
            rate_hz=float(attrs["rate_hz"]),
            config=str(attrs["config"]),
            complete=bool(attrs["complete"]),
        )

    def row_at(self, t: float) -> int:
        """The first row at or after a time."""
        return bisect.bisect_left(self.file["t"], t, 0, self.rows)

    def blocks(self, overlap: int = 0) -> Iterator[tuple[Recording, float]]:
        """Parts of a few megabytes, each with the share of the file that has been read."""
        length = max(_BLOCK_VALUES // len(self.names), 8 * overlap, 1)
        for start in range(0, self.rows, length):
            end = min(start + length, self.rows)
            yield self.read(slice(max(start - overlap, 0), end)), end / self.rows


@contextlib.contextmanager
def open_recording(path: PathLike) -> Iterator[RecordingFile]:
    path = Path(path)
    require_file(path)
    if not h5py.is_hdf5(path):
        raise InputError(f"{path} is not an HDF5 file. Give a .h5 file that udfc recorded.")
    try:
        # Given a path, HDF5 would lock the file, and refuse one that this process has open already.
        with path.open("rb") as stream, h5py.File(stream, "r") as file:
            yield RecordingFile(file, path)
    except (OSError, KeyError, RuntimeError, OverflowError) as error:
        raise InputError(f"{path} is damaged or cut short ({error}). Copy it again.") from error


def load(path: PathLike, start_s: float | None = None, end_s: float | None = None) -> Recording:
    """Read a recording, from a crashed run too: all of it, or the times start_s ≤ t < end_s."""
    with open_recording(path) as source:
        first = 0 if start_s is None else source.row_at(start_s)
        last = source.rows if end_s is None else source.row_at(end_s)
        size = (last - first) * (16 + 32 * len(source.names))
        if size > _LOAD_LIMIT_BYTES:
            raise InputError(
                f"{path} holds {size / 2**30:.0f} GiB, over the limit of 8 GiB for one load. "
                "Load a part of it with start_s and end_s."
            )
        return source.read(slice(first, last))
