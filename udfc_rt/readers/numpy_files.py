"""NumPy's own files. Pickled objects are never loaded."""

import math
import zipfile
from pathlib import Path

import numpy as np

from udfc_rt.readers.arrays import Named, tables_of
from udfc_rt.readers.limits import MOST_VALUES, require_unpacked, require_values
from udfc_rt.readers.table import DataTable, Overrides


def read_npy(path: Path, given: Overrides) -> list[DataTable]:
    return tables_of([Named((), "", np.load(path, mmap_mode="r", allow_pickle=False))])


def read_npz(path: Path, given: Overrides) -> list[DataTable]:
    with zipfile.ZipFile(path) as archive:
        require_unpacked(sum(member.file_size for member in archive.infolist()), 8 * MOST_VALUES)
        require_values(sum(_count(archive, name) for name in archive.namelist()))
    with np.load(path, allow_pickle=False) as arrays:
        return tables_of([Named((), name, array) for name, array in arrays.items()])


def _count(archive: zipfile.ZipFile, name: str) -> int:
    with archive.open(name) as member:
        is_first = np.lib.format.read_magic(member) == (1, 0)
        read = (
            np.lib.format.read_array_header_1_0 if is_first else np.lib.format.read_array_header_2_0
        )
        return math.prod(read(member)[0])
