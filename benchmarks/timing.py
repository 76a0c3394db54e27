"""Wake-up lateness beside a Python sleep loop and cyclictest; top rates; a plug-in's overhead."""

import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from common import demo, finish, report

import udfc_rt

SECONDS, ROUNDS = 10, 3
PLUGIN = Path(__file__).with_name("table_rig.py")


def p99_of_every_deadline(lateness: Any, rate: float) -> float:
    """For a loop that skips the deadlines that it has overrun, as ours and cyclictest do.

    A skipped deadline counts as late until the wake-up, as it does in a loop that catches up.
    """
    deadlines = (lateness * rate).astype(int) + 1
    skipped = np.arange(deadlines.sum()) - np.repeat(deadlines.cumsum() - deadlines, deadlines)
    return float(np.percentile(np.repeat(lateness, deadlines) - skipped / rate, 99))


def python_sleep_p99(rate: float) -> float:
    late, start = np.empty(int(SECONDS * rate)), time.perf_counter()
    for tick in range(len(late)):
        deadline = start + tick / rate
        time.sleep(max(deadline - time.perf_counter(), 0))
        late[tick] = time.perf_counter() - deadline
    return float(np.percentile(late, 99))


def cyclictest_p99(rate: float) -> float:
    options = f"-q -m -p 80 -i {1e6 / rate:.0f} -D {SECONDS} -h 500000".split()
    lines = subprocess.check_output(["cyclictest", *options], text=True).splitlines()
    microseconds, counts = np.loadtxt(lines, int).T
    return p99_of_every_deadline(np.repeat(microseconds * 1e-6, counts), rate)


def empty_spin_missed(rate: float) -> float:
    """The share of ticks that the machine's interrupts take from a loop that does nothing."""
    count, start, tick, missed = int(SECONDS * rate), time.perf_counter(), 0, 0
    while tick < count:
        late = int((time.perf_counter() - start) * rate) - tick
        if late >= 0:
            tick, missed = tick + late + 1, missed + late
    return missed / count


def recorded(config: Any) -> tuple[Any, Any]:
    with tempfile.TemporaryDirectory() as folder:
        summary = udfc_rt.run(config, Path(folder, "run.h5"))
        assert summary.fault is None, summary.fault
        return summary, udfc_rt.load(summary.recording)


def paced_pair(rate: float) -> Any:
    """The demo's pair, engaged, with a period of at least 0.2 s of real time."""
    samples = max(rate / 5, 200) / 39.5
    speed = rate / samples
    loop = {"loop.rate_hz": samples, "loop.duration_s": SECONDS * speed, "loop.engage_at_s": 0}
    return demo({**loop, "device.speed": speed})


def plug_in(rate: float) -> dict[str, Any]:
    control = {"lambda_l": -1.0, "lambda_n": -2.0, "k21": -1, "kappa": 0.1, "tau": 2000 / rate}
    return {
        "loop": {"rate_hz": rate, "duration_s": SECONDS, "engage_at_s": 0},
        "device": {"kind": "plugin", "target": f"{PLUGIN}:Rig"},
        "channel": [{"output_limits_v": [-1, 1], "control": control}] * 2,
    }


def held(label: str, summary: Any) -> None:
    share = summary.missed_ticks / (summary.ticks + summary.missed_ticks)
    text = f"{label}: {share:.3%} of ticks missed, {summary.lost_samples} samples lost"
    report(f"{text} ({', '.join(summary.realtime)})", share <= 1e-3 and not summary.lost_samples)


def our_p99(rate: float) -> float:
    return p99_of_every_deadline(recorded(paced_pair(rate))[1].lateness.astype(float), rate)


def compare_lateness(rate: float) -> None:
    loops = {"ours": our_p99, "Python sleep": python_sleep_p99, "cyclictest": cyclictest_p99}
    if not shutil.which("cyclictest"):
        report("cyclictest is not installed (Debian: rt-tests)", False)
        del loops["cyclictest"]
    rounds = 1e6 * np.array([[p99(rate) for p99 in loops.values()] for _ in range(ROUNDS)])
    report(f"{rate:.0f} Hz, 99th percentile of lateness over every deadline:")
    ours = np.median(rounds[:, 0])
    for name, values, most in zip(loops, rounds.T, (None, 0.1, 1.0), strict=False):
        ratio = ours / np.median(values)
        text = f"  {name}: median {np.median(values):.1f} µs, from {values.min():.1f} to "
        text += f"{values.max():.1f}" + (f"; ours is {ratio:.3f} of that" if most else "")
        report(text, most and bool(ratio <= most))


for rate in (1e3, 1e4):
    compare_lateness(rate)
for _ in range(ROUNDS):
    held("compiled path at 100 kHz", recorded(paced_pair(1e5))[0])
    report(f"  an empty spin loop: {empty_spin_missed(1e5):.3%}")
summary, recording = recorded(plug_in(1e4))
held("Python plug-in at 10 kHz", summary)
busy = float(np.median(recording.busy))
report(f"  a whole tick, the plug-in's own calls included: {busy * 1e6:.2f} µs", busy <= 5e-6)
finish()
