"""A recording, open for browsing."""

import math
import tomllib
from pathlib import Path

from udfc_gui.live import Snapshot
from udfc_gui.traces import SHOWN_PERIODS, make_scope, thinned
from udfc_rt.progress import Progress
from udfc_rt.recording.overview import survey
from udfc_rt.recording.reader import open_recording


class Browser:
    def __init__(self, path: Path, progress: Progress) -> None:
        self.path = path
        with open_recording(path) as source:
            self._overview, self._events = thinned(survey(source, progress)), source.events
            self.names, last = source.names, source.read(slice(-1, None))
        self.end = float(last.t.max(initial=0.0))
        # Read as plain TOML, because the files that the config names may be on another computer.
        self.limits = [
            [
                volts - channel.get("safe_output_v", 0.0)
                for volts in channel.get("output_limits_v", ())
            ]
            for channel in tomllib.loads(last.config)["channel"]
        ]

    def frame_at(self, t: float) -> Snapshot:
        period = self._overview.period
        with open_recording(self.path) as source:
            first = max(source.row_at(t) - 1000, 0)
            if not math.isnan(period):
                first = source.row_at(t - SHOWN_PERIODS * period)
                t = max(t, SHOWN_PERIODS * period)
            part = source.read(slice(first, max(source.row_at(t) + 1, 100)))
        scope = make_scope(part.t, part.s, part.r, period, triggered=False)
        return Snapshot(scope, self._overview, self._events)
