"""The book "as due", built from the applied cases' results. `verify` holds each entry against its case."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import groupby, pairwise
from typing import Any

import sqlalchemy as sa
from alembic import op

from workbench.store.append_only import make_append_only
from workbench.store.columns import FOREVER, BigKey, ExactDecimal

revision = "0016"
down_revision = "0015"

Document = dict[str, Any]
_CHANGING = ("r_factor", "basket", "fair_value")


def _reference(name: str, to: str, **options: Any) -> sa.Column[int]:
    return sa.Column(name, sa.BigInteger(), sa.ForeignKey(f"{to}.id"), nullable=False, **options)


def upgrade() -> None:
    entries = op.create_table(
        "due_entry",
        sa.Column("id", BigKey, primary_key=True),
        _reference("case_id", "case_file", index=True),
        _reference("by_case", "case_file", index=True),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("traded_from", sa.Date(), nullable=False, index=True),
        sa.Column("rebased_share", sa.String()),
        sa.Column("rebased_by", ExactDecimal()),
    )
    products = op.create_table(
        "due_product",
        _reference("entry_id", "due_entry", primary_key=True),
        sa.Column("product", sa.String(), primary_key=True, index=True),
        sa.Column("adjusts", sa.Boolean(), nullable=False),
        sa.Column("r_factor", ExactDecimal()),
        sa.Column("moved_to", sa.String()),
        sa.Column("change", sa.JSON(none_as_null=True)),
    )
    series = op.create_table(
        "due_series",
        _reference("entry_id", "due_entry", primary_key=True),
        sa.Column("series_id", sa.BigInteger(), primary_key=True),
        sa.Column("product", sa.String(), nullable=False),
        sa.Column("strike", ExactDecimal()),
        sa.Column("version", sa.BigInteger(), nullable=False),
        sa.Column("size", ExactDecimal(), nullable=False),
        sa.Column("price", ExactDecimal()),
        sa.Column("ends", sa.Boolean(), nullable=False),
        sqlite_with_rowid=False,
    )
    same = op.create_table(
        "same_series", _reference("series_id", "series", primary_key=True), _reference("same_as", "series")
    )
    connection = op.get_bind()
    for by_case, traded_from, case_id, result in _results(connection):
        head = {"case_id": case_id, "by_case": by_case, "traded_from": date.fromisoformat(traded_from)}
        head |= {"day": date.fromisoformat(result["effective_date"])}
        if result.get("index_rebased") and (r_factor := result["r_factors"].get("etrf")):
            head |= {"rebased_share": result["underlying"], "rebased_by": Decimal(r_factor)}
        key = connection.scalar(entries.insert().values(head).returning(entries.c.id))
        for table, rows in ((products, _products(result)), (series, _series(result))):
            if rows:
                connection.execute(table.insert(), [{"entry_id": key, **row} for row in rows])
    op.bulk_insert(same, [{"series_id": key, "same_as": first} for key, first in _same_futures(connection)])
    make_append_only(connection, "due_entry", "due_product", "due_series", "same_series")
    op.execute("DELETE FROM instance_fact WHERE name = 'reconciled_under'")  # so that all is looked at again


def _results(connection: sa.Connection) -> Iterator[tuple[int, str, int, Document]]:
    """In the order applied: the case that wrote it, its effective day, the case it is of, and its result."""
    applied = sa.text(
        "SELECT c.id, c.procedure, c.parent_id FROM application a JOIN case_file c ON c.id = a.case_id "
        "WHERE c.procedure IN ('event', 'restatement', 'reversal') ORDER BY a.id"
    )
    kept = sa.text("SELECT inputs, figures FROM application WHERE case_id = :id")
    kept_as_json, entered = kept.columns(inputs=sa.JSON(), figures=sa.JSON()), set()
    for case_id, procedure, parent_id in connection.execute(applied).all():
        inputs, figures = connection.execute(kept_as_json, {"id": case_id}).one()
        result = figures["result"]
        day = result["effective_date"]
        if procedure == "event" and _products(result):
            entered.add(case_id)
            yield case_id, day, case_id, result
        elif procedure == "reversal" and parent_id in entered:
            yield case_id, day, parent_id, {"effective_date": day}
        elif procedure == "restatement" and (
            inputs["marks"] or inputs["targets"] or inputs["product_changes"]
        ):
            yield from ((case_id, day, each["case_id"], each["result"]) for each in result["restated"])


def _changed(result: Document) -> list[Document]:
    return [each for each in result.get("series", ()) if each["method"] in _CHANGING]


def _products(result: Document) -> list[Document]:
    def r_factor(family: str, terms: Document) -> Decimal | None:
        found = result["size_factors" if "size_factors" in result else "r_factors"].get(family)
        return Decimal(found) if found and not terms.get("basket") else None

    with_series = {each["before"]["product"] for each in result.get("series", ())}
    bare = (each for each in result.get("products", ()) if each["product"] not in with_series)
    factors: Document = {each["product"]: r for each in bare if (r := r_factor(each["family"], each))}
    moves: dict[str, str] = {}
    for each in _changed(result):
        old, new = each["before"]["product"], each["after"]["product"]
        factors |= dict.fromkeys((old, new), r_factor(each["family"], each["before"]))
        moves |= {old: new} if old != new else {}
    changes = {(e.get("after") or e["before"])["product"]: e for e in result.get("product_changes", ())}
    return [
        {
            "product": code,
            "adjusts": code in factors,
            "r_factor": factors.get(code),
            "moved_to": moves.get(code),
            "change": changes.get(code),
        }
        for code in sorted(factors | changes)
    ]


def _series(result: Document) -> list[Document]:
    return [
        {
            "series_id": each["series_id"],
            "product": after["product"],
            "version": after["version"],
            "ends": each["method"] == "fair_value",
            **{name: Decimal(after[name]) if name in after else None for name in ("strike", "size", "price")},
        }
        for each in _changed(result)
        for after in [each["after"]]
    ]


def _same_futures(connection: sa.Connection) -> list[tuple[int, int]]:
    """A future that a case had missed ended on that case's day, and later data listed it under a new id."""
    query = sa.text(
        "SELECT v.series_id, s.expiry, v.product, v.valid_from, v.valid_to FROM series_version v "
        "JOIN series s ON s.id = v.series_id WHERE s.type IS NULL ORDER BY v.series_id, v.valid_from, v.id"
    ).columns(expiry=sa.Date(), valid_from=sa.Date(), valid_to=sa.Date())
    touched = sa.text("SELECT series_id, effective_date FROM case_series JOIN case_file c ON c.id = case_id")
    by_cases = {tuple(row) for row in connection.execute(touched.columns(effective_date=sa.Date()))}
    versions = connection.execute(query).all()
    by_name, moved, gaps = defaultdict(list), dict[tuple[str, date], str](), []
    for _, rows in groupby(versions, lambda row: row.series_id):
        own = list(rows)
        moved |= {(a.product, b.valid_from): b.product for a, b in pairwise(own) if a.product != b.product}
        starts = {row.valid_from for row in own}
        for row in own:
            by_name[row.product, row.expiry].append(row)
            if row.valid_to not in (*starts, FOREVER) and (row.series_id, row.valid_to) not in by_cases:
                gaps.append(row)
    first: dict[int, int] = {}
    for gap in gaps:
        code = moved.get((gap.product, gap.valid_to), gap.product)
        later = [row for row in by_name[code, gap.expiry] if row.valid_from >= gap.valid_to]
        if successor := min(later, key=lambda row: row.valid_from, default=None):
            old, new = (first.setdefault(row.series_id, row.series_id) for row in (gap, successor))
            first = {key: old if its == new else its for key, its in first.items()}
    return sorted((key, its) for key, its in first.items() if key != its)
