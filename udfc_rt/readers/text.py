"""Delimited text: blocks of rows that have values in the same columns."""

import collections
import itertools
import operator
import re
from pathlib import Path

import numpy as np

from udfc_rt.arrays import Floats
from udfc_rt.errors import InputError
from udfc_rt.files import read_text
from udfc_rt.readers.dialect import DATE, MISSING, TEXT, VALUE, Dialect, detect_dialect, is_clock
from udfc_rt.readers.headings import read_headings, read_settings
from udfc_rt.readers.logs import as_table
from udfc_rt.readers.table import Column, DataTable
from udfc_rt.readers.units import TWO_PART_CLOCK, unit_in_name

LIMIT_BYTES = 200_000_000
_FEWEST_ROWS = 8
_MOST_LAYOUTS, _MOST_TABLES, _MOST_COLUMNS = 8, 2000, 1000
_CONTEXT_LINES, _LONGEST_LINE = 300, 100_000
_SHAPE = str.maketrans("23456789", "11111111")


def read_text_tables(
    path: Path, delimiter: str | None, decimal: str | None, encoding: str | None
) -> tuple[list[DataTable], str]:
    """The tables in file order, and how the text was read."""
    text, encoding = read_text(path, LIMIT_BYTES, encoding)
    text, labels = as_table(text)
    lines = text.split("\n")
    if max(map(len, lines)) > _LONGEST_LINE:
        raise InputError("it has a line of over 100,000 characters. Save one sample on each row.")
    dialect = detect_dialect(lines, delimiter, decimal)
    # Lines that differ only in their digits have the same kinds of cell, and there are few such.
    known: dict[str, str] = {}
    kinds = [
        known[shape] if shape in known else known.setdefault(shape, dialect.kinds(shape))
        for shape in text.translate(_SHAPE).split("\n")
    ]
    del text, known
    blocks, tables, end = _find_blocks(kinds), [], 0
    if len(blocks) > _MOST_TABLES:
        raise InputError(
            f"its numbers are broken into over {_MOST_TABLES} pieces. Export one table."
        )
    for rows, columns in blocks:
        if _is_numbered_heading(lines, rows, dialect, columns):
            rows = rows[1:]
        above = lines[max(end, rows[0] - _CONTEXT_LINES) : rows[0]]
        table = _make_table(lines, rows, columns, above, dialect)
        if len(columns) >= len(labels):
            for place, label in enumerate(labels, len(columns) - len(labels)):
                old = table.columns[place]
                table.columns[place] = old._replace(
                    name=label, unit=old.unit or unit_in_name(label)
                )
        beside = [lines[n] for n in rows[:_CONTEXT_LINES] if TEXT in kinds[n]]
        preamble = lines[: min(blocks[0][0][0], _CONTEXT_LINES)] if end and not above else []
        table.settings = [
            *read_settings(preamble + above, dialect, []),
            *read_settings(beside, dialect, columns),
        ]
        tables.append(table)
        end = rows[-1] + 1
    return tables, f"{encoding} text, {dialect}"


def _find_blocks(kinds: list[str]) -> list[tuple[list[int], list[int]]]:
    """The line numbers and the columns of each block."""
    blocks, kinds = [], kinds.copy()
    for _ in range(_MOST_LAYOUTS):
        layouts: collections.Counter[tuple[int, ...]] = collections.Counter()
        counts = collections.Counter(kinds)
        for each, count in counts.items():
            layouts[tuple(n for n, kind in enumerate(each) if kind == VALUE)] += count
        del layouts[()]
        if not layouts or max(layouts.values()) < _FEWEST_ROWS:
            break
        columns = list(_fullest_layout(layouts))
        if len(columns) > _MOST_COLUMNS:
            raise InputError(f"it has over {_MOST_COLUMNS} columns. Save one sample on each row.")
        belongs = {each: _belongs(each, columns) for each in counts}
        # Blank lines and comments part nothing.
        numbered = [(belongs[each], n) for n, each in enumerate(kinds) if each]
        for inside, group in itertools.groupby(numbered, operator.itemgetter(0)):
            rows = [n for _, n in group] if inside else []
            whole = (
                n for n, row in enumerate(rows) if kinds[row][columns[0] : columns[0] + 1] == VALUE
            )
            kept = rows[next(whole, len(rows)) :]
            if len(kept) >= _FEWEST_ROWS:
                blocks.append((kept, columns))
            for row in rows:
                kinds[row] = TEXT
    return sorted(blocks)


def _fullest_layout(layouts: collections.Counter[tuple[int, ...]]) -> tuple[int, ...]:
    """The commonest layout, or a fuller one of which that is only a case with cells missing."""
    commonest, most = layouts.most_common(1)[0]
    fuller = [
        each
        for each, count in layouts.items()
        if set(each) >= set(commonest) and count > max(0.2 * most, 30)
    ]
    return max(fuller, key=len, default=commonest)


def _belongs(kinds: str, columns: list[int]) -> bool:
    cells = [kinds[n] if n < len(kinds) else MISSING for n in columns]
    more = kinds.count(VALUE) > cells.count(VALUE) and TEXT not in kinds
    return VALUE in cells and TEXT not in cells and not more


def _is_numbered_heading(
    lines: list[str], rows: list[int], dialect: Dialect, columns: list[int]
) -> bool:
    """Whether the first row only counts the columns, above rows of another sort."""
    first, *rest = ([cell.strip() for cell in dialect.split(lines[n])] for n in rows[:4])
    counting = any(
        first[: len(columns)] == [str(n + start) for n in range(len(columns))] for start in (0, 1)
    )
    return counting and not all(cell.lstrip("-").isdigit() for row in rest for cell in row if cell)


def _make_table(
    lines: list[str], rows: list[int], columns: list[int], above: list[str], dialect: Dialect
) -> DataTable:
    values, first = (
        _parse([lines[n] for n in rows], columns, dialect),
        dialect.split(lines[rows[0]]),
    )
    made = []
    for place, (name, unit) in enumerate(read_headings(above, dialect, columns)):
        cell = first[columns[place]].strip() if columns[place] < len(first) else ""
        if is_clock(cell):
            # Dates are left aside, since 01/02 is ambiguous. A fall of the clock is a new lap.
            lap, unit = _clock_face(cell, values[:, place], bool(DATE.search(lines[rows[0]])))
            values[1:, place] += lap * np.cumsum(np.diff(values[:, place]) < -lap / 2)
        elif cell.endswith(("V", "A", "s")):
            unit = cell[-1]
        made.append(Column(name, unit, values[:, place], columns[place] + 1))
    return DataTable(f"lines {rows[0] + 1} to {rows[-1] + 1}", made)


def _clock_face(cell: str, values: Floats, dated: bool) -> tuple[float, str]:
    """The value at which a column of clock readings starts again, and its unit."""
    if re.search(r"\d:\d+:|[AP]M", cell):
        return 86400.0, "s"
    if np.nansum(values % 1):
        return 3600.0, "s"
    if np.nanmax(values) < 1440:
        return 1440.0, "min" if dated else TWO_PART_CLOCK
    return 3600.0, TWO_PART_CLOCK


def _parse(lines: list[str], columns: list[int], dialect: Dialect) -> Floats:
    parts = []
    for start in range(0, len(lines), 20_000):
        piece = lines[start : start + 20_000]
        try:
            parts.append(_parse_plain(piece, columns, dialect))
        except ValueError:
            rows = (dialect.split(line) + [""] * columns[-1] for line in piece)
            parts.append(np.array([[dialect.number(row[n]) for n in columns] for row in rows]))
    return np.concatenate(parts)


def _parse_plain(lines: list[str], columns: list[int], dialect: Dialect) -> Floats:
    """The quick way, which raises ValueError at anything but bare numbers."""
    if dialect.decimal == ",":
        if dialect.delimiter == "," or any("." in line for line in lines):
            raise ValueError
        lines = [line.replace(",", ".") for line in lines]
    delimiter = None if dialect.delimiter == " " else dialect.delimiter
    return np.loadtxt(
        lines, delimiter=delimiter, usecols=columns, ndmin=2, comments=None, quotechar='"'
    )
