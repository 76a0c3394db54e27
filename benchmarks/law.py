"""The cost of the law and the guard, beside a bare Euler law in Python; and memory against time."""

import collections
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from common import DEMO, best_time, finish, report

import udfc_rt

TICKS, PERIOD = 500_000, 200
PLAIN = {"lambda_l": -0.1, "lambda_n": -2.0, "k21": -1, "kappa": 0.1, "tau": 1.0}
FULL = PLAIN | {"lambda_l": None, "growth_rate": -0.1, "k11": 0.1, "k12": 0.1, "k22": 0.1}
FULL |= {"modulation": [-0.5, 1, 0.5], "modulation_lag": 0.38, "adapt": {"alpha": 1}}
SHAPED = {"growth_rate": -0.4, "kappa": 0.1, "tau": 1.0, "output_shape": [0.1, 1, 0.5]}
FULL_SHAPED = SHAPED | {"output_shape": [0.1] * 13, "waveform": [1, 0, 0.5, 0.2, 0.3, 0.1]}
FULL_SHAPED |= {"shear": 1.5, "adapt": {"alpha": 1, "trend_cycles": 90}}
LAWS = {
    "the paper's law": (PLAIN, 100),
    "the paper's law with every feature": (FULL, 100),
    "shaped gains": (SHAPED, 200),
    "shaped gains with every feature": (FULL_SHAPED, 200),
}


def ours(control: dict[str, object], channels: int) -> float:
    table = {"input_range_v": [-10, 10], "output_limits_v": [-1, 1], "control": control}
    law = udfc_rt.Controller(PERIOD, [table] * channels, latency_samples=3)
    s = np.sin(2 * np.pi * np.arange(TICKS)[:, None] / PERIOD + np.arange(channels))
    s += np.random.default_rng(0).normal(0, 1e-3, s.shape)
    law.engage()
    seconds = best_time(lambda: law.step(s))
    assert law.engaged, law.trip
    return seconds / s.size * 1e9


def python_euler() -> float:
    samples = np.sin(2 * np.pi * np.arange(TICKS) / PERIOD).tolist()

    def work() -> None:
        line, w = collections.deque([0.0] * PERIOD), 0.0
        for s in samples:
            line.append(s)
            w += ((-0.1 - 2.0 * s) * w - 0.1 * (line.popleft() - s)) / PERIOD
            w = min(max(w, -1.0), 1.0)

    return best_time(work) / TICKS * 1e9


def peak_memory_mb(duration: float) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [
            "-m",
            "udfc_rt",
            "run",
            DEMO,
            "-o",
            Path(folder, "a.h5"),
            "--duration",
            str(duration),
        ]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process, peak = psutil.Popen([sys.executable, *command], **quiet), 0
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.01)
        assert process.returncode == 0
    return peak / 1e6


peer = python_euler()
report(f"Euler law with a clamp, in plain Python: {peer:.0f} ns per channel and tick")
for label, (control, most) in LAWS.items():
    for channels in (2, 16):
        cost = ours(control, channels)
        report(
            f"{label}, {channels} channels: {cost:.0f} ns, {cost / peer:.2f} of that", cost <= most
        )
peak_memory_mb(100)  # fills the cache of compiled code
short, long = peak_memory_mb(2e5), peak_memory_mb(2e6)
report(f"peak memory: {short:.0f} MB for 1e6 ticks, {long:.0f} MB for 1e7", long < 1.1 * short)
finish()
