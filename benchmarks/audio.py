"""Pairs behind a JACK server at 48 kHz: tuned, flipped, and held through forced dropouts.

python benchmarks/audio.py [SECONDS] [HZ]

Needs gcc and the Debian packages jackd2 and libportaudio2.
"""

import itertools
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from common import finish, report

import udfc_rt
from tests.drivers.jack_bench import RATE_HZ, Card, build_pair, card_config, jack_card

COUPLINGS = {100: 0.04, 500: 0.01}  # radians a cycle, by frequency
FLIP_S, DROPOUT_EVERY_S, DROPOUT_S, PEER_S = 10.0, 10.0, 0.03, 10.0
PEER = f"""
import sounddevice, time
with sounddevice.Stream({RATE_HZ}, 256, "pair", 2, callback=lambda i, o, *_: o.fill(0)):
    start = time.process_time()
    time.sleep({PEER_S})
    print((time.process_time() - start) / {PEER_S})
"""


def cpu_s(loop_pid: int) -> float:
    return sum(sum(psutil.Process(pid).cpu_times()[:2]) for pid in (os.getpid(), loop_pid))


def force_dropout(card: Card, loop_pid: int, number: int, hz: float) -> None:
    """In turn: the loop stalls; the card stalls; the card stalls and its round trip changes."""
    if number % 3 == 0:
        os.kill(loop_pid, signal.SIGSTOP)
        time.sleep(DROPOUT_S)
        os.kill(loop_pid, signal.SIGCONT)
        return
    if number % 3 == 2:
        card.steer(delay=round(RATE_HZ / hz / 4) * (number // 3 % 2))
    card.steer(stall_s=DROPOUT_S)


def hold(program: Path, folder: Path, hz: int, seconds: float) -> None:
    with jack_card(program, folder, hz, COUPLINGS[hz]) as card:
        peer = float(subprocess.check_output([sys.executable, "-c", PEER]))
        tuning = udfc_rt.tune(card_config() | {"recording": {"decimate": 4}})
        print(f"{hz} Hz, with a coupling of {COUPLINGS[hz]} rad a cycle", tuning, sep="\n")
        card.steer(delay=round(RATE_HZ / hz / 4))
        with udfc_rt.Experiment(tuning.config, folder / "run.h5", overwrite=True) as experiment:
            pid = experiment.wait(FLIP_S).pid or 0
            began, used, first = time.perf_counter(), cpu_s(pid), card.rows()["t"][-1]
            for forced in itertools.count():
                if time.perf_counter() - began >= seconds or experiment.status().fault:
                    break
                force_dropout(card, pid, forced, hz)
                time.sleep(DROPOUT_EVERY_S)
            load = (cpu_s(pid) - used) / (time.perf_counter() - began)
            errors = card.lead_errors(card.rows()["t"][-1] - first)
        summary = experiment.stop()
        card.assert_left_safe()
    print(summary)
    held, lost = np.mean(errors < 0.35), np.mean(errors > np.pi / 2)
    report(f"{forced} dropouts forced, {summary.stalls} ridden out, no trip", not summary.fault)
    report(
        f"the true lead was within 0.35 rad of the unstable lock for {held:.2%} of the time, and "
        f"over π/2 away for {lost:.2%}",
        bool(held >= 0.95 and lost <= 0.01 and summary.outcome == "flipped"),
    )
    report(
        f"both processes took {load:.1%} of one core: {load / peer:.1f} times the {peer:.1%} of an "
        "empty Python callback",
        load < 0.3,
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        pair = build_pair(name)
        for frequency in map(int, sys.argv[2:]) if sys.argv[2:] else COUPLINGS:
            hold(pair, Path(name), frequency, float(sys.argv[1]) if sys.argv[1:] else 600.0)
    finish()
