"""The file format, described in docs/recordings.md."""

from typing import NamedTuple

import h5py
import numpy as np

FORMAT_NAME = "udfc-rt recording"
FORMAT_VERSION = 1

SIGNALS = {"s": "V", "r": "V", "w": "V", "tau": "s"}
TIMING = ("lateness", "busy")

LONGEST_DETAIL = 984  # bytes
# Fixed lengths keep the log out of HDF5's shared heap, which is rewritten in place.
EVENT = np.dtype(
    [
        ("t", np.float64),
        ("kind", h5py.string_dtype("utf-8", 16)),
        ("origin", h5py.string_dtype("utf-8", 16)),
        ("detail", h5py.string_dtype("utf-8", LONGEST_DETAIL)),
    ]
)


class Event(NamedTuple):
    """One entry of a run's event log."""

    t: float
    """The loop's time, in seconds."""
    kind: str
    """What happened, such as `"engage"`, `"change"`, `"trip"`, `"gap"` or `"note"`."""
    origin: str
    """Who caused it, such as `"script"`, `"guard"` or `"loop"`."""
    detail: str
    """The details in words. It may be empty."""
