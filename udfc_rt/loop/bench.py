"""An experiment for measuring a rig: it plays test signals, and hands back what was seen."""

import threading
from collections.abc import Callable, Sequence

import numpy as np

from udfc_rt.arrays import Floats
from udfc_rt.config.editing import KeyPath
from udfc_rt.config.schema import Config
from udfc_rt.errors import DeviceError, Interrupted
from udfc_rt.files import PathLike
from udfc_rt.kernels.records import Trip
from udfc_rt.loop.experiment import Experiment, Status
from udfc_rt.loop.history import join
from udfc_rt.loop.plan import ticks
from udfc_rt.loop.ring import Samples

_PIECES = 16


class Bench(Experiment):
    """It keeps every sample until `forget`, so it is for runs of bounded length."""

    def __init__(
        self,
        config: Config,
        out: PathLike | None,
        overwrite: bool,
        origin: str,
        delay_rows: int = 0,
    ) -> None:
        super().__init__(config, out, overwrite=overwrite, stepped=True, origin=origin)
        self._options |= {"listener": self._keep, "delay_rows": delay_rows}
        self._lock = threading.Lock()
        self.spent_s = 0.0
        """The time asked for with `run_for`. A real rig also runs on between those calls."""
        self.forget()

    @property
    def rate_hz(self) -> float:
        return self._session.rate_hz

    @property
    def last_trip(self) -> tuple[Trip, int]:
        """Its kind and its channel."""
        return self._session.collector.last_trip

    def forget(self, average: int = 1) -> None:
        """Drop what was kept, and from now on keep the mean of each `average` ticks."""
        with self._lock:
            self._average = average
            self._kept: list[Samples] = []
            self._rest: list[Samples] = []

    def _keep(self, samples: Samples) -> None:
        with self._lock:
            if self._average > 1:
                samples = join([*self._rest, samples], samples.s.shape[1])
                whole = len(samples.t) - len(samples.t) % self._average
                self._rest = [samples.part(slice(whole, None))]
                columns = samples.t, samples.s, samples.r, samples.w, samples.tau
                blocks = (x[:whole].reshape(-1, self._average, *x.shape[1:]) for x in columns)
                t, s, r, w, tau = (block.mean(axis=1) for block in blocks)
                samples = Samples(t, s, r, w, tau)
            self._kept.append(samples)

    def since(self, start_s: float) -> Samples:
        self._session.await_tick(int(self._session.header["tick"]))
        with self._lock:
            seen = join(self._kept, len(self.config.channel))
            self._kept = [seen]
        return seen.part(slice(seen.t.searchsorted(start_s - 0.5 / self.rate_hz), None))

    def run_for(self, seconds: float, report: Callable[[float], None]) -> Status:
        """The end of the loop raises. A trip cuts it short at a set tick, so that runs repeat."""
        session = self._session
        start, count = int(session.header["tick"]), max(ticks(seconds, self.rate_hz), 1)
        for piece in range(1, _PIECES + 1):
            target = start + count * piece // _PIECES
            self.spent_s += count / _PIECES / self.rate_hz
            session.run_to(target)
            report(max(session.collector.next_tick - start, 0) / count)
            while not session.await_tick(target, timeout_s=0.1):
                report(max(session.collector.next_tick - start, 0) / count)
            status = self.status()
            if status.state == "stopped":
                break
            if status.fault or piece == _PIECES:
                return status
        summary = self.stop()
        if summary.signal:
            raise Interrupted(summary.signal)
        raise DeviceError(summary.fault or "The loop stopped early.")

    def play(self, steps: Floats, hold: int) -> float:
        """Returns the time at which it began."""
        return self._session.play(steps, hold, self._origin)

    def try_out(self, config: Config, limits_v: Sequence[float]) -> None:
        """Put a config in force, τ and latency included, and trip on any |r| over these limits."""
        given: list[KeyPath] = [("channel", index, "control", "tau") for index in config.controls]
        given += [("loop", "latency_samples"), ("loop", "extra_latency_samples")]
        self._session.apply(config, self._origin, given, np.array(limits_v))
