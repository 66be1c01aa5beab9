"""The one model of a document, from which every format is rendered.

Its text is already in its language. Numbers and days in facts and tables are kept in their plain
form (`-7200.00`, `2018-06-06`), so that each format can give them in its own way.
"""

import sys
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import Annotated, Literal

from pydantic import Field

from workbench.notices.language import Language
from workbench.rules.basics.model import Frozen
from workbench.rules.basics.numbers import plain
from workbench.settings import Venue


class Span(Frozen):
    """A stretch of text. An amendment underlines what is inserted and strikes what is deleted."""

    text: str
    mark: Literal["inserted", "deleted"] | None = None


Content = str | tuple[Span, ...]


class Form(StrEnum):
    """What a value is. Anything that is not of its form, such as `[…]`, is shown as it stands."""

    TEXT = "text"
    NUMBER = "number"
    AMOUNT = "amount"  # a number that pages show with thousands separators
    DAY = "day"


class Heading(Frozen):
    kind: Literal["heading"] = "heading"
    text: Content
    level: Literal[1, 2] = 1


class Paragraph(Frozen):
    kind: Literal["paragraph"] = "paragraph"
    text: Content
    style: Literal["plain", "note", "alert"] = "plain"


class Fact(Frozen):
    label: str
    value: Content
    form: Form = Form.TEXT


class Facts(Frozen):
    kind: Literal["facts"] = "facts"
    facts: tuple[Fact, ...]


class Column(Frozen):
    title: str
    form: Form = Form.TEXT
    data_only: bool = False  # in CSV and xlsx; a page has no room for it


class Table(Frozen):
    """`name` is the same in every language: CSV gives it in each row. `title` names the worksheet."""

    kind: Literal["table"] = "table"
    name: str
    title: str = ""
    columns: tuple[Column, ...]
    rows: tuple[tuple[Content, ...], ...]
    data_only: bool = False  # in CSV and xlsx; pages have a shorter table in its place


class Signature(Frozen):
    kind: Literal["signature"] = "signature"
    lines: tuple[str, ...]
    names: tuple[str, ...] = ()


Block = Annotated[Heading | Paragraph | Facts | Table | Signature, Field(discriminator="kind")]


class Document(Frozen):
    language: Language
    venue: Venue
    category: str  # beside the letterhead: "Notice", "Statement"
    number: str = ""
    day: date
    title: str
    subtitle: str = ""
    draft: bool = False
    landscape: bool = False
    blocks: tuple[Block, ...]

    @property
    def reference(self) -> str:
        return f"{self.category} {self.number}".strip()


Value = Content | Decimal | int | date | None


def cell(value: Value) -> Content:
    """A value in the plain form that facts and tables keep."""
    if isinstance(value, tuple):
        return value
    # A statement can have a million rows, in which few texts differ.
    return sys.intern(plain(value) if value is None or isinstance(value, Decimal) else str(value))


def spans(content: Content) -> tuple[Span, ...]:
    return (Span(text=content),) if isinstance(content, str) else content


def facts(*entries: tuple[str, Value]) -> Facts:
    """Label and value; one with no value is left out."""
    forms: dict[type, Form] = {date: Form.DAY, Decimal: Form.NUMBER, int: Form.NUMBER}
    return Facts(
        facts=tuple(
            Fact(label=label, value=cell(value), form=forms.get(type(value), Form.TEXT))
            for label, value in entries
            if cell(value)
        )
    )


def table(name: str, title: str, columns: Sequence[Column], rows: Iterable[Sequence[Value]]) -> Table:
    """A table without the columns that are empty in every row."""
    cells = [tuple(map(cell, row)) for row in rows]
    used = [place for place in range(len(columns)) if any(row[place] for row in cells)]
    if cells and len(used) < len(columns):
        columns = [columns[place] for place in used]
        for line, row in enumerate(cells):
            cells[line] = tuple([row[place] for place in used])
    return Table.model_construct(name=name, title=title, columns=tuple(columns), rows=tuple(cells))


def section(heading: str, *blocks: Block, level: Literal[1, 2] = 1) -> list[Block]:
    """A heading with its blocks, or nothing if they are all empty."""
    filled = [block for block in blocks if not isinstance(block, Table) or block.rows]
    return [Heading(text=heading, level=level), *filled] if filled else []
