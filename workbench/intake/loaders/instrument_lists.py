"""A market's list of instruments, in which symbols are not our codes and an ISIN may recur."""

import re
from collections import Counter

from workbench.catalogue.shares.identity import Identity
from workbench.catalogue.shares.names import is_isin, near_name, words
from workbench.catalogue.shares.register import Register
from workbench.intake.loaders.markets import grouped, has_several, nearest_home
from workbench.intake.plan import Plan
from workbench.intake.reader.cells import folded
from workbench.intake.reader.table import Row, Table


def one_row_a_share(register: Register, table: Table, plan: Plan) -> list[Row]:
    """The rows that count, each under the text that finds its share."""
    rows = _on_one_market(register, table, plan)
    if folded(table.headings[0].headers.get("underlying", "")) in ("symbol", "ticker"):
        _by_isin(register, table, plan, [row for row in rows if _isin(row) and not row.get("valid_from")])
    return rows


def _isin(row: Row) -> str | None:
    return next(filter(is_isin, [row.get("isin") or "", row["underlying"]]), None)


def _on_one_market(register: Register, table: Table, plan: Plan) -> list[Row]:
    kept, others, open_ = [], [], []
    by_isin = grouped(((_isin(row) or row.number, row.get("valid_from")), row) for row in table.rows())
    for (isin, day), rows in by_isin.items():
        if not has_several(rows):
            kept += rows
            continue
        by_code = (register.by_code(row["underlying"], day) for row in rows)
        share = register.isin_owner(str(isin)) or next(
            (s for s in by_code if s and not s.values("isin")), None
        )
        first, *alike = nearest_home(share, rows) if share else rows
        if len({row["currency"] for row in (first, *alike)} - {None}) > 1:
            first["currency"] = first["market"] = None
            open_.append(first.number)
        kept.append(first)
        others += [row.number for row in rows if row is not first]
    if others:
        plan.notes.append(
            f"Left out, as they list a share again for another market: {table.name_rows(others)}."
        )
    if open_:
        plan.notes.append(
            f"No currency or market is taken from {table.name_rows(open_)}, as its markets differ."
        )
    return sorted(kept, key=lambda row: row.number)


def _by_isin(register: Register, table: Table, plan: Plan, rows: list[Row]) -> None:
    """In Paris CS is AXA, and at Eurex Credit Suisse."""
    issuers = Counter(symbol for symbol, _ in {(row["underlying"], _isin(row)) for row in rows})
    ours, taken = [], []
    for row in rows:
        symbol, isin = row["underlying"], _isin(row) or ""
        owner, holder = register.isin_owner(isin), register.by_code(symbol, None)
        if owner and (code := owner.on("code", None)):
            ours += [row.number] * (code != symbol)
            row["underlying"] = code
        elif table.has("market") and (not _may_be(row["name"], holder) if holder else issuers[symbol] > 1):
            taken.append(row.number)
            row["underlying"] = isin
        known = owner or (holder if row["underlying"] == symbol else None)
        if known and known.market and not re.fullmatch("[A-Z0-9]{4}", row.get("market") or ""):
            row["market"] = None  # closed days are kept under the code, which a name must not replace
    if ours:
        plan.notes.append(f"Found by their ISINs, these shares keep their codes: {table.name_rows(ours)}.")
    if taken:
        plan.notes.append(
            f"Kept under their ISINs, as their symbols stand for other issuers too: {table.name_rows(taken)}."
        )


def _may_be(name: str, share: Identity) -> bool:
    """Lists cut names short and add the class of the share, so without an ISIN the first word must do."""
    known, has_isin = share.values("name"), bool(share.values("isin"))
    return not known or any(
        near_name(name, each) or (not has_isin and words(name)[:1] == words(each)[:1]) for each in known
    )
