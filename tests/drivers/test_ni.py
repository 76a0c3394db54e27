"""The real nidaqmx package and our driver, on a stand-in for NI's C library."""

import json
import os
import signal

import numpy as np
import pytest

import udfc_rt
from tests.drivers.common import NI_SAFE as SAFE
from tests.drivers.common import assert_flipped, bench_config
from tests.support import eventually, late_leads, udfc, write_config


def ni(name="Dev1", cycles=200, rate_hz=1000, limits=(2, 3), **device):
    wiring = {side + "puts": [f"{name}/a{side[0]}{n}" for n in (0, 1)] for side in ("in", "out")}
    latency = int(name == "Dev1")
    config = bench_config(
        {"kind": "ni", **wiring, **device}, cycles, latency, rate_hz, SAFE, limits
    )
    return config | {"guard": {"max_gap_cycles": 4}}


def test_hardware_timing_flips_a_pair_at_the_coerced_rate(pins):
    summary = udfc_rt.run(ni(rate_hz=2960), "out.h5")
    assert_flipped(summary)
    assert summary.compiled
    recording = udfc_rt.load("out.h5")
    assert recording.rate_hz == pytest.approx(1e5 / 34)
    np.testing.assert_allclose(pins()[1:-2] - SAFE, recording.r[:-1], atol=1e-12)
    assert pins()[-2:].tolist() == [[SAFE, SAFE]] * 2


def test_on_demand_flips_a_pair_and_says_what_to_expect(pins):
    notes = []
    summary = udfc_rt.run(ni("Usb1"), "out.h5", progress=lambda label, _: notes.append(label))
    assert summary.fault is None
    assert np.median(late_leads("out.h5")) == pytest.approx(2.78, abs=0.1)
    assert any("few hundred hertz" in note for note in notes)
    assert pins()[-1].tolist() == [SAFE, SAFE]


def test_a_late_tick_is_counted_and_survived(pins, monkeypatch):
    monkeypatch.setenv("FAKE_NI_FAULT", "WaitForNextSampleClock 20 209802")
    summary = udfc_rt.run(ni())
    assert_flipped(summary)
    assert summary.missed_ticks >= 5


GONE = [("ReadAnalogF64", code, "device is gone") for code in (-50405, -88705, -88708, -88709)]


@pytest.mark.parametrize(
    ("function", "code", "words"),
    [
        ("ReadAnalogF64", -209800, "Lower loop.rate_hz"),
        ("WriteAnalogF64", -209801, "Lower loop.rate_hz"),
        ("WaitForNextSampleClock", -209802, "Lower loop.rate_hz"),
        ("WriteAnalogF64", -200561, "Narrow output_limits_v"),
        ("WriteAnalogF64", -201003, "device is gone"),
        *GONE,
    ],
)
def test_an_error_in_mid_run_has_a_remedy_and_the_pins_end_safe(
    function, code, words, pins, monkeypatch
):
    monkeypatch.setenv("FAKE_NI_FAULT", f"{function} 1500 {code}")
    fault = udfc_rt.run(ni()).fault
    assert str(code) in fault
    assert words in fault
    assert np.ptp(pins()) > 0.01
    assert pins()[-1].tolist() == [SAFE, SAFE]


@pytest.mark.parametrize(
    ("config", "fault", "words"),
    [
        (ni("Usb1", timing="hardware") | {"loop": ni()["loop"]}, "", "on-demand"),
        (ni(), "CfgSampClkTiming 1 -200821", "on-demand"),
        (ni(), "StartTask 1 -50103", "reserved"),
        (ni("Dev9"), "", "udfc devices"),
        (ni("Usb1", limits=(-10, 10)), "", "output_limits_v"),
        (ni() | {"loop": {"rate_hz": 1000}}, "", "latency_samples = 1"),
    ],
)
def test_an_error_at_the_start_has_a_remedy_and_drives_nothing(
    config, fault, words, pins, monkeypatch
):
    monkeypatch.setenv("FAKE_NI_FAULT", fault)
    with pytest.raises(udfc_rt.UdfcError, match=words):
        udfc_rt.run(config)
    assert (pins() == SAFE).all()


def test_the_enable_line_is_high_only_under_a_fed_watchdog(pins, log):
    udfc_rt.run(ni(cycles=20, enable_line="Dev1/port0/line0"))
    lines = [line for line in log.read_text().splitlines() if not line.startswith("pins")]
    assert list(dict.fromkeys(lines)) == ["watchdog on", "enable 1", "fed", "enable 0"]
    assert pins()[0].tolist() == [SAFE, SAFE]


def test_the_pins_are_made_safe_after_the_loop_is_killed(pins):
    with udfc_rt.Experiment(ni("Usb1", cycles=2000)) as experiment:
        os.kill(experiment.wait(1.5).pid, signal.SIGKILL)
        eventually(lambda: experiment.status().state == "stopped")
    assert (pins()[-4] != SAFE).any()
    assert pins()[-1].tolist() == [SAFE, SAFE]


def test_devices_lists_without_writing(pins):
    found = json.loads(udfc("devices", "--json").stdout)["devices"]
    assert "PCIe-6321, 2 inputs, 2 outputs, hardware-timed" in found[0]["label"]
    assert found[1]["device"]["outputs"] == ["Usb1/ao0", "Usb1/ao1"]
    assert [each["label"].split(", ")[-1] for each in found[1:3]] == [
        "on demand only",
        "buffered or on demand",
    ]
    assert len(pins()) == 0


def test_loop_back_measures_latency_gain_and_offset(pins, monkeypatch, tmp_path):
    monkeypatch.setenv("FAKE_NI_LOOP", "1")
    path = write_config(tmp_path / "ni.toml", ni())
    result = json.loads(udfc("check", path, "--loopback", "--seconds", 0.1, "--json").stdout)
    for each in result["loopback"]:
        assert (each["latency_samples"], each["gain"], each["offset_v"]) == pytest.approx(
            (1, 0.98, 0.01)
        )
    assert np.abs(pins() - SAFE).max() == pytest.approx(0.25, abs=0.01)


def test_a_missing_driver_or_package_is_named(tmp_path):
    if "NI-DAQmx driver" not in udfc("devices").stdout:
        pytest.skip("a real NI driver is installed")
    path = write_config(tmp_path / "ni.toml", ni())
    result = udfc("run", path)
    assert (result.returncode, "installdriver" in result.stderr) == (2, True)
    (tmp_path / "nidaqmx.py").write_text("raise ImportError")
    assert ".[ni]" in udfc("run", path, env={"PYTHONPATH": str(tmp_path)}).stderr
