"""Making the recording hold what a device applied, where that is not what it was sent."""

import numpy as np

from udfc_rt.contract import DropsOutputs
from udfc_rt.kernels.records import Guard, Shared
from udfc_rt.loop.shared.header import as_loop


class Amender:
    """The loop holds its latest rows back from the readers, so that they can still be changed."""

    def __init__(self, device: DropsOutputs, shared: Shared, guard: Guard) -> None:
        self._device, self._shared, self._safe_v = device, shared, guard.settings["safe"]
        self._header, _ = as_loop(shared)
        self._header.unconfirmed = device.unconfirmed_ticks

    def amend(self) -> None:
        header, shared = self._header, self._shared
        for tick, held_v in self._device.take_dropped():
            header.dropped += 1
            slots = (header.written + np.arange(header.staged)) % len(shared.ticks)
            for slot in slots[shared.ticks["tick"][slots] == tick]:
                shared.samples["r"][slot] = held_v - self._safe_v
