"""What every kind of file is reduced to, before its time axis is worked out."""

from dataclasses import dataclass, field
from typing import NamedTuple

from udfc_rt.arrays import Floats


class Column(NamedTuple):
    name: str
    """Empty if the file gives none."""
    unit: str
    values: Floats
    number: int
    """Its place in the file, from 1."""

    @property
    def label(self) -> str:
        return self.name or f"column {self.number}"


class Setting(NamedTuple):
    key: str
    value: float | None
    unit: str


@dataclass
class DataTable:
    place: str
    columns: list[Column]
    settings: list[Setting] = field(default_factory=list)

    @property
    def rows(self) -> int:
        return len(self.columns[0].values)
