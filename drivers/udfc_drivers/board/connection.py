"""Frames over a serial port, with the port's failures as messages."""

import contextlib
import errno
import time
from collections.abc import Callable, Iterator
from typing import Any

import serial

from udfc_drivers.board.protocol import Frame, Parser
from udfc_rt.errors import DeviceError, UdfcError, describe

_POLL_S = 0.05
_RETRY_S = 0.25


class Connection:
    def __init__(self, port: str, baud: int) -> None:
        self.name, self.heard_bytes = port, 0
        self._parser = Parser()
        try:
            # By default pyserial would block for ever on a write.
            self._port: Any = serial.serial_for_url(
                port, baud, timeout=_POLL_S, write_timeout=1.0, exclusive=True
            )
        except Exception as error:
            raise DeviceError(f"Cannot open {port}: {_open_remedy(error)}") from None
        # This shortens an FTDI adapter's delay. Other ports, and other systems, refuse it.
        with contextlib.suppress(Exception):
            self._port.set_low_latency_mode(True)

    def send(self, data: bytes) -> None:
        with self._failing():
            self._port.write(data)

    def receive(self, wait: bool) -> list[Frame]:
        """Every frame that has arrived. With `wait`, first wait briefly for a byte."""
        with self._failing():
            data = self._port.read(1) if wait else b""
            while len(data) < 1 << 20 and (waiting := self._port.in_waiting):
                data += self._port.read(waiting)
        self.heard_bytes += len(data)
        return self._parser.feed(data)

    def ask(
        self, request: bytes, is_answer: Callable[[Frame], bool], timeout_s: float
    ) -> list[Frame]:
        """Repeat a request until it is answered. Returns the answer and the frames after it."""
        deadline, next_try = time.perf_counter() + timeout_s, 0.0
        while (now := time.perf_counter()) < deadline:
            if now >= next_try:
                self.send(b"\0" + request)  # the zero ends whatever noise the board has heard
                next_try = now + _RETRY_S
            frames = self.receive(wait=True)
            for index, frame in enumerate(frames):
                if is_answer(frame):
                    return frames[index:]
        return []

    def close(self) -> None:
        with contextlib.suppress(Exception):
            self._port.close()

    @contextlib.contextmanager
    def _failing(self) -> Iterator[None]:
        # After an unplug, pyserial raises SerialException, OSError or termios.error.
        try:
            yield
        except UdfcError:
            raise
        except Exception as error:
            raise DeviceError(
                f"The board on {self.name} was unplugged or went silent ({describe(error)}). "
                "Check its cable. If it still has power, its watchdog makes the outputs safe."
            ) from None


def _open_remedy(error: Exception) -> str:
    number = getattr(error, "errno", None)
    if number in (errno.EAGAIN, errno.EBUSY) or "PermissionError" in str(
        error
    ):  # the last: Windows
        return "it is busy. Close the program that has it, such as the Arduino serial monitor."
    if number == errno.EACCES:
        return "permission denied. Join the port's group (often `dialout`), and log in again."
    return f"{describe(error)}. Check the cable, and run `udfc devices` for the ports' names."
