import json

import pytest

from tests.support import SAFE, assert_left_safe, sines, udfc, write_config
from udfc_rt.loop.owner.history import Percentiles
from udfc_rt.rig_check.report import judge
from udfc_rt.rig_check.timing import Timing


def timing(rate_hz, missed=0, stall=1e-5):
    times = Percentiles(1e-6, 2e-6, 3e-6, stall)
    return Timing(rate_hz, 10_000, missed, times, times, stall, [], [], [], [])


def test_the_verdict_follows_the_fastest_rate_held_and_the_longest_stall():
    report = judge([timing(1e3), timing(1e4), timing(1e5, missed=50)], None, None)
    assert (report.max_rate_hz, report.max_frequency_hz) == (1e4, 200)
    report = judge([timing(1e3, stall=5e-3), timing(1e4)], None, None)
    assert report.max_frequency_hz == pytest.approx(25)
    assert "Stalls of the computer limit that frequency" in str(report)
    assert "rtprio" in str(report)


def test_a_device_is_timed_without_being_driven(log, tmp_path):
    config = sines(period=0.02, rate_hz=1000, log=str(log), clocked=False, pause=0.003)
    path = write_config(tmp_path / "rig.toml", config)
    report = json.loads(udfc("check", path, "--seconds", 0.3, "--json").stdout)
    assert report["device"]["busy_s"]["median"] >= 0.003
    assert report["max_rate_hz"] < 333
    assert any("Lower loop.rate_hz" in line for line in report["advice"])
    assert {volts for write in assert_left_safe(log) for volts in write} == {SAFE}
