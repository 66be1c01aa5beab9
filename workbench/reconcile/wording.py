"""Puts what a check has found into a difference."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from sqlmodel import Session

from workbench.cases.calculating.figures import summarise
from workbench.cases.calculating.settlement import Settlement
from workbench.catalogue.shares import describe_share, share_text
from workbench.reconcile.difference import Difference, Remedy
from workbench.rules.result import Result
from workbench.store.columns import ALWAYS
from workbench.store.hashing import digest
from workbench.store.tables.cases import Case

NO_RESULT = Result(effective_date=ALWAYS, action=(), summary=())
_ID_LENGTH = 12


def difference(
    session: Session,
    subject: str,
    share: str,
    day: date,
    what: str,
    remedy: Remedy,
    behind: object = None,
    **fields: Any,
) -> Difference:
    described = describe_share(session, share, day)
    return Difference(
        id=digest([subject, what, behind])[:_ID_LENGTH],
        subject=subject,
        underlying=share_text(session, share, day),
        company=described.name,
        day=day,
        what=what,
        remedy=remedy,
        **fields,
    )


def money_of(session: Session, settlement: Settlement) -> tuple[dict[str, Any], str]:
    """What settling would move, and a digest of every booking of it."""
    unsaved = Case(procedure="", title="", terms={})
    figures = summarise(unsaved, NO_RESULT, settlement.bookings(session))
    return figures.money_moved, figures.bookings_digest


def sums(money: dict[str, Any]) -> str:
    return " and ".join(f"{currency} {amount:,}" for currency, amount in money.items())


def cannot(reasons: Iterable[str]) -> str:
    return f"It cannot be worked out on today's data: {'; '.join(list(reasons)[:3])}."
