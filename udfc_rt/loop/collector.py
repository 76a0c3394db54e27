"""Takes samples and events from the loop, for the recording and the measurements."""

import collections
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from udfc_rt.config.derived import delay_range
from udfc_rt.config.schema import Config
from udfc_rt.control.trips import trip_message
from udfc_rt.errors import RecordingError
from udfc_rt.kernels.pointers import barrier
from udfc_rt.kernels.records import Happening, Shared, Trip
from udfc_rt.loop.history import Histogram, Tail
from udfc_rt.loop.ring import Batch, RingReader, Samples
from udfc_rt.recording.format import Event
from udfc_rt.recording.writer import Writer

_GAP_REPORT_S = 0.25
_REMEMBERED_EVENTS = 1000


class Collector:
    """One thread calls `collect` and `finish`; any thread may call `log`."""

    def __init__(
        self,
        config: Config,
        shared: Shared,
        path: Path | None,
        overwrite: bool,
        listener: Callable[[Samples], None] | None,
    ) -> None:
        self.tail = Tail(len(config.channel))
        self.before: Samples | None = None
        """The last cycles before the law first engaged."""
        self.lateness, self.busy = Histogram(), Histogram()
        self.events: collections.deque[Event] = collections.deque(maxlen=_REMEMBERED_EVENTS)
        self._listener = listener
        self.trip: str | None = None
        self.last_trip = Trip.NONE, 0
        self.failure: RecordingError | None = None
        self.next_tick = self.lost = 0
        self.writer = Writer(path, config, overwrite) if path else None
        self._names, self._shared, self._header = config.names, shared, shared.header[0]
        self._reader = RingReader(shared)
        self._unsaved: collections.deque[Event] = collections.deque()
        self._events_read, self._first_engaged = 0, -1
        self._gaps: list[tuple[int, int]] = []
        self._gaps_reported = 0.0
        self.follow_cycle(config)

    def follow_cycle(self, config: Config) -> None:
        longest = max((delay_range(config, index)[1] for index in config.controls), default=0.0)
        self.tail.set_cycle(longest * config.loop.rate_hz)

    def log(self, event: Event) -> None:
        self._unsaved.append(event)
        if event.kind != "gap":
            self.events.append(event)

    def is_informed(self) -> bool:
        """Whether `trip` is up to date."""
        return bool(self._events_read == self._header["events_written"])

    def collect(self) -> int:
        """Returns the number of rows taken."""
        batch = self._reader.read(len(self._shared.ticks) // 8)
        self._header["recorded"] = self._reader.position
        self._read_events()
        if len(batch.ticks) or batch.lost:
            self._note_gaps(batch)
        if len(batch.ticks):
            self._measure(batch)
            if self._listener:
                self._listener(batch.samples())
        if time.perf_counter() - self._gaps_reported > _GAP_REPORT_S:
            self._report_gaps()
        self._save(batch)
        if len(batch.ticks):
            self.next_tick = int(batch.ticks["tick"][-1]) + 1
        return len(batch.ticks) + batch.lost

    def finish(self, reason: str) -> None:
        self._report_gaps()
        self.log(Event(self.next_tick * float(self._header["dt"]), "stop", "loop", reason))
        self._save(self._reader.read(), last=True)

    def _read_events(self) -> None:
        events, written = self._shared.events, int(self._header["events_written"])
        barrier()
        for number in range(max(self._events_read, written - len(events)), written):
            event = events[number % len(events)]
            t = float(event["tick"] * self._header["dt"])
            if event["kind"] == Happening.TRIP:
                self.trip = trip_message(event, self._names)
                self.last_trip = Trip(event["trip"]), int(event["channel"])
                self.log(Event(t, "trip", "guard", self.trip))
            elif event["kind"] == Happening.STALL:
                detail = f"{event['value']:.3g} s missed; the law rests until it has new history"
                self.log(Event(t, "stall", "guard", detail))
            else:
                self.log(Event(t, "engage", "loop", ""))
                if self._first_engaged < 0:
                    self._first_engaged = int(event["tick"])
        self._events_read = written

    def _measure(self, batch: Batch) -> None:
        if self._header["timed"]:
            self.lateness.add(batch.ticks["lateness"])
            self.busy.add(batch.ticks["busy"])
        if self.before is None and 0 <= self._first_engaged <= batch.ticks["tick"][-1]:
            split = int(batch.ticks["tick"].searchsorted(self._first_engaged))
            self.tail.add(batch.part(slice(split)))
            self.before = self.tail.samples()
            batch = batch.part(slice(split, None))
        self.tail.add(batch)

    def _note_gaps(self, batch: Batch) -> None:
        numbers = batch.ticks["tick"]
        if batch.lost:
            self.lost += batch.lost
            detail = f"{batch.lost} samples lost: the recorder fell behind the loop"
            self.log(Event(self.next_tick * batch.dt, "gap", "recorder", detail))
        expected = self.next_tick + batch.lost
        if len(numbers) and numbers[-1] - expected >= len(numbers):
            lengths = np.diff(numbers, prepend=expected - 1) - 1
            self._gaps += [(numbers[n] - lengths[n], lengths[n]) for n in np.flatnonzero(lengths)]

    def _report_gaps(self) -> None:
        """Gaps that come close together share an event; `t` in the recording shows each one."""
        if self._gaps:
            lengths = [length for _, length in self._gaps]
            detail = f"{sum(lengths)} ticks missed in {len(lengths)} gap(s), longest {max(lengths)}"
            self.log(Event(float(self._gaps[0][0] * self._header["dt"]), "gap", "loop", detail))
            self._gaps, self._gaps_reported = [], time.perf_counter()

    def _save(self, batch: Batch, last: bool = False) -> None:
        events = [self._unsaved.popleft() for _ in range(len(self._unsaved))]
        if self.writer is None or self.failure:
            return
        try:
            self.writer.append(batch.ticks, batch.values, batch.dt, events)
            if last:
                self.writer.close()
        except RecordingError as error:
            self.failure = error
            self._header["stop"] = 1
