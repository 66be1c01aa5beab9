"""The four tables as bytes, each with the control totals for its manifest."""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from workbench.csv_text import csv_chunks
from workbench.evening.handover.layouts import (
    CASH,
    HEADERS,
    NEW_TERMS,
    OLD_TERMS,
    POSITIONS,
    PRODUCTS,
    SERIES,
)
from workbench.evening.handover.positions import Moved
from workbench.evening.handover.terms import ENDED, LISTED, Row
from workbench.rules.basics.numbers import plain
from workbench.rules.cash.bookings import from_cents, to_cents


@dataclass(frozen=True)
class File:
    data: bytes
    rows: int
    totals: dict[str, Any]

    @property
    def facts(self) -> dict[str, Any]:
        return {"sha256": hashlib.sha256(self.data).hexdigest(), "rows": self.rows, "totals": self.totals}


def _table(layout: str, rows: Sequence[Row], totals: dict[str, Any]) -> File:
    header = HEADERS[layout]
    return File(
        "".join(csv_chunks([header, *(map(row.get, header) for row in rows)])).encode(), len(rows), totals
    )


def series_file(rows: Sequence[Row]) -> File:
    return _table(SERIES, rows, dict(sorted(Counter(row["change"] for row in rows).items())))


def products_file(rows: Sequence[Row]) -> File:
    kinds = Counter("changed" if row["old_product"] == row["product"] else "new" for row in rows)
    return _table(PRODUCTS, rows, dict(sorted(kinds.items())))


def cash_file(rows: Sequence[Row]) -> File:
    totals = {}
    for currency in sorted({row["currency"] for row in rows}):
        cents = [to_cents(row["amount"]) for row in rows if row["currency"] == currency]
        sums = {
            "credits": sum(c for c in cents if c > 0),
            "debits": sum(c for c in cents if c < 0),
            "net": sum(cents),
        }
        totals[currency] = {name: plain(from_cents(amount)) for name, amount in sums.items()}
    return _table(CASH, rows, totals)


def _cells(values: Iterable[object]) -> str:
    return next(csv_chunks([values])).removesuffix("\n")


def positions_file(moved: Iterable[Moved], clearing_member: Callable[[int, str], str]) -> File:
    """`clearing_member` takes a case and a member.

    Other writers wait meanwhile, so the cells of a series or an account are spelt only once.
    """
    holder = cache(lambda case, member, account: _cells([clearing_member(case, member), member, account]))
    lines = [_cells(HEADERS[POSITIONS])]
    totals = dict.fromkeys(("old_long", "old_short", "long", "short"), 0)
    for each in moved:
        row = each.move.row
        new, old, cause = (
            _cells(map(row.get, names)) for names in (NEW_TERMS, OLD_TERMS, ("case", "change"))
        )
        case, was, stays = row["case"], int(row["change"] != LISTED), int(row["change"] != ENDED)
        kept = each.new
        if each.old is not each.new:
            by_account = {holding[:2]: holding for holding in each.new}
            kept = [by_account.get(holding[:2], (*holding[:2], 0, 0)) for holding in each.old]
        lines += [
            f"{holder(case, member, account)},{new},{long * stays},{short * stays},"
            f"{old},{old_long * was},{old_short * was},{cause}"
            for (member, account, old_long, old_short), (_, _, long, short) in zip(
                each.old, kept, strict=True
            )
        ]
        for prefix, holdings, counts in (("old_", each.old, was), ("", each.new, stays)):
            totals[f"{prefix}long"] += sum(holding[2] for holding in holdings) * counts
            totals[f"{prefix}short"] += sum(holding[3] for holding in holdings) * counts
    return File("\n".join([*lines, ""]).encode(), len(lines) - 1, totals)
