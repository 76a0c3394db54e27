"""Our own recordings, TDMS files and NumPy files."""

import logging
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from udfc_rt.errors import InputError
from udfc_rt.readers.table import Column, DataTable, Setting
from udfc_rt.readers.units import unit_in_name
from udfc_rt.recording.reader import open_recording

MOST_VALUES = 50_000_000
_MOST_COLUMNS = 1000


def _require_size(values: int) -> None:
    if values > MOST_VALUES:
        raise InputError(
            f"it holds {values:,} values, over the limit of {MOST_VALUES:,}. Save a part of it."
        )


def read_recording(path: Path) -> list[DataTable]:
    with open_recording(path) as source:
        _require_size(source.rows * (len(source.names) + 1))
        t, s = source.column("t"), source.column("s")
        signals = [Column(name, "V", s[:, n], n + 2) for n, name in enumerate(source.names)]
    return [DataTable("dataset s", [Column("t", "s", t, 1), *signals])]


def read_tdms(path: Path) -> list[DataTable]:
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    log_manager.set_level(logging.ERROR)
    tables: dict[tuple[str, int, Any], DataTable] = {}
    with TdmsFile.open(path) as file:
        channels = [channel for group in file.groups() for channel in group.channels()]
        _require_size(sum(map(len, channels)))
        for channel in channels:
            step, unit = (channel.properties.get(key) for key in ("wf_increment", "unit_string"))
            if column := _column(channel.name, channel[:], str(unit or "")):
                settings = [Setting("increment", float(step), "s")] if step else []
                place = channel.group_name, len(channel), step
                table = tables.setdefault(
                    place, DataTable(f"group {channel.group_name!r}", [], settings)
                )
                table.columns.append(column._replace(number=len(table.columns) + 1))
    return list(tables.values())


def read_npy(path: Path) -> list[DataTable]:
    array = np.load(path, mmap_mode="r", allow_pickle=False)
    _require_size(array.size * len(array.dtype.names or "1"))
    return _tables_of({"": array}, "the array")


def read_npz(path: Path) -> list[DataTable]:
    with zipfile.ZipFile(path) as archive:
        if not all(name.endswith(".npy") for name in archive.namelist()):
            raise InputError("it is a workbook or another archive. Export the data as CSV.")
        _require_size(sum(member.file_size for member in archive.infolist()) // 8)
    with np.load(path, allow_pickle=False) as arrays:
        return _tables_of(dict(arrays), "the arrays")


def _tables_of(arrays: dict[str, Any], place: str) -> list[DataTable]:
    """Arrays of one length make a table, and single numbers are its settings."""
    settings, tables = [], dict[int, DataTable]()
    for name, array in arrays.items():
        if array.size == 1 and array.dtype.kind in "iuf":
            settings.append(Setting(name, float(array.item()), ""))
            continue
        for label, values in _columns_of(name, np.squeeze(array)):
            if column := _column(label, values, ""):
                table = tables.setdefault(len(values), DataTable(place, [], settings))
                table.columns.append(column._replace(number=len(table.columns) + 1))
    return list(tables.values())


def _columns_of(name: str, array: Any) -> list[tuple[str, Any]]:
    if array.dtype.names:
        return [(field, array[field]) for field in array.dtype.names]
    if array.ndim < 2:
        return [(name, array)]
    if array.ndim > 2 or min(array.shape) > _MOST_COLUMNS:
        raise InputError(f"it holds an array of shape {array.shape}. Save samples × channels.")
    columns = array.T if len(array) >= array.shape[1] else array
    return [(f"{name} {n}" if name else "", values) for n, values in enumerate(columns, 1)]


def _column(name: str, values: Any, unit: str) -> Column | None:
    if values.ndim != 1 or len(values) < 2 or values.dtype.kind not in "biufMm":
        return None
    if values.dtype.kind in "Mm":
        values, unit = (values - values[0]) / np.timedelta64(1, "s"), "s"
    return Column(name, unit or unit_in_name(name), np.array(values, np.float64), 0)
