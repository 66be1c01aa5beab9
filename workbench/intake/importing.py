"""Imports a table, all rows or none, or shows what that would change."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from sqlmodel import Session

from workbench.access.actor import Actor, Role
from workbench.cases.approvals import void_outdated
from workbench.errors import Conflict, InvalidInput
from workbench.intake.doubted_cases import (
    Reach,
    reach_of,
    shares_of_products,
    shares_reached,
    watched,
    with_cases_in_doubt,
)
from workbench.intake.kinds import KINDS, kind_named
from workbench.intake.loaders.snapshots import plan_no_positions
from workbench.intake.plan import Plan
from workbench.intake.reader.column_map import ColumnMap
from workbench.intake.reader.columns import Choices
from workbench.intake.reader.finding import UnknownColumns
from workbench.intake.reader.packed import unpacked
from workbench.intake.reader.reading import Guide, read_table
from workbench.intake.reader.table import Table, Undecided
from workbench.intake.report import ImportReport, Preview
from workbench.intake.saved_layouts import layout_of, layouts_of, save_layout
from workbench.intake.undoing import corrections_undone
from workbench.store import audit
from workbench.store.database import Store
from workbench.store.positions import last_snapshot_id, seal_snapshots


def import_table(
    store: Store,
    actor: Actor,
    kind: str,
    data: bytes,
    file_name: str,
    choices: Choices | None = None,
    previewed: str | None = None,
    *,
    columns: ColumnMap | None = None,
    save_as: str | None = None,
) -> ImportReport:
    """With `previewed`, the hash of a preview's report, it imports only if it does just what that showed.

    With `save_as`, the way in which the file was read is saved as a layout of that name.
    """
    actor.require("import a table", Role.OPERATOR)
    table = _read(store, kind, data, file_name, choices, columns)
    sha256 = hashlib.sha256(data).hexdigest()
    # A file with a bad cell will be refused, so its other faults are found without keeping writers waiting.
    with store.reading() if table.is_faulty else store.writing() as session:
        plan, report = _planned(session, actor, kind, table, file_name, sha256)
        if previewed is not None and previewed != report.hash:
            raise Conflict("The file or the stored data has changed since the preview. Preview it again.")
        facts = {"kind": kind, "file": report.file_name, "sha256": sha256, "rows": table.reading.rows}
        counts = {"added": plan.added, "changed": plan.changed, "unchanged": plan.unchanged}
        rare = {
            "dropped": plan.dropped,
            "breaks": plan.breaks,
            "choices": dict(table.choices),
            "mapped": dict(table.given.headers),
            "set": dict(table.given.values),
        }
        if save_as:
            layout, note = layout_of(table, kind, save_as, actor)
            save_layout(session, layout)
            plan.notes.insert(0, note)
        details = facts | counts | {name: value for name, value in rare.items() if value}
        previewed_notes = len(plan.notes)
        sent_back = _save(session, plan, "table.import", kind, details, reach_of(session, table, plan))
        report = replace(report, undoes=report.undoes or corrections_undone(session, kind, "", plan))
    return with_cases_in_doubt(
        store, actor, replace(report, cases_sent_back=sent_back, doubts=plan.notes[previewed_notes:])
    )


def preview_table(
    store: Store,
    actor: Actor,
    kind: str,
    data: bytes,
    file_name: str,
    choices: Choices | None = None,
    *,
    columns: ColumnMap | None = None,
) -> Preview:
    """Saves nothing, and keeps no writer waiting."""
    actor.require("preview an import", Role.OPERATOR)
    reading = outline = None
    try:
        table = _read(store, kind, data, file_name, choices, columns)
        reading, outline = table.reading, table.outline
        with store.reading() as session:
            plan, report = _planned(session, actor, kind, table, file_name, hashlib.sha256(data).hexdigest())
        plan.writes.clear()  # they refer to the plan, which would keep their rows until a full collection
    except Undecided as undecided:
        return Preview(reading, None, undecided.questions, undecided.other_faults, outline)
    except UnknownColumns as unknown:
        return Preview(None, None, [], unknown.faults, unknown.outline)
    except InvalidInput as invalid:
        return Preview(reading, None, [], invalid.faults, outline)
    return Preview(reading, report, [], [], outline)


def state_no_positions(store: Store, actor: Actor, day: date, products: Sequence[str]) -> list[str]:
    """Record that nobody held these products at the close of `day`. Gives those for which that is news."""
    actor.require("state that nobody holds a product", Role.OPERATOR)
    plan = Plan(actor.name, "statement")
    with store.writing() as session:
        stated = plan_no_positions(session, plan, day, products)
        reach = Reach(day, day, shares_of_products(session, list(products)))
        _save(session, plan, "table.no_positions", "positions", {"date": day, "products": stated}, reach)
    return stated


def _read(
    store: Store, kind: str, data: bytes, file_name: str, choices: Choices | None, columns: ColumnMap | None
) -> Table:
    its = kind_named(kind)
    with store.reading() as session:
        saved = layouts_of(session, kind)
    neighbours = [other.layout for other in KINDS.values() if other is not its]
    guide = Guide(columns or ColumnMap(), saved, _bare_name(file_name), neighbours)
    try:
        return read_table(its.layout, data, choices, its.formats, guide)
    except UnknownColumns:
        _refuse_another_kinds_format(unpacked(data)[0])
        raise


def _refuse_another_kinds_format(data: bytes) -> None:
    for name, kind in KINDS.items():
        for known in kind.formats:
            if known.recognises(data):
                raise InvalidInput.at("file", f"holds {known.title}; import it as {name}")


def _bare_name(file_name: str) -> str:
    return "".join(filter(str.isprintable, file_name.replace("\\", "/").rpartition("/")[2]))[:200]


def _planned(
    session: Session, actor: Actor, kind: str, table: Table, file_name: str, sha256: str
) -> tuple[Plan, ImportReport]:
    name = _bare_name(file_name)
    plan = Plan(actor.name, f"file {name}")
    kind_named(kind).load(session, table, plan)
    table.refuse_faults()
    return plan, ImportReport(
        kind=kind,
        file_name=name,
        sha256=sha256,
        reading=table.reading,
        changes_store=bool(plan.writes),
        added=plan.added,
        changed=plan.changed,
        unchanged=plan.unchanged,
        dropped=plan.dropped,
        replaced=plan.replaced,
        new_series=plan.new_series,
        notes=plan.notes,
        breaks=plan.breaks,
        undoes=corrections_undone(session, kind, sha256, plan),
    )


def _save(
    session: Session, plan: Plan, action: str, kind: str, facts: dict[str, object], reach: Reach | None
) -> list[int]:
    """Gives the cases whose approval the new data has voided."""
    if not plan.writes:
        return []
    since = last_snapshot_id(session)
    with watched(session, kind, plan, reach):
        while plan.writes:
            plan.writes.pop(0)(session)  # taken off, so that its rows are freed at once
        before = {each.what: each.before for each in plan.replaced}
        after = {"replaced": {each.what: each.after for each in plan.replaced}, "new_series": plan.new_series}
        after["shares"] = shares_reached(session, kind, plan, reach)
        details = {name: value for name, value in after.items() if value} | seal_snapshots(session, since)
        audit.record(
            session,
            plan.loaded_by,
            action,
            f"table:{kind}",
            {"replaced": before} if before else None,
            facts | details,
        )
    return void_outdated(session)
