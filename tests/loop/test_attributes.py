from types import SimpleNamespace

import numpy as np
import pytest

from udfc_rt import InputError
from udfc_rt.loop.process.attributes import read_attributes


def test_arrays_a_lone_sentence_and_none_are_taken():
    device = SimpleNamespace(
        input_rails_v=np.array([[-2, 2], [0, 5]]), notes="Warm it up.", actual_rate_hz=None
    )
    assert read_attributes(device, 100.0) == (100, [(-2, 2), (0, 5)], ["Warm it up."])


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("input_rails_v", (-2, 2)),
        ("input_rails_v", [(2, -2)]),
        ("actual_rate_hz", "fast"),
        ("notes", 3),
    ],
)
def test_a_wrong_attribute_is_named(name, value):
    with pytest.raises(InputError, match=name):
        read_attributes(SimpleNamespace(**{name: value}), 100.0)
