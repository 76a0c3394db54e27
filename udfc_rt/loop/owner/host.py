"""What a session needs of the place where its loop runs."""

import abc
import threading

from udfc_rt.errors import describe
from udfc_rt.kernels.records import Shared
from udfc_rt.loop.shared.reports import Ending, Opened


class Host(abc.ABC):
    """`opened` and then `ending` are set as the loop reaches them."""

    def __init__(self, shared: Shared) -> None:
        self.shared = shared
        self.opened: Opened | None = None
        self.ending: Ending | None = None
        self.pid: int | None = None

    def start(self) -> None:
        threading.Thread(target=self._run, name="udfc-host", daemon=True).start()

    def _run(self) -> None:
        try:
            self.ending = self._attend()
        except BaseException as error:
            fault = f"The loop failed: {describe(error)}. Please report this."
            self.ending = Ending([fault], safe=self.pid is None)

    @abc.abstractmethod
    def _attend(self) -> Ending:
        """Run the loop, and return when nothing more can be done for the device."""
