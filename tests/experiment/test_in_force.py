"""What a running loop acknowledges, it does."""

import threading

import numpy as np
import pytest

from tests.nearby import nearby
from tests.support import SAFE, demo
from udfc_rt import Experiment, with_values

ORDINARY = {"k11": 1, "kappa": 0.1, "tau": 0.43}
WITH_W = {"k21": 1, "lambda_l": -0.2, "kappa": 0.5, "tau": 0.43}


def engaging_at(experiment, seconds):
    return experiment.apply(with_values(experiment.config, {"loop.engage_at_s": seconds}))


def first_driven(device):
    return next((tick for tick, volts in device.outputs.items() if volts != [SAFE] * 2), None)


@pytest.mark.parametrize("measure_tau", [False, True])
@pytest.mark.parametrize(
    ("first", "then", "tick"),
    [(4, None, None), (0, None, None), (4, 6, 600), (None, 3, 300), (None, 0.1, None)],
)
def test_a_new_engage_at_s_replaces_the_old(first, then, tick, measure_tau):
    with (
        nearby(ORDINARY | {"measure_tau": measure_tau}, engage_at_s=first) as (config, device),
        Experiment(config, stepped=True) as experiment,
    ):
        experiment.wait(0.2)
        assert engaging_at(experiment, then).config.loop.engage_at_s == then
        assert experiment.wait(8).state == ("engaged" if tick else "watching")
    assert [100 * event.t for event in experiment.events if event.kind == "engage"] == (
        [tick] if tick else []
    )
    assert tick or first_driven(device) is None


def test_a_change_keeps_a_schedule_but_does_not_renew_one_that_was_called_off():
    with (
        nearby(ORDINARY, engage_at_s=2) as (config, device),
        Experiment(config, stepped=True) as experiment,
    ):
        experiment.change({"measure_tau": True})
        assert experiment.wait(3).state == "engaged"
        assert experiment.config.controls[0].tau == pytest.approx(0.4, rel=1e-3)
        experiment.disengage()
        experiment.change({"measure_tau": False})
        assert experiment.wait(3).state == "watching"
    assert device.outputs[599] == [SAFE] * 2


def test_removing_every_law_disengages():
    with (
        nearby(ORDINARY, engage_at_s=0) as (config, device),
        Experiment(config, stepped=True) as experiment,
    ):
        experiment.wait(1)
        experiment.apply(with_values(config, {"channel.*.control": None}))
        experiment.apply(config)
        assert experiment.wait(2).state == "watching"
    assert device.outputs[299] == [SAFE] * 2


def test_changes_from_several_threads_all_hold():
    with Experiment(demo(loop__engage_at_s=None), stepped=True) as experiment:
        for number in range(1, 21):
            together = threading.Barrier(2)

            def change(name, number=number, together=together):
                together.wait()
                experiment.change({"tau": 30 + number}, name)

            threads = [threading.Thread(target=change, args=[name]) for name in ("left", "right")]
            for step in (threading.Thread.start, threading.Thread.join):
                for thread in threads:
                    step(thread)
            experiment.wait(0.2)
            assert experiment.read().tau.tolist() == [pytest.approx([30 + number] * 2)]


@pytest.mark.parametrize(
    ("change", "law"),
    [
        ({"k21": 0, "k11": 1, "kappa": 0.1}, ORDINARY),
        ({"k21": 0, "k11": 1, "k12": 1, "k22": 1, "kappa": 0.1}, ORDINARY),
        ({"kappa": 0}, ORDINARY | {"kappa": 0}),
    ],
)
def test_a_law_that_no_longer_drives_w_keeps_none_of_it(change, law):
    outputs = []
    for control, values in ((WITH_W, change), (law, {})):
        with (
            nearby(control, engage_at_s=0, latency_samples=9) as (config, device),
            Experiment(config, stepped=True) as experiment,
        ):
            experiment.wait(3.05)
            experiment.change(values)
            assert experiment.wait(1).state == "engaged"
        outputs.append([device.outputs[tick] for tick in range(305, 405)])
    np.testing.assert_allclose(*outputs, atol=1e-12)


def test_the_delay_line_fits_a_device_that_runs_faster_than_was_asked():
    # 910 samples at the rate asked for nearly fill a line of 1,024.
    with nearby(ORDINARY | {"tau": 9.1}, engage_at_s=0) as (config, device):
        device.actual_rate_hz = 1080 / 9.1
        with Experiment(config, stepped=True) as experiment:
            assert experiment.wait(20).state == "engaged"
            experiment.change({"kappa": 0.2})
    # τ is a whole number of periods, so the true delayed difference is zero.
    np.testing.assert_allclose(list(device.outputs.values()), SAFE, atol=1e-9)
