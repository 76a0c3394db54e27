"""How much of a record the law spent held back by a limit."""

import numpy as np

from udfc_rt.arrays import Floats
from udfc_rt.config.derived import output_limits
from udfc_rt.config.schema import Config
from udfc_rt.control.settings import clamp_v

_NEAR = 0.99


def saturated_shares(config: Config, r: Floats, w: Floats) -> list[float]:
    """For each channel, the share of the samples with r at a limit, or w at its clamp."""
    shares = [0.0] * len(config.channel)
    for index, control in config.driven.items():
        if control.shaped:
            values, (low, high) = w[:, index], clamp_v(config, index)
        else:
            safe = config.channel[index].safe_output_v
            values, (low, high) = r[:, index], np.subtract(output_limits(config, index), safe)
        held = (values != 0.0) & ((values <= _NEAR * low) | (values >= _NEAR * high))
        shares[index] = float(held.sum() / max(len(held), 1))
    return shares
