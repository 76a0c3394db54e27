"""Only a device that says that it is a simulation is kept waiting with an output on."""

import time

import numpy as np
import pytest

import udfc_rt
from tests.support import SAFE, assert_left_safe, calls, eventually, last_write, sines
from udfc_rt import Experiment
from udfc_rt.recording.writer import Writer


def assert_not_held(log):
    count = len(calls(log))
    eventually(lambda: last_write(log) == [SAFE] * 2 or len(calls(log)) > count + 100, 20)


def test_tuning_never_holds_a_probe_on_an_instrument_that_opens_with_a_backlog(log):
    config = sines(period=0.05, rate_hz=1000, rig="Instrument", backlog_s=3, log=str(log))
    looks = []

    def think(label, fraction):
        if label == "Probing" and fraction:
            time.sleep(0.1)
            looks.append(assert_not_held(log))
        if len(looks) == 8:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        udfc_rt.tune(config, progress=think)
    assert np.ptp(assert_left_safe(log)) > 0


def test_an_instrument_with_a_backlog_is_taken_for_real_once_it_keeps_time(log):
    config = sines(period=0.2, rate_hz=500, rig="Instrument", backlog_s=3, block=100, log=str(log))
    with Experiment(config, stepped=True) as experiment:
        experiment.wait(1)
        assert_not_held(log)

        def runs_on():
            t = experiment.wait(2).t
            time.sleep(0.5)
            return experiment.status().t > t + 0.1

        eventually(runs_on)
        with pytest.raises(udfc_rt.InputError, match="in use"):
            Experiment(config).start()


def test_a_declared_simulation_stops_on_the_tick_with_its_output_on(log):
    with Experiment(sines(log=str(log), simulated=True), stepped=True) as experiment:
        assert experiment.status().t == 0
        assert [experiment.wait(seconds).t for seconds in (3, 0.01)] == pytest.approx([3, 3.01])
        time.sleep(0.1)
        assert len(calls(log)) == 1 + 301
        assert last_write(log) != [SAFE] * 2


def test_an_undeclared_simulation_steps_too_but_rests_its_outputs_to_pause(log):
    config = sines(log=str(log), slow_until=100)
    with Experiment(config, stepped=True) as experiment:
        start = experiment.wait(20).t
        experiment.read()
        for step in (1, 2):
            assert experiment.wait(5).t == pytest.approx(start + 5 * step)
            time.sleep(0.1)
            assert experiment.status().t == pytest.approx(start + 5 * step)
            assert last_write(log) == [SAFE] * 2
            assert np.flatnonzero(experiment.read().r[:, 0] == 0).tolist() == [499]
        # Short steps would leave the law no tick to act in, so they run over.
        for _ in range(100):
            experiment.wait(0.01)
        assert np.mean(experiment.read().r[:, 0] == 0) < 0.02
        with Experiment(config) as copy:
            assert copy.wait(1).fault is None


def test_an_undeclared_simulation_loses_no_sample_to_a_slow_recorder(monkeypatch):
    append = Writer.append
    monkeypatch.setattr("udfc_rt.loop.shared.plan._RING_SECONDS", 0)
    monkeypatch.setattr("udfc_rt.loop.shared.plan._RING_BYTES", (1 << 19, 1 << 19))
    monkeypatch.setattr(Writer, "append", lambda *given: (time.sleep(0.03), append(*given)))
    summary = udfc_rt.run(sines(), "out.h5", duration_s=300)
    assert (summary.fault, summary.lost_samples) == (None, 0)
    assert udfc_rt.load("out.h5").t == pytest.approx(np.arange(30_000) / 100)
