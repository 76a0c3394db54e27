import numpy as np
import pytest

import udfc_rt
from tests.support import demo


def readings(**values):
    udfc_rt.run(demo(loop__duration_s=600, **values), "out.h5", overwrite=True)
    return udfc_rt.load("out.h5").s


def test_gain_offset_and_drift():
    changed = readings(
        device__node__1__gain=0.5, device__node__1__offset_v=1, device__node__1__drift_v_per_s=1e-3
    )
    assert changed[:, 0] == pytest.approx(0.5 * readings()[:, 0] + 1 + 2e-4 * np.arange(3000))


def test_the_converter_rounds_and_clips():
    s = readings(device__adc_bits=4, channel__all__input_range_v=[0, 3])
    assert np.unique(s) == pytest.approx(np.linspace(0, 3, 16))


def test_noise_has_its_stated_size_and_follows_the_seed():
    noise = readings(device__node__all__noise_v=0.1) - readings()
    assert noise.std(axis=0) == pytest.approx([0.1, 0.1], rel=0.05)
    assert abs(np.corrcoef(noise.T)[0, 1]) < 0.05
    first, again, other = (readings(device__node__1__noise=1e-3, device__seed=n) for n in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).any()


def test_a_one_way_link_leaves_its_source_alone_in_a_mixed_network():
    mixed = {"device__node__2": {"model": "landau-stuart"}, "device__link__1__one_way": True}
    linked, free = readings(**mixed), readings(**mixed, device__link__1__strength=0)
    assert (linked[:, 0] == free[:, 0]).all()
    assert free[:, 1] == pytest.approx(np.cos(np.arange(3000) / 5), abs=2e-3)
    assert np.abs(linked[:, 1] - free[:, 1]).max() > 5e-3


@pytest.mark.parametrize("nodes", [[1, 2], [2, 1]])
def test_a_pair_compiled_as_one_piece_moves_as_the_same_network_does(nodes):
    values = {"loop__engage_at_s": 100, "device__node__all__jitter": 0.01}
    link = {"nodes": nodes, "strength": 0.01}
    halves = [link | {"strength": 0.005}] * 2  # two links are no pair
    expected = readings(device__link=halves, **values)
    assert readings(device__link=[link], **values) == pytest.approx(expected, abs=1e-8)
    one_way = readings(device__link=[link | {"one_way": True}], **values)
    twice = [half | {"one_way": True} for half in halves]
    assert readings(device__link=twice, **values) == pytest.approx(one_way, abs=1e-8)


@pytest.mark.parametrize("latency", [0, 1, 4])
def test_an_output_acts_after_its_latency(latency):
    config = demo(loop__latency_samples=latency)

    def response(kick):
        plant = config.device.build(config)
        plant.open(5)
        samples = []
        for tick in range(10):
            samples.append(plant.read()[0])
            plant.write([kick * (tick == 0), 0])
        return np.array(samples)

    assert np.flatnonzero(response(1) != response(0))[0] == latency + 1


def test_time_scale_plays_the_same_model_in_other_seconds():
    fast = {"loop__rate_hz": 50, "device__time_scale": 10, "loop__engage_at_s": None}
    assert readings(**fast)[:3000] == pytest.approx(readings(), abs=1e-9)
