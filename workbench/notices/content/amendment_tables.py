"""The rows of an amendment: what is inserted, what is deleted, and […] for the rest."""

from collections.abc import Iterator
from difflib import SequenceMatcher
from typing import Literal

from workbench.catalogue.annexes import AnnexColumn, Cell
from workbench.catalogue.differences import AnnexDifference
from workbench.notices.document import Column, Content, Form, Span, Table, cell
from workbench.notices.language import Language
from workbench.rules.contracts.products import ProductChange, ProductTerms

UNCHANGED = "[…]"

Mark = Literal["inserted", "deleted"] | None


def annex_tables(difference: AnnexDifference, language: Language) -> Iterator[Table]:
    if any(difference.rows):
        yield _rows(difference, language)
    if difference.further:
        yield _further_terms(difference, language)


def _further_terms(difference: AnnexDifference, language: Language) -> Table:
    title = language.say("Further terms of")
    texts = [
        Column(title=each) for each in (title, language.say("Product ID"), language.say("Contract term"))
    ]
    return Table(
        name=f"annex_{difference.annex.key.lower()}_further",
        title=f"{title} {language.phrase(difference.annex.title)}",
        columns=(*texts, Column(title=language.say("Change"), form=Form.NUMBER)),
        rows=tuple(
            (row.terms.name, row.terms.product, language.phrase(column.title), _marked(column, row, language))
            for row, column in difference.further
        ),
    )


def _rows(difference: AnnexDifference, language: Language) -> Table:
    columns = difference.annex.columns
    gap = (UNCHANGED, *[""] * (len(columns) - 1))
    return Table(
        name=f"annex_{difference.annex.key.lower()}",
        title=language.phrase(difference.annex.title),
        columns=tuple(
            Column(title=language.phrase(column.title), form=Form.NUMBER if column.is_figure else Form.TEXT)
            for column in columns
        ),
        rows=tuple(
            tuple(_marked(column, row, language) for column in columns) if row else gap
            for row in difference.rows
        ),
    )


def _marked(column: AnnexColumn, row: ProductChange, language: Language) -> Content:
    old, new = (_value(column, terms, language) for terms in (row.before, row.after))
    if old == new:
        return cell(new)
    old_text, new_text = str(cell(old)), str(cell(new))
    if column.name == "name":
        return _spaced(list(_word_changes(old_text.split(), new_text.split())))
    return _spaced([(old_text, "deleted"), (new_text, "inserted")])


def _value(column: AnnexColumn, terms: ProductTerms | None, language: Language) -> Cell:
    if terms is None:
        return None
    if column.name == "basket" and terms.basket:
        return " + ".join(f"{language.number(weight)} {share}" for share, weight in terms.basket.items())
    if column.name == "style" and terms.style:
        return language.label(terms.style.title())
    return column.value(terms)


def _word_changes(old: list[str], new: list[str]) -> Iterator[tuple[str, Mark]]:
    for kind, old_start, old_end, new_start, new_end in SequenceMatcher(a=old, b=new).get_opcodes():
        if kind != "equal":
            yield " ".join(old[old_start:old_end]), "deleted"
        yield " ".join(new[new_start:new_end]), None if kind == "equal" else "inserted"


def _spaced(parts: list[tuple[str, Mark]]) -> Content:
    """An unmarked space keeps an old and a new figure from reading as one."""
    spans = [Span(text=text, mark=mark) for text, mark in parts if text]
    return tuple(each for span in spans for each in (Span(text=" "), span))[1:] or ""
