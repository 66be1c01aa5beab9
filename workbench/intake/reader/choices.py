"""What a file lets the user choose."""

from collections.abc import Mapping, Sequence

from workbench.errors import InvalidInput
from workbench.intake.reader import headless, sheets, subtotals
from workbench.intake.reader.cells import EXPIRY, RATE
from workbench.intake.reader.column_map import LAYOUT
from workbench.intake.reader.columns import Choices
from workbench.intake.reader.header import Header
from workbench.intake.reader.source import Source
from workbench.intake.reader.table import ADD, ONCE, REPEATS
from workbench.rules.basics.model import suggestion

Offered = Mapping[str, Sequence[str]]  # the answers by name; none where they are checked elsewhere


def offered_by(headers: Sequence[Header], workbook: Sequence[Source]) -> Offered:
    columns = [column for header in headers for column in header.columns]
    offered: dict[str, Sequence[str]] = {c.name: c.type.form.answers for c in columns if c.type.form}
    offered |= {f"{c.name}_cells": ("month", "day") for c in columns if c.type is EXPIRY}
    offered |= {f"{c.name}_cells": ("percent", "fraction") for c in columns if c.type is RATE}
    offered |= {sheets.choice_for(sheet): (sheets.SKIP, sheets.CONTINUES) for sheet in workbook}
    offered |= {LAYOUT: (), sheets.SHEET: ()} if workbook else {LAYOUT: ()}
    offered |= headless.CHOICES
    if headers[0].layout.adds_up:
        offered |= {subtotals.TOTALS: (subtotals.SKIP, subtotals.DATA), REPEATS: (ADD, ONCE)}
    return offered | dict(headers[0].layout.choices)


def check_choices(choices: Choices, offered: Offered) -> None:
    for name, answer in choices.items():
        answers = offered.get(name, offered.get("".join(name.partition(":")[:2])))
        if answers is None:
            raise InvalidInput.at(
                f"choice {name}", f"this file leaves no such choice{suggestion(name, offered)}"
            )
        if answers and answer not in answers:
            raise InvalidInput.at(f"choice {name}", f"expected {' or '.join(answers)}, found {answer!r}")
