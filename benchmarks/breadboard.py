"""The breadboard example in ngspice, from ten random sets of 5 % parts.

python benchmarks/breadboard.py [COUNT]
"""

import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor

from common import finish, report

import udfc_rt
from tests.breadboard import Board, flip


def one(seed: int) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        board = Board(folder, seed)
        try:
            board.trim()
            found = flip(board)
        except udfc_rt.UdfcError as error:
            report(f"seed {seed}: {error}")
            return False
    before, after = found.summary.before, found.summary.after
    jitter = found.tuning.channels[0].jitter
    report(
        f"seed {seed}: {1 / after.period_s[0]:.0f} Hz, jitter {jitter:.3%}, "
        f"trimmer at {board.ohms:.0f} Ω, {found.summary.outcome} from "
        f"{before.lead_rad[1]:.2f} to {after.lead_rad[1]:.2f} rad, "
        f"with {1e3 * max(after.output_rms_v):.1f} mV of output"
    )
    return found.flipped


count = int(sys.argv[1]) if sys.argv[1:] else 10
with ThreadPoolExecutor(2) as pool:
    flipped = sum(pool.map(one, range(count)))
report(f"{flipped} of {count} flipped", flipped >= 0.9 * count)
finish()
