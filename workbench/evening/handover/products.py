"""The rows of products.csv: what each product should deliver, less what clearing has been told."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from sqlalchemy import and_, or_
from sqlalchemy.orm import aliased
from sqlmodel import Session, col, select

from workbench.catalogue.products import current_product, product_on
from workbench.catalogue.shares.lookup import shown_product
from workbench.catalogue.shares.register import Register
from workbench.evening.handover.steps import Applied
from workbench.evening.handover.terms import Row
from workbench.rules.adjusting.basket import basket_text
from workbench.rules.basics.calendar import previous_exchange_day
from workbench.rules.basics.numbers import plain
from workbench.rules.contracts.products import ProductTerms
from workbench.store.tables.catalogue import CatalogueChange
from workbench.store.tables.evening import HandedProduct

Told = dict[str, str | None]


@dataclass(frozen=True)
class Imports:
    """Which changes count that no case made: those from `start` on, and any to a product that a set named."""

    start: date
    waiting: set[int]  # cases in no set yet; their products wait for them
    seen: tuple[int, date]  # the last change and the last day that a set has taken into account


@dataclass(frozen=True)
class ProductMove:
    """From the terms that clearing has to those of `day`. None is not listed."""

    product: str
    day: date
    case_id: int | None
    old: Told | None
    new: Told | None

    def as_handed(self) -> HandedProduct:
        return HandedProduct(product=self.product, day=self.day, terms=self.new)


def product_moves(
    session: Session, day: date, cases: Sequence[Applied], imports: Imports | None
) -> list[ProductMove]:
    """For a set of `day` with these cases. With no `imports`, it has just what they did."""
    by_case, product = col(CatalogueChange.case_id), col(CatalogueChange.product)
    wanted: list[Any] = [by_case.in_([each.case.id for each in cases])]
    if imports:
        since, others = col(CatalogueChange.effective_date), aliased(CatalogueChange)
        counts = or_(since >= imports.start, product.in_(select(HandedProduct.product)))
        waits = product.in_(select(others.product).where(col(others.case_id).in_(imports.waiting)))
        is_new = or_(col(CatalogueChange.id) > imports.seen[0], since > imports.seen[1])
        wanted.append(and_(by_case.is_(None), since <= day, is_new, counts, ~waits))
    changes = defaultdict(list)
    in_order = (col(CatalogueChange.effective_date), col(CatalogueChange.id))
    for change in session.exec(select(CatalogueChange).where(or_(*wanted)).order_by(*in_order)):
        changes[change.product].append(change)
    if not changes:
        return []
    records = select(HandedProduct).where(col(HandedProduct.product).in_(changes if imports else ()))
    in_order = (col(HandedProduct.day), col(HandedProduct.handover_id))
    told, register = (
        {each.product: each for each in session.exec(records.order_by(*in_order))},
        Register(session),
    )

    def stored(terms: dict[str, Any] | None) -> ProductTerms | None:
        return current_product(session, ProductTerms.model_validate(terms)) if terms else None

    moves = []
    for code, own in sorted(changes.items()):
        record, first = told.get(code), own[0]
        its_day = max(day, record.day) if record else day
        eve = first.effective_date - timedelta(days=1)
        old = record.terms if record else as_told(register, stored(first.before), eve)
        terms = product_on(session, code, its_day) if imports else stored(own[-1].after)
        case_id = next(filter(None, (each.case_id for each in reversed(own))), None)
        if (new := as_told(register, terms, its_day)) != old:
            moves.append(ProductMove(code, its_day, case_id, old, new))
    return moves


def as_told(register: Register, terms: ProductTerms | None, day: date) -> Told | None:
    if terms is None:
        return None
    shown = shown_product(register, terms, day)
    return {name: getattr(shown, name) for name in ("underlying", "name", "isin", "currency")} | {
        "basket": basket_text(shown.basket) if shown.basket else None,
        "family": str(shown.family),
        "size": plain(shown.size),
    }


def product_rows(
    session: Session, moves: Sequence[ProductMove], cases: Sequence[Applied], renamed: Mapping[str, str]
) -> list[Row]:
    """`renamed` gives, for a code that series move to, the one that they leave."""
    given = (codes for each in cases for codes in each.case.terms.get("new_codes") or ())
    origins = {codes["basket_code"]: codes["product"] for codes in given if codes.get("basket_code")}
    origins |= renamed
    before = {move.product: move.old for move in moves}
    rows = []
    for move in moves:
        if move.new is None:
            continue
        origin = move.product if move.old else origins.get(move.product)
        if origin and origin not in before:  # it stays as it is
            eve = previous_exchange_day(move.day)
            before[origin] = as_told(Register(session), product_on(session, origin, eve), eve)
        old = before[origin] if origin else None
        row: Row = {"product": move.product, **move.new, "size": Decimal(move.new["size"] or 0)}
        rows.append(
            row | {"old_product": origin, "old_underlying": old and old["underlying"], "case": move.case_id}
        )
    return rows
