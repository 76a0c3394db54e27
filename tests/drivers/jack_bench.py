"""A JACK server of our own on the dummy driver, with the pair of jack_pair.c as its sound card."""

import contextlib
import hashlib
import os
import subprocess
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np

from tests.support import eventually
from udfc_rt.system.portable import try_lock

RATE_HZ, LIMIT_V = 48000, 0.5
UNSTABLE_LEAD = np.pi - np.arcsin(0.35)
ROW = np.dtype([("t", float), ("lead", float), ("peak", float)])
JOURNAL = np.dtype([("delay", float), ("stall_s", float), ("rows", float), ("row", ROW, 1 << 18)])


def build_pair(folder):
    source, program = Path(__file__).with_name("jack_pair.c"), Path(folder, "jack_pair")
    subprocess.run(["gcc", "-O2", source, "-lm", "-l:libjack.so.0", "-o", program], check=True)
    return program


def card_config(block=256, **loop):
    return {
        "loop": {"rate_hz": RATE_HZ, **loop},
        "device": {"kind": "audio", "input": "pair", "output": "pair", "block_samples": block},
        "channel": [{"output_limits_v": [-LIMIT_V, LIMIT_V]}] * 2,
    }


class Card:
    def __init__(self, path):
        self.journal = np.memmap(path, JOURNAL, "w+", shape=1)
        self.server = self.client = None

    def steer(self, **fields):
        for name, value in fields.items():
            self.journal[name] = value

    def rows(self):
        """What the pair did and was sent, a block at a time."""
        return np.array(self.journal["row"][0, : int(self.journal["rows"][0])])

    def lead_errors(self, last_s):
        rows = self.rows()
        leads = rows["lead"][rows["t"] > rows["t"][-1] - last_s]
        return np.abs(np.angle(np.exp(1j * (leads - UNSTABLE_LEAD))))

    def assert_left_safe(self):
        count = len(self.rows())
        eventually(lambda: len(self.rows()) > count + 4)
        assert self.rows()["peak"].max() <= LIMIT_V
        assert not self.rows()["peak"][count:].any()


@contextlib.contextmanager
def _running(*command):
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(10)
            process.kill()


@contextlib.contextmanager
def _alone(name):
    with Path(tempfile.gettempdir(), f"{name}.lock").open("w") as lock:
        eventually(lambda: try_lock(lock.fileno()), 250)
        yield


@contextlib.contextmanager
def jack_card(program, folder, hz=100, coupling=0.04, jitter=1e-3, block=256, patient=False):
    """A patient server waits for a late client, so a loaded machine causes fewer dropouts."""
    # JACK has room for few servers, and frees the place of a killed one only for the same name.
    name = "udfc-" + hashlib.sha256(bytes(Path(__file__))).hexdigest()[:8]
    card, path = Card(Path(folder, "journal")), Path(folder, "journal")
    server = ["jackd", "-n", name, *["--sync"] * patient]
    server += ["-d", "dummy", "-r", str(RATE_HZ), "-p", str(block)]
    with (
        _alone(name),
        mock.patch.dict(os.environ, JACK_DEFAULT_SERVER=name, JACK_NO_AUDIO_RESERVATION="1"),
        _running(*server) as card.server,
    ):
        subprocess.run(["jack_wait", "-w", "-t", "60"], capture_output=True, check=True)
        with _running(program, "pair", path, *map(str, (hz, coupling, jitter))) as card.client:
            eventually(lambda: len(card.rows()) > 10)
            yield card
