"""Each way out of a run leaves the outputs safe and the recording whole."""

import json
import signal

import numpy as np
import pytest

import udfc_rt
from tests.support import (
    SAFE,
    assert_left_safe,
    calls,
    eventually,
    finish,
    is_driving,
    last_write,
    neurons,
    posix_only,
    sines,
    start_udfc,
    udfc,
    write_config,
)

FAULT_AT = 2000


def assert_recorded(writes):
    """Every write but the closing one is a row of the recording."""
    recording = udfc_rt.load("out.h5")
    np.testing.assert_allclose(recording.r[: len(writes) - 1] + SAFE, writes[:-1], atol=1e-15)
    assert recording.complete
    assert np.ptp(recording.r) > 0
    return recording


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("nan", "not a finite"),
        ("inf", "not a finite"),
        ("stuck", "stopped moving"),
        ("noisy-stuck", "stopped moving"),
        ("high-rail", "rail"),
        ("low-rail", "rail"),
        ("read", "cable pulled"),
        ("write", "bus error"),
        ("exit", "SystemExit"),
    ],
)
def test_a_fault_trips_within_three_periods(fault, words, log):
    config = neurons({"log": str(log), "fault": fault, "at": FAULT_AT}, engage_at=400)
    assert words in udfc_rt.run(config, "out.h5").fault
    writes = assert_left_safe(log)
    assert FAULT_AT <= len(writes) <= FAULT_AT + 300
    events = assert_recorded(writes).events
    assert [event.kind for event in events] == ["engage", "trip", "stop"]
    assert words in events[1].detail


@pytest.mark.parametrize("kappa", [0.5e-4, 40e-4])
def test_a_gain_outside_the_window_trips(kappa, log):
    summary = udfc_rt.run(neurons({"log": str(log)}, kappa=kappa), "out.h5")
    assert "stable window" in summary.fault
    assert_recorded(assert_left_safe(log))


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
@pytest.mark.parametrize("clocked", [True, False])
def test_a_signal_stops_safely_even_if_repeated(name, clocked, log, tmp_path):
    number = getattr(signal, name)
    config = write_config(tmp_path / "rig.toml", sines(log=str(log), clocked=clocked))
    process = start_udfc("run", config, "--out", "out.h5", "--json")
    eventually(lambda: is_driving(log))
    process.send_signal(number)
    process.send_signal(number)
    result = finish(process)
    assert result.returncode == 128 + number
    assert json.loads(result.stdout)["signal"] == number
    assert_recorded(assert_left_safe(log))


@pytest.mark.parametrize(("fault", "confirmed"), [("refuses", True), ("broken", False)])
def test_an_input_error_in_mid_run_gets_a_rescue_or_else_a_warning(fault, confirmed, log, tmp_path):
    config = write_config(tmp_path / "rig.toml", sines(log=str(log), fault=fault, at=300))
    result = udfc("run", config, "--out", "out.h5", "--json")
    answer, message = json.loads(result.stdout), result.stderr.splitlines()[-1]
    assert (result.returncode, answer["safe_confirmed"]) == (3, confirmed)
    assert message == f"udfc: {answer['error']}"
    assert message.startswith("udfc: THE OUTPUTS MAY STILL BE ON") != confirmed
    assert (last_write(log) == [SAFE] * 2) == confirmed


def test_a_cancelled_tuning_does_not_hide_outputs_that_are_left_on(log, tmp_path, caplog):
    def cancel(label, fraction):
        if is_driving(log):
            (tmp_path / "broken").touch()
            raise KeyboardInterrupt

    config = sines(log=str(log), fault="broken", at=10**9, simulated=True)
    with pytest.raises(udfc_rt.DeviceError, match=r"^THE OUTPUTS MAY STILL BE ON"):
        udfc_rt.tune(config, progress=cancel)
    assert caplog.messages[0].startswith("THE OUTPUTS MAY STILL BE ON")


@posix_only
def test_ctrl_c_during_a_rescue_does_not_hide_its_failure(log, tmp_path):
    config = write_config(tmp_path / "rig.toml", sines(log=str(log), fault="broken", at=100))
    process = start_udfc("check", config, "--loopback", "--json")
    eventually(lambda: ["close"] in calls(log))
    process.send_signal(signal.SIGINT)
    result = finish(process)
    assert (result.returncode, json.loads(result.stdout)["safe_confirmed"]) == (3, False)
    assert "udfc: THE OUTPUTS MAY STILL BE ON" in result.stderr


def test_a_wrong_channel_count_drives_nothing_and_replaces_nothing(log, tmp_path):
    config = sines(log=str(log))
    del config["channel"][1]
    (tmp_path / "out.h5").write_text("precious")
    with pytest.raises(udfc_rt.InputError, match="one table for each channel"):
        udfc_rt.run(config, "out.h5", overwrite=True)
    assert calls(log)[1:] == [["write", SAFE], ["close"]]
    assert (tmp_path / "out.h5").read_text() == "precious"


def test_a_device_that_will_not_open_leaves_no_recording(tmp_path):
    with pytest.raises(udfc_rt.DeviceError, match="no such rig"):
        udfc_rt.run(sines(fault="open"), "out.h5")
    assert not (tmp_path / "out.h5").exists()
