"""Reading the ring. The loop never waits for a reader; a reader finds out what it missed."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from udfc_rt.arrays import Floats, Records
from udfc_rt.kernels.pointers import barrier
from udfc_rt.kernels.records import Shared
from udfc_rt.loop.shared.header import Header


@dataclass(frozen=True)
class Samples:
    """The samples that `Experiment.read` returns.

    `t` has the shape (N,), and `s`, `r`, `w` and `tau` have the shape (N, channels).
    """

    t: Floats
    """The time of each sample, in seconds from the start."""
    s: Floats
    """The inputs, in volts."""
    r: Floats
    """The outputs less `safe_output_v`, in volts."""
    w: Floats
    """The controller's unstable variable, in volts."""
    tau: Floats
    """The delay τ, in seconds."""
    lost: int = 0
    """The number of earlier samples that were overwritten before they were read."""

    def part(self, rows: slice) -> "Samples":
        """Return the given rows."""
        return Samples(self.t[rows], self.s[rows], self.r[rows], self.w[rows], self.tau[rows])


class Batch(NamedTuple):
    ticks: Records
    values: Records
    lost: int
    dt: float

    def samples(self) -> Samples:
        s, r, w, tau = (self.values[name] for name in ("s", "r", "w", "tau"))
        return Samples(self.ticks["tick"] * self.dt, s, r, w, tau, self.lost)

    def part(self, rows: slice) -> "Batch":
        return Batch(self.ticks[rows], self.values[rows], 0, self.dt)


class RingReader:
    def __init__(self, shared: Shared) -> None:
        self.position = 0
        self._shared, self._header = shared, Header(shared.header, writable=False)

    def read(self, most: int | None = None) -> Batch:
        # The loop writes this far beyond the rows that it has published.
        ahead = max(self._header.block, 1) + self._header.unconfirmed
        kept, written = len(self._shared.ticks) - ahead, self._header.written
        start = max(self.position, written - kept)
        end = min(written, start + (most or kept))
        barrier()
        ticks, values = (
            _copy(self._shared.ticks, start, end),
            _copy(self._shared.samples, start, end),
        )
        barrier()
        # Rows that the loop reached again during the copy may be torn.
        torn = min(max(self._header.written - kept - start, 0), end - start)
        lost, self.position = start + torn - self.position, end
        return Batch(ticks[torn:], values[torn:], lost, self._header.dt)


def _copy(ring: Records, start: int, end: int) -> Records:
    first = start % len(ring)
    last = first + end - start
    words = ring.view(np.int64).reshape(len(ring), -1)  # copies far faster than records
    rows = np.concatenate([words[first:last], words[: max(last - len(ring), 0)]])
    return rows.view(ring.dtype).reshape(end - start, *ring.shape[1:])
