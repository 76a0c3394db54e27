"""A plug-in device. Two clocks in software stand where your instrument's calls would be."""

import cmath
import math


class MyRig:
    clocked = True  # each read is one sample later, however long it takes
    simulated = True  # False for real equipment, which must never be paused

    def __init__(self, frequency_hz: float = 10.0) -> None:
        self.omega = 2 * math.pi * frequency_hz
        self.states = [1 + 0j, 1 + 0j]

    def open(self, rate_hz: float) -> None:
        self.dt = 1 / rate_hz

    def read(self) -> list[float]:
        return [state.real for state in self.states]

    def write(self, volts: list[float]) -> None:
        step, old = self.omega * self.dt, self.states
        turns = [cmath.exp(0.5j * step * detuning) for detuning in (1.0, 1.001)]
        halfway = [z * turn for z, turn in zip(old, turns, strict=True)]
        self.states = [
            (z + step * (z * (1 - abs(z) ** 2) + 0.005 * (other - z).real + 0.2 * r)) * turn
            for z, other, r, turn in zip(halfway, halfway[::-1], volts, turns, strict=True)
        ]

    def close(self) -> None:
        print("MyRig closed")
