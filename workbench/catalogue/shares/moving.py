"""Keeps the rows that hang on a share in step when its currency, its ISIN or its very identity changes."""

from datetime import date
from decimal import Decimal
from typing import Any

from sqlalchemy import update
from sqlmodel import Session, col, select

from workbench.catalogue.shares.identity import Identity
from workbench.rules.basics.currency import fixed_rate
from workbench.store.tables.cases import Case, CaseEvent, DistributionCase
from workbench.store.tables.catalogue import ProductVersion
from workbench.store.tables.daily import BoardValue, Dividend, DividendPaid
from workbench.store.tables.inbox import InboxEntry
from workbench.store.tables.market import Close
from workbench.store.tables.shares import DisplacedClose

_FIGURES = ("close", "distribution_index")


def in_currency(figure: Decimal, source: str, target: str) -> Decimal:
    """Between pounds and pence, by moving the point."""
    rate = fixed_rate(source, target)
    assert rate is not None
    sign, digits, exponent = figure.as_tuple()
    moved = Decimal((sign, digits, int(exponent) + (2 if rate > 1 else -2 if rate < 1 else 0)))
    return Decimal(f"{moved:f}")


def requote(session: Session, key: str, old: str | None, new: str | None) -> None:
    """A close that stated pounds or pence keeps its worth. Any other is from now on read in `new`."""
    for row in _closes(session, key):
        if row.currency:
            _convert(row, old, new)


def prefer_the_days_isin(session: Session, share: Identity) -> None:
    for other in session.exec(select(DisplacedClose).where(DisplacedClose.underlying == share.key)).all():
        if other.isin != share.on("isin", other.day):
            continue
        row = session.get(Close, (share.key, other.day))
        if row is not None and row.isin not in (None, other.isin):
            _displace(session, row)
            row.close, row.isin, row.currency = other.close, other.isin, other.currency
            session.delete(other)
    session.flush()


def move_from(session: Session, old: str, new: str, day: date) -> None:
    """What was loaded under a code for days on which it was already another issuer's."""
    taken = select(col(Close.day)).where(Close.underlying == new)
    by_code = (col(Close.isin).is_(None), col(Close.day) >= day, col(Close.day).not_in(taken))
    _rekey(session, Close, old, new, *by_code)
    booked = select(col(DistributionCase.ex_date)).where(DistributionCase.underlying == old)
    for model in (Dividend, DividendPaid):
        ex_date = col(model.ex_date)
        declared = select(col(model.ex_date)).where(model.underlying == new)
        _rekey(session, model, old, new, ex_date >= day, ex_date.not_in(declared), ex_date.not_in(booked))


def move_all(session: Session, gone: Identity, kept: Identity) -> dict[str, object]:
    """Where both have a row for one day, that of `kept` stands. Gives the others that differ from it."""
    dropped = _move_closes(session, gone, kept)
    for model in (Dividend, DividendPaid):
        dropped |= _move_rows(session, model, gone.key, kept.key)
    for each in (ProductVersion, Case, CaseEvent, DistributionCase, InboxEntry):
        _rekey(session, each, gone.key, kept.key)
    session.exec(update(Dividend).where(col(Dividend.share) == gone.key).values(share=kept.key))
    for version in session.exec(select(ProductVersion).where(col(ProductVersion.basket).is_not(None))).all():
        if version.basket and gone.key in version.basket:
            version.basket = _rekeyed_basket(version.basket, gone.key, kept.key)
    set_by_board = select(BoardValue).where(BoardValue.subject == gone.key, BoardValue.input != "spread")
    for value in session.exec(set_by_board.order_by(col(BoardValue.id))).all():  # append-only, so copied
        session.add(BoardValue(**value.model_dump(exclude={"id", "subject"}), subject=kept.key))
    session.flush()
    return dropped


def _closes(session: Session, key: str) -> list[Close | DisplacedClose]:
    return [
        *session.exec(select(Close).where(Close.underlying == key)),
        *session.exec(select(DisplacedClose).where(DisplacedClose.underlying == key)),
    ]


def _convert(row: Close | DisplacedClose, old: str | None, new: str | None) -> None:
    if not (old and new and fixed_rate(old, new)):
        row.currency = None
        return
    for name in _FIGURES:
        if (figure := getattr(row, name, None)) is not None:
            setattr(row, name, in_currency(figure, old, new))
    row.currency = row.currency and new


def _displace(session: Session, row: Close) -> None:
    if row.isin and row.close is not None:
        session.merge(DisplacedClose(**row.model_dump(exclude={"distribution_index"})))


def _move_closes(session: Session, gone: Identity, kept: Identity) -> dict[str, object]:
    dropped: dict[str, object] = {}
    standing = {row.day: row for row in session.exec(select(Close).where(Close.underlying == kept.key))}
    for old in _closes(session, gone.key):
        row = type(old)(**old.model_dump() | {"underlying": kept.key})
        session.delete(old)
        _convert(row, gone.currency, kept.currency)
        if isinstance(row, DisplacedClose):
            session.merge(row)
        elif (held := standing.get(row.day)) is None:
            session.add(row)
        else:
            if held.close is None:
                held.close, held.isin, held.currency = row.close, row.isin, row.currency
            elif row.isin != held.isin:
                _displace(session, row)
            if held.distribution_index is None:
                held.distribution_index = row.distribution_index
            if any(getattr(row, name) not in (None, getattr(held, name)) for name in _FIGURES):
                dropped[f"close of {row.day}"] = row.model_dump(include=set(_FIGURES), exclude_none=True)
    session.flush()
    return dropped


def _move_rows(session: Session, model: Any, gone: str, kept: str) -> dict[str, object]:
    dropped: dict[str, object] = {}
    for old in session.exec(select(model).where(model.underlying == gone)).all():
        values = old.model_dump() | {"underlying": kept}
        session.delete(old)
        held = session.get(model, tuple(values[column.name] for column in model.__table__.primary_key))
        if held is None:
            session.add(model(**values))
        elif held.model_dump() != values:
            dropped[f"{model.__tablename__.replace('_', ' ')} of {old.ex_date}"] = old.model_dump(
                exclude_none=True
            )
    return dropped


def _rekey(session: Session, model: Any, old: str, new: str, *conditions: Any) -> None:
    session.exec(update(model).where(model.underlying == old, *conditions).values(underlying=new))


def _rekeyed_basket(basket: dict[str, str], gone: str, kept: str) -> dict[str, str]:
    weights = [Decimal(basket[key]) for key in (gone, kept) if key in basket]
    return {kept if key == gone else key: weight for key, weight in basket.items()} | {
        kept: f"{sum(weights):f}"
    }
