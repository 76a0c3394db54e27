"""How long `udfc demo --tune` takes once it is compiled, beside importing its libraries."""

import functools
import subprocess
import sys
import tempfile

import numpy as np
from common import best_time, finish, report

ROUNDS = 7
COMMANDS = {
    "importing the libraries alone": [
        "-c",
        "import numba, scipy.optimize, scipy.ndimage, h5py, pydantic, matplotlib.figure",
    ],
    "udfc demo": ["-m", "udfc_rt", "demo", "--force"],
    "udfc demo --tune": ["-m", "udfc_rt", "demo", "--tune", "--force"],
}

with tempfile.TemporaryDirectory() as folder:
    start = functools.partial(subprocess.run, cwd=folder, check=True, capture_output=True)
    runs = [functools.partial(start, [sys.executable, *each]) for each in COMMANDS.values()]
    # The first round fills the cache.
    rounds = np.array([[best_time(run, 1) for run in runs] for _ in range(ROUNDS + 1)])[1:]
for label, times in zip(COMMANDS, rounds.T, strict=True):
    seconds, ratio = np.median(times), np.median(times / rounds[:, 0])
    text = f"{label}: median {seconds:.1f} s, from {times.min():.1f} to {times.max():.1f}"
    report(f"{text}; {ratio:.1f} times the import", bool(seconds < 8))
finish()
