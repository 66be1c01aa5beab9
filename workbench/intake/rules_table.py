"""Reads a table of parameters into a draft amendment for the board."""

import re
from datetime import date
from decimal import Decimal

from workbench.access.actor import Actor, Role
from workbench.cases.drafting import add_draft
from workbench.errors import Fault, InvalidInput
from workbench.intake.reader import cells
from workbench.intake.reader.layout import Column, Layout
from workbench.intake.reader.reading import read_table
from workbench.rulebook.stored import AMENDMENT
from workbench.rules.basics.numbers import plain
from workbench.store.database import Store
from workbench.store.tables.cases import Case

_VALUE = cells.CellType(lambda cell: cell if isinstance(cell, Decimal) else cells.TEXT.read(cell))
LAYOUT = Layout((Column("rule", cells.TEXT, "parameter,Regel"), Column("value", _VALUE, "new value,Wert")))


def propose_amendment(
    store: Store, actor: Actor, data: bytes, day: date, reason: str
) -> tuple[Case, list[str]]:
    """One case of all rows, or none. It comes with notes on how the file was read."""
    actor.require("propose an amendment", Role.OPERATOR)
    table = read_table(LAYOUT, data)
    rows = list(table.unique(((row["rule"], row) for row in table.rows()), ["value"]).values())
    if not rows:
        table.refuse_faults()
        raise InvalidInput.at("file", "has no rows under its header")
    for row in rows:
        # A workbook stores a typed 70% as 0.7.
        if "percent" in row["rule"] and isinstance(value := row["value"], Decimal) and 0 < value <= 1:
            cause = f"{plain(value)} may be a cell formatted as a percentage; type the percent in a text cell"
            table.fault(row.number, "value", f"{row['rule']}: {cause}")
    changes = [{name: row[name] for name in LAYOUT.names} for row in rows]
    faults: list[Fault] = []
    with store.writing() as session:
        try:
            case = add_draft(
                session, actor, AMENDMENT, {"effective_date": day, "reason": reason, "changes": changes}
            )
        except InvalidInput as refusal:
            for fault in refusal.faults:
                if found := re.fullmatch(r"changes\[(\d+)\]\.(\w+)", fault.place):
                    table.fault(rows[int(found[1])].number, found[2], fault.cause)
                else:
                    faults.append(Fault("file", fault.cause) if fault.place == "changes" else fault)
        try:
            table.refuse_faults()
        except InvalidInput as refusal:
            faults = [*refusal.faults, *faults]
        if faults:
            raise InvalidInput(faults)  # the draft of the sound rows is rolled back
    left_out = len(rows) - len(case.terms["changes"])
    return case, [
        *table.reading.notes,
        *([f"Rows left out, as their values hold already: {left_out}."] if left_out else []),
    ]
