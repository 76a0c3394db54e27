"""The same two signals, saved in many forms."""

import contextlib
import datetime
import gzip
import re
from pathlib import Path

import nptdms
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import udfc_rt
from tests.support import demo
from udfc_rt import InputError
from udfc_rt.readers.reading import read_signals
from udfc_rt.readers.table import Overrides

T = np.arange(400) * 0.002
S = np.round(np.column_stack([np.sin(2 * np.pi * T / 0.05), 2 * np.cos(2 * np.pi * T / 0.05)]), 4)
START = datetime.datetime(2024, 2, 1, 23, 59, 59, 700000)


def rows(form, span=slice(None), comma=False):
    """One line for each sample: n counts, t is in seconds, and a and b are the signals."""
    lines = [
        form.format(
            n=n,
            t=t,
            a=a,
            b=b,
            ms=1e3 * t,
            us=1e6 * t,
            ma=1e3 * a,
            unix=1.7e9 + t,
            when=START + datetime.timedelta(seconds=t),
        )
        for n, (t, (a, b)) in enumerate(zip(T, S, strict=True))
    ]
    text = "\n".join(lines[span]) + "\n"
    return text.replace(".", ",") if comma else text


PLAIN = rows("{t:.3f},{a},{b}")
NO_TIME = rows("{a},{b}")
FORMS = {
    "plain": "time,a,b\n" + PLAIN,
    "no header": PLAIN,
    "preamble": "Scope 3000\nDate: 1.2.2024\nPoints,400\nScale,0.5,2\n\ntime,a,b\n"
    + PLAIN
    + "\nEnd of data\n",
    "comments": "# made by me, 2024\n# time, a, b\n"
    + rows("{t:.3f},{a},{b}", slice(100))
    + "# 1, 2, 3\n\n"
    + rows("{t:.3f},{a},{b}", slice(100, None)),
    "units row": "Time,a,b\n(ms),(mV),(V)\n\n" + rows("{ms:.1f},{ma:.1f},{b}"),
    "units above names": "us;V;V\nTime;a;b\n" + rows("{us:.0f};{a};{b}"),
    "units in names": "Time [µs],a (mV),b/V\n" + rows("{us:.0f},{ma:.1f},{b}"),
    "units after underscores": "t_ms,a_mV,b_V\n" + rows("{ms:.0f},{ma:.1f},{b}"),
    "units in capitals": "TIME [MS],A [MV],B [V]\nms,-,-\n" + rows("{ms:.1f},{ma:.1f},{b}"),
    "a spoilt row first": "t (ms),a,b\nn/a,0.5,0.5\n" + rows("{ms:.0f},{a},{b}"),
    "units in cells": "t,a,b\n" + rows("{ms:.0f} ms,{ma:.1f}mV,{b} V"),
    "unit as a setting": "Horizontal Units,ms\n\nTIME,CH1,CH2\n" + rows("{ms:.0f},{a},{b}"),
    "millis": "millis,a,b\n" + rows("{ms:.0f},{a},{b}"),
    "numeric names": "x-axis,1,2\nsecond,Volt,Volt\n" + rows("{t:+.4E},{a:+.5E},{b:+.5E}"),
    "all numeric names": "0,1,2\n" + PLAIN,
    "a data frame's index": ",0,1,2\n" + rows("{n},{t:.3f},{a},{b}"),
    "time last": "a,b,Zeit\n" + rows("{a},{b},{t:.3f}"),
    "unnamed time in the middle": rows("{a} {t:.3f}   {b}"),
    "counter and time": "Sample,Time (s),a,b\n" + rows("{n},{t:.3f},{a},{b}"),
    "a time for each": "t1 (s),a,t2 (s),b\n" + rows("{t:.3f},{a},{t:.3f},{b}"),
    "newest first": "time,a,b\n" + rows("{t:.3f},{a},{b}", slice(None, None, -1)),
    "unix time": "timestamp,a,b\n" + rows("{unix:.3f},{a},{b}"),
    "clock over midnight": "when,a,b\n" + rows("{when:%Y-%m-%dT%H:%M:%S.%f}Z,{a},{b}"),
    "date and clock": "Datum;Uhrzeit;a;b\n"
    + rows("{when:%d/%m/%Y};{when:%H:%M:%S.%f};{a};{b}", comma=True),
    "repeated stamps": "time,a,b\n" + rows("{t:.2f},{a},{b}"),
    "increment below its key": "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-1e-1,2e-3,\n"
    + rows("{n},{a},{b},"),
    "increment beside its key": "Channels\t2\nDelta_X\t0,002\t0,002\nX_Value\ta\tb\tComment\n"
    + rows("\t{a}\t{b}", comma=True),
    "interval with a unit": "Time interval :,2.000mS\nindex,a,b\n" + rows("{n},{a},{b}"),
    "increment in the heading": "a,b,t0 = -1e-1, tInc = 2e-03,\n" + rows("{a},{b},,"),
    "rate in a comment": "# Sample rate: 0.5 kHz\n# Scan rate: 50 mV/s\na,b\n" + NO_TIME,
    "settings beside": "Record Length,400,,0.000,0.0,2.0\nSource,CH1,,0.002,"
    + f"{S[1, 0]},{S[1, 1]}\n"
    + rows(",,,{t:.3f},{a},{b},", slice(2, None)),
    "a label on each row": "run,time,a,b,note\n" + rows('first,{t:.3f},{a},{b},"ok, 1"'),
    "a short table first": "Pt\tT\tV\n"
    + "".join(f"{n}\t{n / 4}\t{n % 3}.5\n" for n in range(12))
    + "CURVE\nT\ta\tb\n"
    + rows("{t:.3f}\t{a}\t{b}"),
    "repeated heading": "time,a,b\n"
    + rows("{t:.3f},{a},{b}", slice(200))
    + "time,a,b\n"
    + rows("{t:.3f},{a},{b}", slice(200, None)),
    "a stray line": "t (ms),a,b\n"
    + rows("{ms:.0f},{a},{b}", slice(200))
    + "buffer full\n"
    + rows("{ms:.0f},{a},{b}", slice(200, None)),
    "a table for each channel": "time,a\n"
    + rows("{t:.3f},{a}")
    + "\ntime,b\n"
    + rows("{t:.3f},{b}"),
    "semicolons": "sep=;\nZeit;a;b\n" + rows("{t:.3f};{a};{b}", comma=True),
    "quoted decimal commas": '"time","a","b"\n'
    + rows('"{t:.3f}";"{a}";"{b}"', comma=True).replace(";", ","),
    "spaces and decimal commas": "Time (s)  a (V)  b (V)\n"
    + rows("  {t:.3f}  {a}  {b}", comma=True),
    "thousands separators": "t (us);a (mV);b\n"
    + rows("{us:_.1f};{ma:_.1f};{b}", comma=True).replace("_", "."),
    "comma and space": "time, a, b\n" + rows("{t:.3f}, {a}, {b}"),
    "a hash among the units": "\tPt\tT\ta\tb\n\t#\tms\tV vs. Ref.\tV\n"
    + rows("\t{n}\t{ms:.1f}\t{a}\t{b}"),
    "a remark below the names": "t_ms\ta\tb\nStep: R=1K (Run: 1/2)\n" + rows("{ms:.0f}\t{a}\t{b}"),
    "a terminal's stamps": rows("{when:%H:%M:%S.%f} -> {a},{b}"),
    "labelled values": "Ready\n" + rows("t_ms:{ms:.0f},a:{a},b:{b}"),
    "stamps and labels": rows("{when:%H:%M:%S.%f} -> a = {a} b = {b}"),
    "a clock as the rate": "#CLOCK=0.5kHz\n#SIZE=400\n#UNITS:V\n\n" + NO_TIME,
    "bracketed negatives": "time,a,b\n" + re.sub(r"-([\d.]+)", r"(\1)", PLAIN),
    "trailing minus": "time,a,b\n" + re.sub(r"-([\d.]+)", r"\1-", PLAIN),
    "newest first, unnamed": rows("{t:.3f},{a},{b}", slice(None, None, -1)),
    "a unit in words": "Time in ms since start,a,b\n" + rows("{ms:.0f},{a},{b}"),
    "a merged heading": "t (ms)\tPotential\t\n\ta\tb\n" + rows("{ms:.0f}\t{a}\t{b}"),
    "fortran": rows(" {t:.5E} {a:.5E} {b:.5E}").replace("E", "D"),
}


def read(content, **given):
    Path("data.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_signals(Path("data.txt"), Overrides(**given))


def assert_same(signals):
    assert signals.rate_hz == pytest.approx(500, rel=1e-3)
    np.testing.assert_allclose(np.column_stack([c.values for c in signals.columns]), S, atol=1e-9)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_signals(form):
    assert_same(read(FORMS[form]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends(encoding, line_end):
    signals = read(FORMS["units in names"].replace("\n", line_end).encode(encoding))
    assert_same(signals)
    assert "'Time [µs]', in µs" in signals.account[1]


@pytest.mark.parametrize(
    ("content", "words", "given"),
    [
        (NO_TIME, "--rate", {"rate_hz": 500}),
        (rows("{n},{a},{b}"), "--rate", {"rate_hz": 500}),
        (rows("{ms:.0f},{a},{b}"), "--time-unit", {"time_unit": "ms"}),
        ("time,a,b\n" + rows("{ms:.0f},{a},{b}"), "--time-unit", {"time_unit": "ms"}),
        ("stamp,a,b\n" + rows("16155{ms:08.0f}.{n:03d},{a},{b}"), "too large", {"time_unit": "ms"}),
        ("dt,0.002\nSample Interval,0.004\n\na,b\n" + NO_TIME, "disagree", {"rate_hz": 500}),
    ],
)
def test_an_ambiguity_is_a_message_that_a_flag_settles(content, words, given):
    with pytest.raises(InputError, match=words):
        read(content)
    assert_same(read(content, **given))


def test_ambiguous_commas_and_clocks():
    with pytest.raises(InputError, match="separate columns or mark decimals"):
        read(rows("{t:.3f};{a};{b}", comma=True).replace(";", ","))
    with pytest.raises(InputError, match="--time-column"):
        read(rows("{t:.3f},{a},{unix:.3f}"))
    assert read(rows("{t:.3f},{a},{unix:.3f}"), time_column="1").rate_hz == pytest.approx(500)
    assert read(rows("{a}", comma=True), rate_hz=1).columns[0].values == pytest.approx(S[:, 0])


def test_uneven_times_and_missing_values_are_reported():
    lines = FORMS["plain"].splitlines()
    lines[50] = lines[50].rsplit(",", 1)[0] + ",NaN"
    signals = read("\n".join(lines[:100] + lines[103:]))
    assert signals.t == pytest.approx(np.delete(T, [99, 100, 101]))
    assert "uneven" in signals.account[1]
    assert "'b' lacks 1" in signals.account[2]


@pytest.mark.parametrize(
    ("heading", "stamp"),
    [
        ("Datum", "{when:%d.%m.%Y %H:%M}"),
        ("Date;Time", "{when:%Y-%m-%d;%H:%M}"),
        ("Time", "{when:%I:%M %p}"),
        ("Zeit in Minuten", "{n}"),
        ("Time (days)", "{days}"),
    ],
)
def test_slow_clocks(heading, stamp):
    start = START.replace(hour=22)
    lines = [
        stamp.format(when=start + datetime.timedelta(minutes=n), n=n, days=n / 1440) + f";{a}"
        for n, a in enumerate(S[:, 0])
    ]
    assert np.diff(read("\n".join([heading + ";a", *lines])).t) == pytest.approx([60] * 399)


def test_a_two_part_clock_without_a_date_needs_a_unit():
    content = "".join(f"{n // 60}:{n % 60:02d},{a}\n" for n, a in enumerate(S[:, 0]))
    with pytest.raises(InputError, match="hours:minutes or minutes:seconds"):
        read(content)
    assert read(content, time_unit="s").rate_hz == 1


def test_rounded_stamps_are_spread_but_a_gap_among_them_is_kept():
    t = 0.05 * np.arange(1, 6001)
    lines = [f"{each:.3e},{np.sin(each):.3f}\n" for each in t]
    assert np.ptp(np.diff(read("".join(lines)).t)) < 1e-9
    assert np.diff(read("".join(lines[:3000] + lines[3200:])).t).max() > 4


def test_values_over_range_are_clipped_rather_than_bridged():
    cells = ["∞" if a > 0.9 else "-Infinity" if a < -0.9 else a for a in S[:, 0]]
    signals = read("t,a\n" + "".join(f"{t:.3f},{a}\n" for t, a in zip(T, cells, strict=True)))
    assert signals.columns[0].values == pytest.approx(np.clip(S[:, 0], -0.8443, 0.8443))


def test_rows_that_are_no_waveform_are_named():
    with pytest.raises(InputError, match="edges of a digital"):
        read("t,a\n" + "".join(f"{n // 2 + 0.3 * (n % 2)},{n % 2}\n" for n in range(99)))
    with pytest.raises(InputError, match="two channels in one column"):
        read(rows("{a}\n{b}"), rate_hz=500)


def test_sweeps_that_start_again_are_tables_to_choose_from():
    content = "time,a,b\n" + rows("{t:.3f},{b},{a}", slice(50)) + "\n" + PLAIN
    signals = read(content)
    assert_same(signals)
    assert "table 2 of 2" in signals.account[1]
    assert "Time falls back from 0.098 to 0 at row 51" in signals.account[3]
    assert len(read(content, table=1).t) == 50


@pytest.mark.parametrize("order", [1, -1])
def test_a_time_that_changes_its_unit_is_named_and_never_cut_into_tables(order):
    ms = 1e3 * (T - 0.401)[::order] / 100
    shown = np.where(np.abs(ms) < 1, 1e3 * ms, ms)
    content = "TIME a b\n" + "".join(
        f"{t:.6g} {a} {b}\n" for t, (a, b) in zip(shown, S[::order], strict=True)
    )
    with pytest.raises(
        InputError, match=f"{'falls from row to row and ' * (order < 0)}changes its unit at row 15"
    ):
        read(content)
    signals = read(content, time_unit="ms")
    assert_same(signals._replace(rate_hz=signals.rate_hz / 100))
    assert "changes its unit" in signals.account[2]


def test_falling_and_garbled_times_are_named():
    assert "Time falls from row to row" in read(FORMS["newest first"]).account[2]
    signals = read(FORMS["plain"].replace("\n0.500,", "\n0.00,"))
    assert signals.t == pytest.approx(np.delete(T, 250))
    assert "garbled: 1" in signals.account[2]
    with pytest.raises(InputError, match="its time, 'time', goes both forwards and backwards"):
        read("time,b\n" + NO_TIME)


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p"])
def test_whole_days_in_a_gap_are_counted(form):
    hours = np.delete(np.arange(200.0), slice(50, 110))
    lines = [f"{START + datetime.timedelta(hours=h):{form}};{np.sin(h):.3f}\n" for h in hours]
    assert read("when;a\n" + "".join(lines)).t == pytest.approx(3600 * hours)


def test_runs_side_by_side_keep_their_own_times():
    content = "t (ms),a,t (ms),b\n" + rows("{ms:.0f},{a},{n}0,{b}")
    assert [read(content, table=n).rate_hz for n in (1, 2)] == pytest.approx([500, 100])
    peaks = "t (ms),a,b,,peak\n" + rows("{ms:.0f},{a},{b},,{n}.5", slice(20))
    assert read(peaks + rows("{ms:.0f},{a},{b}", slice(20, None))).rate_hz == pytest.approx(500)


def stamped(t, sampled_at):
    values = np.sin(2 * np.pi * sampled_at / 0.05)
    return read("t,a\n" + "".join(f"{x:.6f},{a:.4f}\n" for x, a in zip(t, values, strict=True)))


def test_late_stamps_give_way_to_an_even_clock_but_uneven_sampling_is_kept():
    random, even = np.random.default_rng(0), np.delete(np.arange(2000) * 0.002, slice(900, 930))
    late = random.exponential(4e-4, len(even)) + 0.008 * (random.random(len(even)) < 0.02)
    for stamps in (np.maximum.accumulate(even + late), np.ceil(even / 0.0156) * 0.0156):
        signals = stamped(stamps, even)
        assert np.ptp(np.percentile(signals.t - even, [1, 99])) < 0.0015
        assert "an even clock is fitted, with 1 gap" in signals.account[1]
    polled = even + random.uniform(0, 0.0018, len(even))
    assert stamped(polled, polled).t == pytest.approx(polled, abs=1e-6)


def test_start_and_end_count_in_the_files_own_time_or_from_the_start_of_a_clock():
    shifted = "t,a\n" + "".join(f"{t + 100:.3f},{a}\n" for t, a in zip(T, S[:, 0], strict=True))
    for content, origin in (
        (shifted, 100),
        (FORMS["unix time"], 0),
        (FORMS["clock over midnight"], 0),
    ):
        signals = read(content, start_s=origin + 0.2, end_s=origin + 0.398)
        assert signals.columns[0].values == pytest.approx(S[100:200, 0])
    with pytest.raises(InputError, match=r"run from 100 s to 100\.798 s"):
        read(shifted, end_s=5)
    for start, end in ((2, 1), (np.nan, 1)):
        with pytest.raises(InputError, match="--start has to come before --end"):
            read(shifted, start_s=start, end_s=end)


def test_a_signal_named_like_a_unit_of_time_keeps_its_values():
    assert_same(read("t,hr,min\n" + PLAIN))


def test_numpy_tdms_and_our_own_files():
    np.save("a.npy", np.column_stack([T, S]))
    np.save("b.npy", np.vstack([T, S.T]))
    np.save("c.npy", np.rec.fromarrays([1e3 * T, *S.T], names="t_ms,a,b"))
    np.savez("d.npz", t=T, s=S)
    np.savez_compressed("e.npz", a=S[:, 0], b=S[:, 1], rate_hz=500)
    with nptdms.TdmsWriter("f.tdms") as file:
        waveform = {"wf_increment": 0.002, "unit_string": "Volts"}
        file.write_segment(
            [nptdms.ChannelObject("g", "ab"[n], S[:, n].copy(), waveform) for n in (0, 1)]
        )
    for path in Path().iterdir():
        assert_same(read_signals(path, Overrides()))
    udfc_rt.run(demo(loop__duration_s=100), "own.h5")
    own = read_signals(Path("own.h5"), Overrides())
    assert (own.rate_hz, [column.name for column in own.columns]) == (5, ["left", "right"])
    assert read_signals(Path("own.h5"), Overrides(start_s=49.9, end_s=60.1)).t[
        [0, -1]
    ] == pytest.approx([50, 60])


def test_pickles_damage_and_size_are_refused():
    np.save("objects.npy", np.array([{}] * 20))
    with pytest.raises(InputError, match="unsupported"):
        read_signals(Path("objects.npy"), Overrides())
    for content, words in (
        (b"", "no table"),
        (b"TDSm" + bytes(9), "TDMS|no table"),
        (b"a\0\1b" * 9, "binary file of an unknown kind. udfc reads delimited text, Excel"),
        (gzip.compress(PLAIN.encode()), "an archive. Unpack it"),
    ):
        with pytest.raises(InputError, match=words):
            read(content)
    with Path("huge.csv").open("wb") as file:
        file.truncate(10**9)
    with pytest.raises(InputError, match="over the limit of 200 MB"):
        read_signals(Path("huge.csv"), Overrides())


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(list(FORMS.values())),
    st.lists(
        st.tuples(st.integers(0, 400), st.text('019,.;:\t\n "#-eTs(', max_size=12)), max_size=4
    ),
)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(text, edits):
    for place, piece in edits:
        text = text[:place] + piece + text[place + 3 :]
    with contextlib.suppress(InputError):
        assert (np.diff(read(text).t) > 0).all()
