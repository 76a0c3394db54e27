"""Turning a signal that asks the command line to stop into an exception."""

import signal
from types import FrameType

from udfc_rt.errors import Interrupted
from udfc_rt.system.portable import STOP_SIGNALS

_received: list[int] = []


def catch() -> None:
    for number in STOP_SIGNALS:
        # nohup asks for SIGHUP to be ignored, and a shell does so for SIGQUIT in background jobs.
        if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _interrupt)


def _interrupt(number: int, frame: FrameType | None) -> None:
    # Only the first signal raises, so that a second cannot cut the safe stop short.
    _received.append(number)
    if len(_received) == 1:
        raise Interrupted(number)


def raise_if_received() -> None:
    """Raise the interrupt again, because Python drops an exception raised in a finalizer."""
    if _received:
        raise Interrupted(_received[0])


def stop_catching() -> int:
    """Later signals do nothing. Returns the first that came, or 0."""
    _received.append(0)
    return _received[0]
