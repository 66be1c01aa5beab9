"""Reads a table of catalogue changes into a draft case for the board."""

import re
from dataclasses import replace
from datetime import date

from workbench.access.actor import Actor, Role
from workbench.cases.catalogue.changes import CatalogueProcedure
from workbench.cases.drafting import add_draft
from workbench.catalogue.proposal import TERMS, Action, Occasion, read_thresholds
from workbench.errors import InvalidInput
from workbench.intake.loaders.common import PRODUCT, VALID_FROM
from workbench.intake.loaders.product_layouts import LAYOUT as PRODUCTS
from workbench.intake.reader import cells
from workbench.intake.reader.columns import Choices
from workbench.intake.reader.layout import Column, Layout
from workbench.intake.reader.reading import read_table
from workbench.intake.reader.table import Row, Table
from workbench.rules.basics.model import parse
from workbench.store.database import Store
from workbench.store.tables.cases import Case

_ACTIONS = {
    Action.LIST: "list,listing,add,new,Einführung,neu",
    Action.CHANGE: "change,rename,amend,Änderung,ändern",
    Action.REMOVE: "remove,removal,delete,Streichung,streichen",
}
_OWN = (
    Column("thresholds", cells.textual(read_thresholds), "premium thresholds,Schwellenwerte"),
    Column("clear", cells.textual(lambda text: tuple(re.findall(r"[^,;\s]+", text))), "leeren"),
)
_SHARED = [column for column in PRODUCTS.columns if column.name in TERMS and column.name != "thresholds"]
LAYOUT = Layout(
    (
        Column("action", cells.one_of(_ACTIONS), "Aktion"),
        PRODUCT,
        *(replace(column, optional=True) for column in (*_SHARED, *_OWN, VALID_FROM)),
    )
)


def propose_batch(
    store: Store,
    actor: Actor,
    data: bytes,
    day: date,
    reason: str | None = None,
    choices: Choices | None = None,
) -> tuple[Case, list[str]]:
    """One case of all rows, or none. It comes with notes on how the file was read."""
    actor.require("propose catalogue changes", Role.OPERATOR)
    parse(Occasion, {"effective_date": day, "reason": reason})
    table = read_table(LAYOUT, data, choices)
    if table.has(VALID_FROM.name):
        cause = f"is not the batch's effective date {day}; a batch takes effect on one day"
        table.check(VALID_FROM.name, lambda given: None if given == day else cause)
    rows = list(table.unique(((row["product"], row) for row in table.rows()), LAYOUT.names).values())
    if not rows:
        table.refuse_faults()
        raise InvalidInput.at("file", "has no rows under its header")
    terms = {"effective_date": day, "reason": reason, "changes": [_given(row) for row in rows]}
    with store.writing() as session:
        try:
            case = add_draft(session, actor, CatalogueProcedure.name, terms)
        except InvalidInput as refusal:
            _put_on_rows(refusal, rows, table)
            table.refuse_faults()
            raise
        table.refuse_faults()  # the draft of the sound rows is rolled back
    return case, table.reading.notes


def _given(row: Row) -> dict[str, object]:
    return {name: value for name, value in row.items() if value is not None and name != VALID_FROM.name}


def _put_on_rows(refusal: InvalidInput, rows: list[Row], table: Table) -> None:
    for fault in refusal.faults:
        if found := re.match(r"changes\[(\d+)\]\.?(\w*)", fault.place):
            table.fault(rows[int(found[1])].number, found[2], fault.cause)
