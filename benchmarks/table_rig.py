"""A plug-in device that costs next to nothing, so that what is timed is the loop's overhead."""

import itertools
import math


class Rig:
    clocked = False

    def open(self, rate_hz: float) -> None:
        turns = (2 * math.pi * n / 2000 for n in range(2000))
        self.samples = itertools.cycle([(math.sin(x), math.cos(x)) for x in turns])

    def read(self) -> tuple[float, float]:
        return next(self.samples)

    def write(self, volts: list[float]) -> None:
        self.volts = volts

    def close(self) -> None:
        del self.samples


class FlatOut(Rig):
    clocked = simulated = True
