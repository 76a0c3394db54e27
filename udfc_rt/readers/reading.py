"""From any supported file to evenly sampled signals, with an account of how it was read."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from udfc_rt.arrays import Floats
from udfc_rt.errors import InputError, describe
from udfc_rt.files import require_file
from udfc_rt.readers import binary
from udfc_rt.readers.dialect import DELIMITERS
from udfc_rt.readers.table import Column, DataTable
from udfc_rt.readers.text import read_text_tables
from udfc_rt.readers.timebase import (
    evened,
    find_time_columns,
    is_counter,
    stated_interval,
    time_scale,
)
from udfc_rt.readers.values import mended_column, require_waveforms

_BINARY = {
    b"\x89HDF": ("a udfc-rt recording", binary.read_recording),
    b"TDSm": ("TDMS", binary.read_tdms),
    b"\x93NUM": ("a NumPy array", binary.read_npy),
    b"PK\x03\x04": ("a NumPy archive", binary.read_npz),
}
_DECIMALS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_FEWEST_ROWS = 8


@dataclass(frozen=True)
class Overrides:
    rate_hz: float | None = None
    time_column: str | None = None
    time_unit: str | None = None
    table: int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None


class Signals(NamedTuple):
    t: Floats
    columns: list[Column]
    """In volts or amperes, where the unit is a multiple of those. NaN marks a missing value."""
    rate_hz: float
    account: list[str]


class _Piece(NamedTuple):
    """A stretch of a table in which time runs on."""

    place: str
    t: Floats
    columns: list[Column]
    timing: str
    stamped: bool


def read_signals(path: Path, given: Overrides) -> Signals:
    require_file(path)
    try:
        tables, form = _read_tables(path, given)
        pieces = _joined(_timed(tables, given))
        return _choose(pieces, given, [f"Read as {form}."])
    except InputError as error:
        raise (
            error if str(path) in str(error) else InputError(f"Cannot read {path}: {error}")
        ) from None


def _read_tables(path: Path, given: Overrides) -> tuple[list[DataTable], str]:
    if given.rate_hz is not None and not 1e-9 <= given.rate_hz <= 1e15:
        raise InputError(f"--rate is {given.rate_hz}. Give a positive number of samples a second.")
    delimiter = DELIMITERS.get(given.delimiter or "", given.delimiter)
    if (delimiter and len(delimiter) != 1) or (given.decimal and given.decimal not in _DECIMALS):
        raise InputError(
            f"--delimiter takes {', '.join(DELIMITERS)} or one character, and "
            "--decimal takes point or comma."
        )
    with path.open("rb") as file:
        form, reader = _BINARY.get(file.read(4), ("", None))
    if reader is None:
        return read_text_tables(path, delimiter, _DECIMALS.get(given.decimal or ""), given.encoding)
    try:
        return reader(path), form
    except InputError:
        raise
    except Exception as error:  # each library has its own errors for a damaged file
        raise InputError(
            f"it is {form}, but damaged or unsupported ({describe(error)}). Export it again."
        ) from None


def _timed(tables: list[DataTable], given: Overrides) -> list[_Piece]:
    tables = [table for table in tables if table.rows >= _FEWEST_ROWS]
    if not tables:
        raise InputError(
            f"it holds no table of numbers with {_FEWEST_ROWS} rows or more. Write numbers "
            "plainly, as in -1.5e-3, or give --delimiter and --decimal."
        )
    pieces, longest, previous = [], max(tables, key=lambda table: table.rows), None
    for table in tables:
        if previous and len(table.columns) == len(previous.columns):
            # Numbers that go on after a stray line have no headings or settings of their own.
            if not any(column.name for column in table.columns):
                pairs = zip(previous.columns, table.columns, strict=True)
                table.columns = [old._replace(values=new.values) for old, new in pairs]
            table.settings = table.settings + previous.settings * (not stated_interval(table))
        try:
            pieces += _split_by_time(table, given)
        except InputError:
            if table is longest:  # a short block without a time is a list of settings
                raise
        previous = table
    return pieces


def _split_by_time(table: DataTable, given: Overrides) -> list[_Piece]:
    clocks = find_time_columns(table, given.time_column)
    others = [c for c in table.columns if all(c is not clock for clock in clocks)]
    signals = [c for c in others if not is_counter(c) and np.isfinite(c.values).any()]
    if not signals:
        raise InputError("it holds a time or a count, but no signal. Check the export.")
    if given.rate_hz or not clocks:
        stated = (1.0 / given.rate_hz, "--rate") if given.rate_hz else stated_interval(table)
        if stated is None:
            raise InputError(
                "it has no time column and states no rate. Give the rate with --rate HZ."
            )
        timing = f"Time steps of {stated[0]:.6g} s, from {stated[1]!r}"
        return [_Piece(table.place, np.arange(table.rows) * stated[0], signals, timing, False)]
    scale, how = time_scale(table, clocks[0], given.time_unit)
    rows = np.flatnonzero(np.isfinite(clocks[0].values))
    steps = np.diff(clocks[0].values[rows])
    rows = rows[::-1] if np.sum(steps < 0) > np.sum(steps > 0) else rows
    t = clocks[0].values[rows]
    # A step back by a few samples is a late stamp; a longer one starts another sweep.
    restarts = np.flatnonzero(np.diff(t) < -5.0 * np.median(np.abs(steps[steps != 0]))) + 1
    pieces = []
    for part in np.split(rows, restarts):
        part = part[np.argsort(clocks[0].values[part], kind="stable")]
        place = table.place + (f", from row {part.min() + 1}" if len(restarts) else "")
        columns = [column._replace(values=column.values[part]) for column in signals]
        times = (clocks[0].values[part] - np.floor(t[0] / 1e6) * 1e6 * (t[0] > 1e6)) * scale
        pieces.append(_Piece(place, times, columns, f"Time is {clocks[0].label!r}, {how}", True))
    return [piece for piece in pieces if len(piece.t) >= _FEWEST_ROWS]


def _joined(pieces: list[_Piece]) -> list[_Piece]:
    """Tables that carry on in time become one, and so do other channels over the same times."""
    groups: list[list[_Piece]] = []
    for piece in pieces:
        if groups and _carries_on(groups[-1][-1], piece):
            groups[-1].append(piece)
        else:
            groups.append([piece])
    joined: list[_Piece] = []
    for group in groups:
        first, step = group[0], float(np.median(np.diff(group[0].t)))
        t = np.concatenate([piece.t for piece in group])
        columns = [
            column._replace(values=np.concatenate([piece.columns[n].values for piece in group]))
            for n, column in enumerate(first.columns)
        ]
        place = first.place + (
            f" and {len(group) - 1} more that carry on" if len(group) > 1 else ""
        )
        whole = first._replace(
            place=place, t=t if first.stamped else np.arange(len(t)) * step, columns=columns
        )
        last = joined[-1] if joined else None
        if (
            last
            and np.array_equal(last.t, whole.t)
            and not set(_labels(last)) & set(_labels(whole))
        ):
            joined[-1] = last._replace(
                place=f"{last.place} beside {place}", columns=last.columns + columns
            )
        else:
            joined.append(whole)
    return joined


def _labels(piece: _Piece) -> list[str]:
    return [column.label for column in piece.columns]


def _carries_on(before: _Piece, after: _Piece) -> bool:
    if _labels(before) != _labels(after) or before.stamped != after.stamped:
        return False
    step, next_step = (np.ptp(piece.t) / (len(piece.t) - 1) for piece in (before, after))
    adjacent = not before.stamped or 0 <= after.t[0] - before.t[-1] <= 20 * step
    return bool(adjacent and math.isclose(step, next_step, rel_tol=0.3 if before.stamped else 1e-6))


def _choose(pieces: list[_Piece], given: Overrides, account: list[str]) -> Signals:
    if not pieces:
        raise InputError(
            "its time does not run one way. Give --rate, or name another --time-column."
        )
    listing = "; ".join(f"{n}: {p.place}, {len(p.t)} rows" for n, p in enumerate(pieces[:8], 1))
    if given.table is not None and not 1 <= given.table <= len(pieces):
        raise InputError(f"it has no table {given.table}. Choose from {listing}.")
    number = given.table or 1 + max(range(len(pieces)), key=lambda n: len(pieces[n].t))
    piece = pieces[number - 1]
    if len(pieces) > 1:
        account.append(f"Using table {number} of {len(pieces)}; --table chooses ({listing}).")
    t, mended = evened(piece.t - piece.t[0])
    account.append(
        f"{len(t):,} rows, in {piece.place}. {piece.timing}{'; ' * bool(mended)}{mended}."
    )
    require_waveforms(piece.columns)
    columns = [mended_column(column, account) for column in piece.columns]
    return Signals(t, columns, float(f"{1.0 / np.median(np.diff(t)):.9g}"), account)
