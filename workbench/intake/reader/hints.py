"""What a publisher's download is known to mean, though its header does not say so."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from workbench.intake.reader.cells import folded
from workbench.intake.reader.column_map import ColumnMap


@dataclass(frozen=True)
class Top:
    """A row that may be the header, with the rows around it."""

    above: Sequence[Sequence[str]]
    cells: Sequence[str]
    below: Sequence[Sequence[str]]

    def has(self, *headers: str) -> bool:
        return set(map(folded, headers)) <= set(map(folded, self.cells))

    def is_just(self, *headers: str) -> bool:
        return self.has(*headers) and sum(map(bool, self.cells)) == len(headers)

    @property
    def remarks(self) -> int:
        """How many rows under the header have nothing after their first cell."""
        return next((count for count, row in enumerate(self.below) if any(row[1:])), 0)


@dataclass(frozen=True)
class Hints:
    """The user's word goes before `columns`, and a column's own cells go before `habits`."""

    columns: ColumnMap = field(default_factory=ColumnMap)
    habits: Mapping[str, str] = field(default_factory=dict)  # answers by choice, as date: month-first
    remarks: int = 0  # rows between the header and the data
    notes: Sequence[str] = ()
