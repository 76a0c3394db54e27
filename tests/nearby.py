"""A kind of device that runs in the test's own process, where the test can steer and read it."""

import contextlib
import math
from unittest import mock

import udfc_rt
from tests.support import LIMITS, SAFE
from udfc_rt.config.reading import device_kinds

PERIOD_TICKS = 40


class Nearby:
    """Two sines that ignore the outputs. `inputs` and `outputs` hold what passed, by tick."""

    clocked = True

    def __init__(self):
        self.inputs, self.outputs, self.calls = {}, {}, []
        self.tick, self.missed_samples = -1, 0
        self.gap, self.reading, self.errors = 0, None, {}

    def open(self, rate_hz):
        self.calls.append("open")

    def read(self):
        self.fail("read")
        self.missed_samples, self.gap = self.gap, 0
        self.tick += 1 + self.missed_samples
        values = [math.sin(2 * math.pi * self.tick / PERIOD_TICKS + shift) for shift in (0, 1)]
        if self.reading is not None:
            values[0], self.reading = self.reading, None
        self.inputs[self.tick] = values
        return values

    def write(self, volts):
        self.fail("write")
        self.outputs.setdefault(self.tick, volts)
        self.calls.append(volts)

    def close(self):
        self.calls.append("close")

    def fail(self, method):
        if method in self.errors:
            raise self.errors.pop(method)


@contextlib.contextmanager
def nearby(control, rate_hz=100, device=None, varies=False, **loop):
    """Yields a config and its device."""
    device = device or Nearby()

    class Kind(udfc_rt.DeviceSettings):
        simulated, round_trip_varies = True, varies

        def build(self, config):
            return device

        def needs_process(self):
            return False

    channel = {"output_limits_v": LIMITS, "safe_output_v": SAFE, "control": control}
    tables = {"loop": {"rate_hz": rate_hz, **loop}, "device": {"kind": "nearby"}}
    with mock.patch.dict(device_kinds(), nearby=lambda: Kind):
        yield udfc_rt.load_config(tables | {"channel": [channel] * 2}), device
