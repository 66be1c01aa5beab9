"""What a kind of table looks like."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from workbench.intake.reader.cells import CellType, folded
from workbench.intake.reader.hints import Hints, Top


@dataclass(frozen=True)
class Column:
    """`aliases` are other headers for it, separated by commas.

    One that starts with * ends a header. One that starts with ~ gives way to any other.
    """

    name: str
    type: CellType
    aliases: str = ""
    may_be_empty: bool = False
    optional: bool = False  # the column may be absent, and its cells empty
    empty_marks: tuple[str, ...] = ()  # what people write for "none" in it
    may_be_absent: bool = False  # though it belongs to the layout, and every export has it
    adds_up: bool = False  # so a row may be a subtotal, and two rows with one key may be two lots
    is_free_text: bool = False  # no register checks its codes, so "Total" would pass for one
    is_money: bool = False  # it may have a currency's sign, which its loader finds in `NAME_sign`
    # Other columns that can stand in for it, and how a row's values in them make its value.
    parts: tuple["Column", ...] = ()
    join: Callable[[Mapping[str, Any]], Any] | None = None

    @property
    def must_be_filled(self) -> bool:
        return not (self.optional or self.may_be_empty)

    @cached_property
    def _headers(self) -> list[tuple[str, bool, int]]:
        return [
            (folded(word), word.startswith("*"), 4 if word.startswith("~") else int(index > 0))
            for index, word in enumerate([self.name, *self.aliases.split(",")])
            if word
        ]

    def rank(self, header: str) -> int | None:
        """How well a header names this column: 0 is best. It may end in brackets, as "Close (EUR)"."""
        for penalty, text in enumerate((folded(header), folded(re.sub(r"[(\[].*", "", header[:300])))):
            for word, is_ending, rank in self._headers:
                if text.endswith(word) if is_ending else text == word:
                    return 2 * penalty + rank
        return None


@dataclass(frozen=True)
class Layout:
    """`others` are publishers' layouts for the same table. They have a `title`."""

    columns: tuple[Column, ...]
    others: tuple["Layout", ...] = ()
    title: str | None = None
    rows_outrun_header: bool = False
    preamble: str | None = None  # a pattern for the first cell of rows between the header and the data
    # What its loader lets the user choose, with the answers. A name that ends in a colon takes a code.
    choices: tuple[tuple[str, tuple[str, ...]], ...] = ()
    # Of market data and calendars: the column of days, then those of which a row needs one to say anything.
    history: tuple[str, ...] | None = None
    hints: Callable[[Top], Hints] = lambda top: Hints()

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def required(self) -> list[str]:
        return [column.name for column in self.columns if not column.optional]

    @cached_property
    def with_parts(self) -> dict[str, Column]:
        """Every column that a file can have, by name."""
        parts = [part for column in self.columns for part in column.parts]
        return {column.name: column for column in (*self.columns, *parts)}

    @property
    def stand_ins(self) -> dict[tuple[Column, ...], list[str]]:
        """Each set of parts, with the columns that it stands in for."""
        every = dict.fromkeys(column.parts for column in self.columns if column.parts)
        return {parts: [each.name for each in self.columns if each.parts == parts] for parts in every}

    @property
    def adds_up(self) -> bool:
        return any(column.adds_up for column in self.columns)
