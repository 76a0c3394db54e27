import numpy as np
import pytest

import udfc_rt
from tests.support import SAFE, assert_left_safe, calls, demo, eventually, sines
from udfc_rt import Experiment, InputError
from udfc_rt.recording.writer import Writer


@pytest.fixture
def experiment():
    config = demo(loop__engage_at_s=None, loop__duration_s=None)
    with Experiment(config, "out.h5", stepped=True) as running:
        running.wait(4000)
        yield running


def test_a_script_engages_flips_and_disengages(experiment):
    assert experiment.status().state == "watching"
    experiment.engage()
    assert experiment.wait(12000).state == "engaged"
    assert experiment.measure().lead_rad[1] == pytest.approx(2.88, abs=0.02)
    experiment.disengage()
    assert experiment.wait(100).state == "watching"
    samples = experiment.read()
    assert samples.t == pytest.approx(np.arange(80500) / 5)
    assert np.flatnonzero(samples.r[:, 0])[[0, -1]].tolist() == [20000, 79999]
    assert len(experiment.read().t) == samples.lost == 0


def test_a_change_is_acknowledged_applied_at_its_tick_and_logged(experiment):
    answer = experiment.change({"kappa": 5e-4, "tau": 39.5}, channel="right")
    assert (answer.t, answer.config.controls[1].kappa) == (4000, 5e-4)
    experiment.wait(10)
    experiment.stop()
    recording = udfc_rt.load("out.h5")
    assert recording.tau[19999:20001, 1] == pytest.approx([39.511271, 39.5])
    assert (4000, "change", "script", "right.kappa: 0.00046 -> 0.0005") in recording.events


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"kapa": 1}, "Did you mean 'kappa'"),
        ({"kappa": float("nan")}, "finite"),
        ({"tau": 0.1}, "Set loop.rate_hz = "),
        ({"tau": 1e5}, "does not fit the delay line"),
    ],
)
def test_a_bad_change_is_refused_whole(experiment, values, words):
    before = experiment.config
    with pytest.raises(InputError, match=words):
        experiment.change({"lambda_n": 1, **values})
    assert experiment.config is before


def test_limits_cannot_change_while_running(experiment):
    wider = udfc_rt.with_values(experiment.config, {"channel.left.output_limits_v": [-5, 5]})
    with pytest.raises(InputError, match="output_limits_v cannot change"):
        experiment.apply(wider)


def test_nothing_re_engages_after_a_trip(experiment):
    experiment.change({"kappa": 1e-2})
    experiment.engage()
    status = experiment.wait(5000)
    assert status.state == "tripped"
    assert "stable window" in status.fault
    with pytest.raises(InputError, match="reset"):
        experiment.engage()
    experiment.change({"kappa": 4.6e-4})
    experiment.reset()
    experiment.read()
    assert experiment.wait(500).state == "watching"
    assert not experiment.read().r.any()
    experiment.engage()
    assert experiment.wait(500).state == "engaged"
    assert experiment.stop().fault is None


def test_another_change_leaves_an_adapted_delay_alone(experiment):
    experiment.change({"adapt.settle_cycles": 10}, "left")
    experiment.engage()
    experiment.wait(1000)
    adapted = experiment.read().tau[-1, 0]
    experiment.change({"kappa": 4.7e-4})
    experiment.wait(0.2)
    assert abs(adapted - 39.437646) > 1e-3
    assert experiment.read().tau[0, 0] == pytest.approx(adapted, abs=1e-4)


def test_measure_tau_takes_the_period_afresh_or_refuses():
    values = {"channel__all__control__measure_tau": True, "loop__duration_s": 8010}
    summary = udfc_rt.run(demo(channel__all__control__tau=35, **values))
    assert summary.tau_s == pytest.approx([39.458] * 2, abs=2e-3)
    assert "no oscillation" in udfc_rt.run(demo(device__node__2__gain=0, **values)).fault


def test_a_slow_reader_is_told_what_it_lost(experiment):
    experiment.wait(60000)
    samples = experiment.read()
    assert samples.lost > 0
    assert samples.t == pytest.approx(np.arange(samples.lost, 320000) / 5)


def stalled(append, experiment):
    def append_late(*arguments):
        eventually(lambda: not arguments[1].size or experiment._session.has_ended)
        append(*arguments)

    return append_late


def test_a_stalled_recorder_holds_nothing_up_and_its_loss_is_a_gap(monkeypatch):
    monkeypatch.setattr("udfc_rt.loop.shared.plan._RING_SECONDS", 0)
    monkeypatch.setattr("udfc_rt.loop.shared.plan._RING_BYTES", (1 << 16, 1 << 16))
    experiment = Experiment(demo(device__speed=500, loop__duration_s=1000), "out.h5")
    monkeypatch.setattr(Writer, "append", stalled(Writer.append, experiment))
    with experiment:
        experiment.wait()
    summary, recording = experiment.stop(), udfc_rt.load("out.h5")
    assert summary.lost_samples == summary.ticks - len(recording.t) > 0
    gaps = [event for event in recording.events if event.origin == "recorder"]
    assert sum(int(event.detail.split()[0]) for event in gaps) == summary.lost_samples


def test_a_paced_loop_takes_commands_and_an_exception_leaves_it_safe(log):
    config = sines(period=0.2, rate_hz=500, log=str(log), clocked=False)
    with pytest.raises(ZeroDivisionError), Experiment(config) as experiment:  # noqa: PT012
        eventually(lambda: experiment.status().state == "engaged")
        experiment.disengage()
        experiment.wait(0.1)
        assert calls(log)[-1] == ["write", SAFE, SAFE]
        experiment.engage()
        eventually(lambda: calls(log)[-1] != ["write", SAFE, SAFE])
        raise ZeroDivisionError
    assert assert_left_safe(log)[-2] != [SAFE, SAFE]
    with pytest.raises(InputError, match="has stopped"):
        experiment.engage()
