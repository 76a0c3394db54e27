"""A loop in a thread of its owner, for a flat-out simulation: it has no deadlines to keep.

This is the only module that holds both sides of the boundary.
"""

import os

from udfc_rt.config.schema import Config
from udfc_rt.loop.owner.host import Host
from udfc_rt.loop.process.engine import Engine
from udfc_rt.loop.shared.plan import Plan
from udfc_rt.loop.shared.reports import Ending


class ThreadHost(Host):
    def __init__(self, config: Config, plan: Plan) -> None:
        super().__init__(plan.layout.in_private_memory())
        self._engine = Engine(config, self.shared, plan.delay_rows, os.getpid())

    def _attend(self) -> Ending:
        return self._engine.run(lambda opened: setattr(self, "opened", opened))
