from udfc_drivers.board.ledger import Ledger


def test_a_later_sample_tells_of_outputs_whose_own_samples_were_lost():
    ledger = Ledger(version=2, latency=3, safe_v=[0.0])
    for tick in range(4):
        ledger.sent(tick, [1.0 + tick])
    ledger.heard(6, 0b0101)
    assert ledger.take_dropped() == [(0, [0.0]), (2, [2.0])]
    assert ledger.take_dropped() == []


def test_the_released_firmwares_running_count_is_followed_past_its_wrap():
    ledger = Ledger(version=1, latency=3, safe_v=[0.0])
    for tick, count in enumerate((250, 250, 3)):
        ledger.heard(tick, count)
    assert [each.tick for each in ledger.take_dropped()] == [None] * 259
