"""Layouts of outside tables, saved by name."""

from sqlmodel import Session, col, select

from workbench import clock
from workbench.access.actor import Actor, Role
from workbench.errors import InvalidInput, NotFound
from workbench.intake.reader.cells import DAY
from workbench.intake.reader.column_map import LAYOUT, NO_LAYOUT, ColumnMap, NamedLayout
from workbench.intake.reader.sheets import SHEET, SKIP
from workbench.intake.reader.subtotals import TOTALS
from workbench.intake.reader.table import Table
from workbench.rules.basics.model import read_code
from workbench.store import audit
from workbench.store.database import Store
from workbench.store.tables.layouts import SavedLayout

_CONTENT = {"header", "headers", "constants", "choices"}


def layouts_of(session: Session, kind: str) -> list[NamedLayout]:
    query = select(SavedLayout).where(SavedLayout.kind == kind).order_by(col(SavedLayout.name))
    return [
        NamedLayout(each.name, each.header, ColumnMap(each.headers, each.constants), each.choices)
        for each in session.exec(query)
    ]


def list_layouts(store: Store, actor: Actor) -> list[SavedLayout]:
    actor.require_staff("see the saved layouts")
    with store.reading() as session:
        return sorted(session.exec(select(SavedLayout)), key=lambda each: (each.kind, each.name))


def layout_of(table: Table, kind: str, name: str, actor: Actor) -> tuple[SavedLayout, str]:
    """How this file was read, without what holds for it alone, and a note that says so."""
    try:
        if (name := read_code(name)) == NO_LAYOUT:
            raise ValueError(f"{NO_LAYOUT} stands for no layout; take another name")
    except ValueError as error:
        raise InvalidInput.at("layout name", str(error)) from None
    if table.outline is None:
        raise InvalidInput.at("layout name", "this format is recognised as it is, and has no layout to save")
    days = [each for each in table.given.values if table.layout.with_parts[each].type is DAY]
    saved = SavedLayout(
        kind=kind,
        name=name,
        header=table.outline.header,
        headers=dict(table.given.headers),
        constants={each: value for each, value in table.given.values.items() if each not in days},
        choices={each: answer for each, answer in table.choices.items() if _is_lasting(each, answer)},
        saved_by=actor.name,
        saved_at=clock.now(),
    )
    but = f" The {' and '.join(days)} is not: set it for each file." if days else ""
    if not any(saved.header):
        but += " With no header to know such a file by, name the layout each time."
    return saved, f"The layout is saved as {name}.{but}"


def _is_lasting(choice: str, answer: str) -> bool:
    """Leaving out a total that does not add up would hide the next file's missing rows."""
    return choice not in (LAYOUT, SHEET) and (choice, answer) != (TOTALS, SKIP)


def save_layout(session: Session, layout: SavedLayout) -> None:
    old = session.get(SavedLayout, (layout.kind, layout.name))
    before, after = old and old.model_dump(include=_CONTENT), layout.model_dump(include=_CONTENT)
    if before != after:
        session.merge(layout)
        audit.record(session, layout.saved_by, "layout.save", _subject(layout), before or None, after)


def delete_layout(store: Store, actor: Actor, kind: str, name: str) -> None:
    actor.require("delete a saved layout", Role.OPERATOR)
    with store.writing() as session:
        found = [each for each in session.exec(select(SavedLayout)) if (each.kind, each.name) == (kind, name)]
        if not found:
            raise NotFound(f"No layout {name[:64]} is saved for {kind[:64]}.")
        before = found[0].model_dump(include=_CONTENT)
        audit.record(session, actor.name, "layout.delete", _subject(found[0]), before, None)
        session.delete(found[0])


def _subject(layout: SavedLayout) -> str:
    return f"layout:{layout.kind}/{layout.name}"
