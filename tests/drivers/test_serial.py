"""Real pyserial and the real driver, against the virtual board on a bad line."""

import contextlib
import itertools
import json
import math
import random
import signal
import threading
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import serial

import udfc_drivers
import udfc_rt
from tests.drivers.common import FRONT_END, PERIOD_S, assert_flipped, bench_config
from tests.support import FHN_PERIOD, finish, posix_only, start_udfc, udfc
from udfc_drivers.board.connection import Connection
from udfc_drivers.board.protocol import Kind, Parser, encode
from udfc_drivers.board.virtual import VirtualBoard
from udfc_rt.loop.process.shutdown import open_device
from udfc_rt.system import platform, portable

pytestmark = posix_only
PLANT = Path(udfc_drivers.__file__).parent / "board/virtual_plant.toml"


class Rig:
    """The board in simulated time: after sending, it waits for the host's answers.

    `spoil(tick, data)` returns the pieces that are sent in place of a sample.
    """

    def __init__(self, spoil=lambda tick, data: [data], burst=1, boot_s=0.0):
        scale = {"device.time_scale": FHN_PERIOD / PERIOD_S, "device.warm_up_s": 10}
        config = udfc_rt.with_values(udfc_rt.load_config(PLANT), scale | {"loop.rate_hz": 1000})
        self.line, self.spoil, self.burst, self.boot_s = platform.open_line(), spoil, burst, boot_s
        self.board = VirtualBoard(self, config.device.build(config), 2)
        self.applied, self.held, self.awaited = [], [], None
        self.unplug_at, self.over = None, threading.Event()

    def read(self, timeout_s):
        return self.line.read(timeout_s)

    def write(self, data):
        if data[1] != Kind.SAMPLE:
            return self.line.write(data)
        pieces = self.spoil(self.board.tick, data)
        self.held += pieces
        if self.board.tick % self.burst == self.burst - 1:
            whole = b"".join(pieces).endswith(data)
            self.awaited = self.board.tick + self.latency if whole else None
            for piece in self.held if self.burst == 1 else [b"".join(self.held)]:
                self.line.write(piece)
                time.sleep(0.001 * (len(pieces) > 1))
            self.held = []
        return None

    def serve(self):
        board, booted = self.board, False
        while not self.over.is_set() and board.tick != self.unplug_at:
            if not booted and self.line.read(0.02):
                deadline, booted = time.monotonic() + self.boot_s, True
                while time.monotonic() < deadline and not self.over.is_set():
                    self.line.write(random.Random(self.line.read(0.05)).randbytes(20))
            elif board.running:
                board.step()
                self.applied.append(board.codes)
                self.await_answer()
            elif booted:
                board.listen(0.02)
        self.line.close()

    def await_answer(self):
        board, deadline = self.board, time.monotonic() + 2
        while board.running and self.awaited and self.awaited not in board.queue:
            board.listen(0.02)
            if self.awaited < board.tick or time.monotonic() > deadline:
                break
        self.awaited = None

    @contextlib.contextmanager
    def powered(self, cycles=180, latency=3, **values):
        """Yields the board's config."""
        self.latency = latency
        device = {"kind": "serial", "port": self.line.port, **FRONT_END}
        tables = bench_config(device, cycles, latency) | {"guard": {"hang_timeout_s": 10}}
        thread = threading.Thread(target=self.serve)
        thread.start()
        try:
            yield udfc_rt.with_values(udfc_rt.load_config(tables), values)
        finally:
            self.over.set()
            thread.join()

    def run(self, **options):
        with self.powered(**options) as config:
            return udfc_rt.run(config, "out.h5")

    def open(self, **options):
        """The loop's first step, without the seconds that its process takes to start."""
        with self.powered(**options) as config:
            open_device(config.device.build(config), config)

    def assert_applied_exactly(self):
        """Each output reached the pins `latency` ticks after its sample, and they ended safe."""
        recording = udfc_rt.load("out.h5")
        ticks = np.rint(recording.t * 1000).astype(int) + self.latency
        seen = ticks < len(self.applied) - self.burst - 1
        volts = np.array(self.applied)[ticks[seen]] / 2048 - 1
        np.testing.assert_allclose(volts, recording.r[seen], atol=1 / 4096)
        assert np.ptp(volts) > 0.01
        assert (self.board.running, self.board.codes) == (False, [2048, 2048])


def test_a_two_second_boot_with_garbage_and_stale_frames():
    rig = Rig(boot_s=2)
    stale = [encode(Kind.SAMPLE, n, 0, 0, 0) for n in range(50)]
    stale += [encode(Kind.INFO, *rig.board.info._replace(version=9)), encode(Kind.STARTED, 5)]
    write = rig.line.write

    def write_after_stale_frames(data):
        write(b"\0".join([b"", *stale, data]))
        if Parser().feed(data):  # nothing stale can follow the board's first answer
            rig.line.write = write

    rig.line.write = write_after_stale_frames
    assert rig.run(cycles=30).fault is None
    assert udfc_rt.load("out.h5").s.min() > -1
    rig.assert_applied_exactly()


def test_a_pair_flips_through_split_corrupt_and_lost_frames():
    def spoil(tick, data):
        if tick % 500 in (200, 201, 202):
            return []
        if tick % 500 == 300:
            return [data[:4] + bytes([data[4] ^ 0x80 or 1]) + data[5:]]
        if tick % 500 == 400:
            return [b"\x17\x05\x00" + data]
        return [data[:5], data[5:]] if tick % 50 == 0 else [data]

    rig = Rig(spoil)
    summary = rig.run(latency=6)
    assert_flipped(summary)
    assert summary.missed_ticks == 18 * 4
    rig.assert_applied_exactly()


def test_a_16_ms_usb_delay_becomes_a_constant_latency():
    rig = Rig(burst=16)
    summary = rig.run(cycles=20, latency=18)
    assert (summary.fault, summary.missed_ticks) == (None, 0)
    rig.assert_applied_exactly()


def test_a_backlog_is_skipped_not_served():
    rig = Rig(burst=16)
    summary = rig.run(cycles=10, latency=3)
    assert np.diff(udfc_rt.load("out.h5").t) == pytest.approx(0.016)
    assert summary.missed_ticks > 400


def test_outputs_that_always_come_late_are_a_fault():
    rig, sent = Rig(), []
    rig.spoil = lambda tick, data: sent.append(data) or time.sleep(0.002) or sent[-6:-5]
    rig.board.step, step = lambda: (rig.board.listen(0), step()), rig.board.step
    assert "loop.latency_samples" in rig.run().fault


def test_a_wrong_firmware_version():
    rig = Rig()
    rig.board.info = rig.board.info._replace(version=3)
    with pytest.raises(udfc_rt.DeviceError, match=r"version 3.*Flash"):
        rig.open()


def test_a_board_that_never_answers():
    with pytest.raises(udfc_rt.DeviceError, match="No udfc-rt board answered"):
        Rig(boot_s=math.inf).open(**{"device.connect_timeout_s": 0.5})


def test_a_busy_or_absent_port():
    rig = Rig()
    with (
        serial.Serial(rig.line.port, exclusive=True),
        pytest.raises(udfc_rt.DeviceError, match="busy"),
    ):
        rig.open()
    with pytest.raises(udfc_rt.DeviceError, match="udfc devices"):
        Rig().open(**{"device.port": "no-such-port"})


def test_limits_beyond_the_front_end_are_refused():
    with pytest.raises(udfc_rt.InputError, match=r"can reach -1 to 0\.9995 V"):
        Rig().open(**{"channel.*.output_limits_v": [-2, 2]})


def test_the_converters_own_rail_trips():
    rig = Rig(
        lambda tick, data: [
            data if tick < 1000 else encode(Kind.SAMPLE, tick, 255, 1023, 600 + tick % 50)
        ]
    )
    rig.await_answer = lambda: rig.board.listen(0.5)
    assert "rail" in rig.run(**{"channel.*.input_range_v": None}).fault


def test_an_unplug_is_a_fault_that_keeps_the_recording():
    rig = Rig()
    rig.unplug_at = 1000
    fault = rig.run().fault
    assert "unplugged" in fault
    assert "MAY STILL BE ON" in fault
    assert len(udfc_rt.load("out.h5").t) == 1000


def test_on_macos_the_virtual_board_is_no_pseudo_terminal(monkeypatch):
    monkeypatch.setattr("udfc_rt.system.posix._LINUX", False)
    with contextlib.closing(platform.open_line()) as line:
        serial.serial_for_url(line.port, 500_000).close()
    assert line.port.startswith("socket://127.0.0.1:")


def test_where_it_can_the_port_opens_without_dtr_and_raises_it_only_for_a_silent_board(monkeypatch):
    port, states = mock.Mock(in_waiting=0, read=lambda _: b""), []
    port.open = port.write = lambda *_: states.append(port.dtr)
    monkeypatch.setattr(serial, "serial_for_url", lambda *_, **__: port)
    monkeypatch.setattr("udfc_drivers.board.connection.platform", portable)
    clock = mock.Mock(perf_counter=itertools.count(0, 0.01).__next__)
    monkeypatch.setattr("udfc_drivers.board.connection.time", clock)
    Connection("COM3", 500_000).greet(b"", bool, 0.3)
    assert (states[:2], states[-1]) == ([False, False], True)


def test_a_user_rehearses_with_the_template_and_the_command(tmp_path):
    board = start_udfc("virtual-board")
    with contextlib.ExitStack() as stack:
        stack.callback(finish, board)
        stack.callback(board.send_signal, signal.SIGINT)
        port = board.stdout.readline().split()[-1]
        udfc("init", "serial")
        text = (tmp_path / "serial.toml").read_text("utf-8").replace("/dev/ttyACM0", port)
        # A loaded machine can pause the board's process, as well as the loop's.
        text = text.replace("_s = 0.25", "_s = 2") + "[guard]\nhang_timeout_s = 10\n"
        (tmp_path / "serial.toml").write_text(text, "utf-8")
        result = json.loads(udfc("run", "serial.toml", "--duration", 3, "--json").stdout)
    assert result["fault"] is None
    assert result["after"]["period_s"] == pytest.approx([0.3946] * 2, abs=1e-3)
