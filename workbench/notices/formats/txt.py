"""A document as plain text."""

import textwrap
from collections.abc import Sequence

from workbench.notices.document import Block, Document, Facts, Form, Heading, Paragraph, Table
from workbench.notices.formats.values import as_plain, draft_warning, for_pages, is_figure, letterhead
from workbench.notices.language import Language

WIDTH = 100
_HEADER_WIDTH = 14
_NARROWEST = 26  # no shorter text is wrapped


def render(document: Document) -> bytes:
    return as_text(document).encode()


def as_text(document: Document, most_rows: int | None = None) -> str:
    day = as_plain(document.day.isoformat(), Form.DAY, document.language)
    title = _wrapped(document.title)
    parts = [
        [draft_warning(document)],
        [_one_line(line) for line in (document.venue.name, *letterhead(document))],
        [f"{document.reference}, {day}"],
        [*title, "=" * max(map(len, title)), *_wrapped(document.subtitle)],
        *(_block(block, document.language) for block in for_pages(document, most_rows)),
    ]
    return "\n\n".join(text for lines in parts if (text := "\n".join(lines).rstrip())) + "\n"


def _one_line(text: str) -> str:
    """A typed line break must not start what looks like a line of the notice."""
    return " ".join(text.split())


def _wrapped(text: str, width: int = WIDTH) -> list[str]:
    line = _one_line(text)
    if len(line) <= width:
        return [line]
    return textwrap.wrap(line, width, break_long_words=False, break_on_hyphens=False)


def _block(block: Block, language: Language) -> list[str]:
    match block:
        case Heading():
            text = _one_line(as_plain(block.text, Form.TEXT, language))
            return [text, "-" * min(len(text), WIDTH)] if block.level == 1 else [text]
        case Paragraph():
            return _wrapped(as_plain(block.text, Form.TEXT, language))
        case Facts():
            rows = [[f"{fact.label}:", as_plain(fact.value, fact.form, language)] for fact in block.facts]
            return _grid([[_wrapped(text, 75) for text in row] for row in rows], [False, False])[0]
        case Table():
            return _table(block, language)
    return [_one_line(line) for line in (*block.lines, ", ".join(block.names))]


def _table(table: Table, language: Language) -> list[str]:
    forms = [column.form for column in table.columns]
    texts = [[as_plain(*cell, language) for cell in zip(row, forms, strict=True)] for row in table.rows]
    head = [_wrapped(column.title, _HEADER_WIDTH) for column in table.columns]
    height = max(map(len, head))
    widest = _widest_cell([max(map(len, column)) for column in zip(*texts, strict=True)])
    rows = [[[""] * (height - len(title)) + title for title in head]]
    rows += [[_wrapped(text, widest) for text in row] for row in texts]
    lines, widths = _grid(rows, [is_figure(form) for form in forms])
    lines.insert(height, "  ".join("-" * width for width in widths))
    return lines


def _widest_cell(lengths: Sequence[int]) -> int:
    """Long texts wrap, so that the table keeps to the width of the text if it can."""
    fitting = (w for w in range(WIDTH, _NARROWEST, -1) if sum(min(n, w) + 2 for n in lengths) <= WIDTH)
    return next(fitting, _NARROWEST)


def _grid(rows: Sequence[Sequence[list[str]]], to_the_right: Sequence[bool]) -> tuple[list[str], list[int]]:
    """The lines of a grid whose cells are lists of lines, and the width of each column."""
    widths = [max(len(line) for cell in column for line in cell) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        for place in range(max(map(len, row))):
            texts = (cell[place] if place < len(cell) else "" for cell in row)
            padded = (
                text.rjust(width) if right else text.ljust(width)
                for text, width, right in zip(texts, widths, to_the_right, strict=True)
            )
            lines.append("  ".join(padded).rstrip())
    return lines, widths
