"""A document as one rectangular CSV table, in which the first column says what each row is."""

import csv
import io
from collections.abc import Iterator
from decimal import Decimal
from functools import lru_cache, partial

from workbench.csv_text import csv_cell
from workbench.notices.document import Content, Document, Facts, Form, Heading, Paragraph, Table
from workbench.notices.formats.values import as_plain, draft_warning, typed
from workbench.notices.language import Language


def render(document: Document) -> bytes:
    """German is written as a German spreadsheet expects: with semicolons and a byte-order mark."""
    language = document.language
    file = io.BytesIO()
    text = io.TextIOWrapper(file, "utf-8-sig" if language is Language.DE else "utf-8", newline="")
    # RFC 4180's line ending, with which the writer also quotes a lone carriage return.
    csv.writer(text, delimiter=";" if language is Language.DE else ",").writerows(_rows(document))
    text.flush()
    return file.getvalue()


def _rows(document: Document) -> Iterator[list[object]]:
    language = document.language
    tables = [block for block in document.blocks if isinstance(block, Table)]
    titles = list(dict.fromkeys(key for table in tables for key in _keys(table)))
    yield [
        language.say("Record"),
        language.say("Item"),
        language.say("Text"),
        *(csv_cell(t) for t, _ in titles),
    ]

    def line(record: str, item: str, content: Content, form: Form = Form.TEXT) -> list[object]:
        return [record, csv_cell(item), _cell(content, form, language), *[""] * len(titles)]

    if document.draft:
        yield line("draft", "", draft_warning(document))
    yield line("venue", "", document.venue.name)
    yield line("number", document.category, document.number)
    yield line("title", "", " – ".join(filter(None, (document.title, document.subtitle))))
    heading = ""
    for block in document.blocks:
        match block:
            case Heading():
                heading = as_plain(block.text, Form.TEXT, language)
            case Paragraph():
                yield line("text", heading, block.text)
            case Facts():
                yield from (line("fact", fact.label, fact.value, fact.form) for fact in block.facts)
            case Table():
                places = [3 + titles.index(key) for key in _keys(block)]
                blank = line(block.name, block.title, "")
                written = [
                    lru_cache(4096)(partial(_cell, form=c.form, language=language)) for c in block.columns
                ]
                for row in block.rows:
                    cells = blank.copy()
                    for place, write, content in zip(places, written, row, strict=True):
                        cells[place] = write(content)
                    yield cells
            case _:
                yield from (line("signature", "", text) for text in (*block.lines, *block.names))


def _keys(table: Table) -> list[tuple[str, int]]:
    """Tables share the columns that have one title. Two such columns of one table stay apart."""
    titles = [column.title for column in table.columns]
    return [(title, titles[:place].count(title)) for place, title in enumerate(titles)]


def _cell(content: Content, form: Form, language: Language) -> object:
    text = as_plain(content, form, language)
    return text if isinstance(content, str) and isinstance(typed(content, form), Decimal) else csv_cell(text)
