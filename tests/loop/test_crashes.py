"""Real processes: kills, hangs, stalls and a full disk."""

import contextlib
import ctypes
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import h5py
import numpy as np
import psutil
import pytest

import udfc_rt
from tests.support import (
    SAFE,
    assert_left_safe,
    calls,
    demo,
    eventually,
    finish,
    is_driving,
    last_write,
    posix_only,
    sines,
    start_udfc,
    udfc,
    write_config,
)
from udfc_rt.loop.owner.collector import Collector

pytestmark = posix_only
PORTABLE = {"UDFC_PORTABLE": "1"}


@pytest.fixture(autouse=True)
def _nothing_is_left_behind(log):
    before = set(Path("/dev/shm").glob("*"))
    yield
    for call in calls(log):
        if call[0] == "open":
            eventually(lambda pid=call[1]: is_gone(pid), 20)
    # A sweep in another test process keeps its pool's semaphores there.
    assert set(Path("/dev/shm").glob("*")) - set(Path("/dev/shm").glob("sem.loky-*")) <= before


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def paced_run(log, env=None, guard=None, **options):
    """A running `udfc run` that drives its outputs, and the id of its loop's process."""
    config = sines(log=str(log), clocked=False, **options)
    config["guard"] |= guard or {}
    config = write_config(Path("rig.toml"), config)
    process = start_udfc("run", config, "--out", "out.h5", env=env or {})
    eventually(lambda: is_driving(log))
    return process, calls(log)[0][1]


def assert_recording_is_short_by_at_most(rows, log):
    writes = np.array([call[1:] for call in calls(log) if call[0] == "write"])
    recording = udfc_rt.load("out.h5")
    assert len(recording.t) >= len(writes) - rows
    np.testing.assert_allclose(recording.r + SAFE, writes[: len(recording.t)], atol=1e-15)
    with h5py.File("out.h5") as file:
        np.testing.assert_array_equal(file["s"][: len(recording.t)], recording.s)
    return recording


def test_if_the_parent_is_killed_the_loop_goes_safe_and_exits(log):
    process, loop = paced_run(log, {})
    process.kill()
    finish(process)
    eventually(lambda: is_gone(loop))
    assert_left_safe(log)
    assert not assert_recording_is_short_by_at_most(100, log).complete


@pytest.mark.parametrize("env", [{}, PORTABLE], ids=["posix", "portable"])
def test_if_the_loop_is_killed_the_parent_reopens_the_device(env, log):
    process, loop = paced_run(log, env, forks=True)
    os.kill(loop, signal.SIGKILL)
    result = finish(process)
    Path("helper").unlink()
    assert result.returncode == 3
    assert "died" in result.stderr
    assert calls(log)[-3][0] == "open"
    assert_left_safe(log)
    assert "reopened" in assert_recording_is_short_by_at_most(2, log).events[-2].detail


def test_a_signal_to_the_loop_alone_stops_it_safely(log):
    process, loop = paced_run(log)
    os.kill(loop, signal.SIGTERM)
    assert finish(process).returncode == 128 + signal.SIGTERM
    assert_left_safe(log)
    assert assert_recording_is_short_by_at_most(1, log).complete


def test_the_recording_survives_a_kill_of_every_process(log):
    process, loop = paced_run(log)
    eventually(lambda: len(calls(log)) > 300)
    process.send_signal(signal.SIGSTOP)  # so that neither can react to the other's death
    os.kill(loop, signal.SIGKILL)
    process.kill()
    finish(process)
    assert np.ptp(assert_recording_is_short_by_at_most(100, log).r) > 0


@pytest.mark.parametrize(("fault", "opened"), [("hang", 1), ("deaf-hang", 2)])
def test_a_hung_read_trips(fault, opened, log):
    config = sines(log=str(log), fault=fault, at=300)
    config["guard"]["hang_timeout_s"] = 0.5
    result = udfc("run", write_config(Path("rig.toml"), config), "--out", "out.h5")
    assert result.returncode == 3
    assert "hung" in result.stderr
    assert [call[0] for call in calls(log)].count("open") == opened
    assert_left_safe(log)
    assert len(assert_recording_is_short_by_at_most(1, log).t) == 300


def test_a_hung_loop_whose_parent_is_dead_gets_its_grace_and_no_second_writer(log):
    process, loop = paced_run(log, fault="stubborn-write", at=150, guard={"hang_timeout_s": 0.5})
    _, stuck_at = eventually(lambda: next((c for c in calls(log) if c[0] == "stuck"), None))
    process.kill()
    finish(process)
    assert_left_safe(log)
    reopening, rescuer, reopened_at = calls(log)[-3]
    assert (reopening, rescuer != loop) == ("open", True)
    assert reopened_at - stuck_at > 0.5 + 1.4


def test_a_suspended_owner_means_safe_outputs_and_a_second_run_is_refused(log):
    process, _ = paced_run(log)
    second = udfc("run", "rig.toml", "--out", "other.h5")
    assert second.returncode == 2
    assert f"in use by another udfc-rt loop, which process {process.pid} started" in second.stderr
    process.send_signal(signal.SIGSTOP)
    try:
        eventually(lambda: calls(log)[-1] == ["close"], 20)
    finally:
        process.send_signal(signal.SIGCONT)
    assert_left_safe(log)
    result = finish(process)
    assert result.returncode == 3
    assert "stopped responding" in result.stderr
    assert assert_recording_is_short_by_at_most(1, log).complete


def test_a_wedged_owner_trips_the_law_but_not_a_loop_that_only_watches(log, monkeypatch):
    config = sines(log=str(log), clocked=False)
    config["guard"]["owner_timeout_s"] = 0.5

    def wedge():
        ctypes.PyDLL(None).usleep(1_500_000)  # keeps the GIL, as a long call into C does
        return experiment.wait(0.1)

    with udfc_rt.Experiment(config) as experiment:
        eventually(lambda: is_driving(log))
        assert "owner_timeout_s" in eventually(lambda: wedge().fault, 20)
        assert last_write(log) == [SAFE] * 2
        experiment.reset()
        assert wedge().state == "watching"

        disk_returns = threading.Event()
        monkeypatch.setattr(Collector, "_save", lambda *_: disk_returns.wait(60))
        experiment.engage()
        eventually(lambda: last_write(log) != [SAFE] * 2)
        eventually(lambda: all(call[1:] == [SAFE] * 2 for call in calls(log)[-20:]), 50)
        disk_returns.set()
        assert "owner_timeout_s" in experiment.status().fault


def test_a_closed_terminal_ends_the_run_with_129(log):
    config = write_config(Path("rig.toml"), sines(log=str(log), clocked=False))
    ours, theirs = os.openpty()
    process = start_udfc("run", config, "--out", "out.h5", stdout=theirs, stderr=theirs)
    os.close(theirs)
    os.set_blocking(ours, False)

    def is_ready():
        with contextlib.suppress(BlockingIOError):
            os.read(ours, 1 << 16)
        return is_driving(log)

    eventually(is_ready)
    os.close(ours)
    process.send_signal(signal.SIGHUP)
    assert process.wait(60) == 129
    assert_left_safe(log)
    assert assert_recording_is_short_by_at_most(1, log).complete


def test_a_full_disk_stops_safely_and_keeps_what_was_written(log):
    process, _ = paced_run(log, rate_hz=2000)
    # A size limit fails a write just as a full disk does, and needs no special file system.
    limit = Path("out.h5").stat().st_size + 50_000
    psutil.Process(process.pid).rlimit(psutil.RLIMIT_FSIZE, (limit, limit))
    result = finish(process)
    assert result.returncode == 3
    assert "disk is full" in result.stderr
    assert_left_safe(log)
    kept = assert_recording_is_short_by_at_most(2000, log)
    assert f"first {len(kept.t):,} samples" in result.stderr


def test_a_paced_loop_counts_every_tick_that_a_stall_costs():
    period_s = 0.08
    config = demo(device__speed=39.47 / period_s, loop__engage_at_s=None, loop__duration_s=None)
    with udfc_rt.Experiment(config, "out.h5") as experiment:
        for _ in range(30):
            os.kill(pid := experiment.wait(40).pid, signal.SIGSTOP)
            time.sleep(0.05 * period_s)
            os.kill(pid, signal.SIGCONT)
    summary, recording = experiment.stop(), udfc_rt.load("out.h5")
    steps = np.rint(np.diff(recording.t) * 5)
    assert (steps >= 9).sum() >= 25
    assert (steps - 1).sum() == summary.missed_ticks
    gaps = [event for event in recording.events if event.kind == "gap"]
    assert sum(int(event.detail.split()[0]) for event in gaps) == summary.missed_ticks


def test_a_simulation_that_waits_misses_no_tick_in_a_stall():
    config = demo(device__speed=500, device__waits=True, loop__engage_at_s=0)
    with udfc_rt.Experiment(config) as experiment:
        pid = experiment.wait(100).pid
        os.kill(pid, signal.SIGSTOP)
        time.sleep(0.5)
        os.kill(pid, signal.SIGCONT)
        assert experiment.wait(500).state == "engaged"
    assert experiment.stop().missed_ticks == 0


def test_a_long_stall_trips(log):
    config = sines(period=0.2, rate_hz=500, log=str(log), clocked=False)
    with udfc_rt.Experiment(config) as experiment:
        eventually(lambda: is_driving(log))
        pid = experiment.status().pid
        os.kill(pid, signal.SIGSTOP)
        time.sleep(1.2)
        os.kill(pid, signal.SIGCONT)
        assert "gap too long" in experiment.wait().fault
    assert_left_safe(log)


def test_a_script_needs_no_main_guard_and_may_forget_to_stop(log):
    config = write_config(Path("rig.toml"), sines(log=str(log), clocked=False))
    Path("script.py").write_text(
        f"import udfc_rt\nprint('once')\nudfc_rt.Experiment('{config}', 'out.h5').start().wait(1.5)"
    )
    assert subprocess.check_output([sys.executable, "script.py"], text=True) == "once\n"
    assert_left_safe(log)
    assert assert_recording_is_short_by_at_most(1, log).complete
