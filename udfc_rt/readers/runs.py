"""Runs that stand side by side in one table, each with a time column of its own."""

import re
from dataclasses import replace

import numpy as np

from udfc_rt.readers.table import Column, DataTable
from udfc_rt.readers.timebase import is_time


def runs_in(table: DataTable) -> list[DataTable]:
    """A signal goes with the time that has its number, or else with the one to its left."""
    clocks = [column for column in table.columns if is_time(column)]
    stems = {re.sub(r"[\d\W_]+", "", clock.name.split("(")[0].split("[")[0]) for clock in clocks}
    if len(stems) != 1 or all(_same(clock, clocks[0]) for clock in clocks):
        return [table]
    runs = {clock.number: [clock] for clock in clocks}
    numbered = {_digits(clock): clock for clock in clocks if _digits(clock)}
    for column in (each for each in table.columns if each.number not in runs):
        left = [clock for clock in clocks if clock.number < column.number] or clocks[:1]
        is_grouped = table.columns[len(clocks) - 1] is clocks[-1]
        runs[(numbered.get(_digits(column), left[-1]) if is_grouped else left[-1]).number].append(
            column
        )
    if any(len(columns) < 2 for columns in runs.values()):
        return [table]
    return [replace(table, columns=columns) for columns in runs.values()]


def _same(one: Column, other: Column) -> bool:
    return bool(np.allclose(one.values, other.values, rtol=1e-6, atol=0.0, equal_nan=True))


def _digits(column: Column) -> str:
    return "".join(re.findall(r"\d+", column.name))
