"""The path that all streaming devices share, on one that lives in the test's own process."""

import numpy as np
import pytest

import udfc_rt
from tests.nearby import PERIOD_TICKS, nearby
from tests.support import SAFE
from udfc_drivers.streaming.clock import StreamClock
from udfc_drivers.streaming.device import StreamingDevice

CONTROL = {"k11": 1, "kappa": 0.1, "tau": 0.44}
BLOCK, QUEUED = 16, 40


class Blocks(StreamingDevice):
    """The sines of `Nearby`. `played` has each tick's outputs, unless they came too late."""

    def __init__(self, late_at=None, nan_at=None, fails_at=None):
        super().__init__(2, BLOCK, QUEUED)
        self.late_at, self.nan_at, self.fails_at = late_at, nan_at, fails_at
        self.tick, self.lost, self.played = -BLOCK, 0, {}

    def open(self, rate_hz):
        pass

    def receive(self, block):
        lost, self.lost = self.lost, 0
        self.tick += BLOCK + lost
        if self.tick == self.fails_at:
            raise OSError("cable pulled")
        ticks = self.tick + np.arange(BLOCK)
        block[:] = np.sin(2 * np.pi * ticks[:, None] / PERIOD_TICKS + [0, 1])
        block[ticks == self.nan_at] = np.nan
        return lost

    def send(self, block):
        if self.tick == self.late_at:
            self.lost = 30
        else:
            self.played |= dict(enumerate(block.tolist(), self.tick))
        return not self.lost

    def close(self):
        pass


def run(device=None):
    with nearby(CONTROL, device=device, engage_at_s=0, duration_s=5) as (config, device):
        summary = udfc_rt.run(config, "out.h5", overwrite=True)
    return summary, udfc_rt.load("out.h5"), device


def test_blocks_give_what_single_samples_give_and_safe_outputs_follow_the_last():
    singly, played = run()[2].outputs, run(Blocks())[2].played
    assert np.ptp(list(singly.values())) > 0.05
    np.testing.assert_allclose([played[n] for n in range(500)], list(singly.values()), atol=1e-12)
    assert len(played) > 500 + QUEUED
    assert all(played[n] == [SAFE, SAFE] for n in range(500, len(played)))


def test_a_block_that_was_too_late_is_a_gap_that_is_ridden_out_and_not_recorded():
    summary, recording, device = run(Blocks(late_at=160))
    assert (summary.fault, summary.stalls, summary.missed_ticks) == (None, 1, BLOCK + 30)
    ticks = np.rint(100 * recording.t).astype(int)
    np.testing.assert_allclose([device.played[n] for n in ticks], recording.r + SAFE, atol=1e-12)
    assert np.ptp(recording.r[-PERIOD_TICKS:]) > 0.05
    assert [e.detail for e in recording.events if e.kind == "gap"] == [
        "46 ticks missed in 1 gap(s), longest 46"
    ]


def test_a_trip_in_the_middle_of_a_block_is_safe_from_that_sample_on():
    summary, _, device = run(Blocks(nan_at=165))
    assert "not a finite voltage" in summary.fault
    assert device.played[164] != [SAFE, SAFE]
    assert all(device.played[n] == [SAFE, SAFE] for n in range(165, len(device.played)))


def test_an_error_in_a_stream_is_a_fault_with_a_whole_recording():
    summary, recording, _ = run(Blocks(fails_at=160))
    assert "cable pulled" in summary.fault
    assert (len(recording.t), recording.complete) == (160, True)


def test_the_length_of_a_gap_is_not_misjudged_by_blocks_that_came_late():
    clock = StreamClock(1000, 10)
    for now_s in (0.0, 0.01, 0.045, 0.046, 0.047):
        assert clock.arrived(now_s, after_gap=False) == 0
    assert clock.arrived(0.15, after_gap=True) == pytest.approx(100, abs=1)
