"""What other cases of the same day mean for a case."""

from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from datetime import date
from typing import Any

from sqlmodel import Session, col

from workbench.cases.lookup import events_query, turn_of
from workbench.catalogue.products import product_on, products_on_share
from workbench.errors import InvalidInput
from workbench.rules.basics.model import parse
from workbench.rules.basics.phrases import say
from workbench.rules.basics.working import Working
from workbench.rules.contracts.products import ProductTerms
from workbench.rules.events import KINDS
from workbench.rules.events.base import Event
from workbench.rules.events.baskets import ComponentRemoval
from workbench.rules.events.distributions import (
    CapitalRepayment,
    DividendShortfall,
    RegularDividend,
    SpecialDividend,
)
from workbench.rules.events.offers import Offer
from workbench.rules.terms import Terms
from workbench.store.prepared import prepared
from workbench.store.tables.cases import LIVE, Case, CaseEvent, Status
from workbench.store.tables.daily import Dividend

# Sources call one payment by either name.
_ALIKE = {SpecialDividend.kind_name(), CapitalRepayment.kind_name()}


def entitled_products(session: Session, terms: Terms, notes: Working) -> list[ProductTerms]:
    """A product that comes to the share only on the ex-date has no part in that day's events."""
    share = terms.underlying or ""
    on_cum_day = products_on_share(session, share, terms.cum_day)
    codes, entitled = {product.product for product in on_cum_day}, []
    for product in products_on_share(session, share, terms.day):
        if product.product in codes or product_on(session, product.product, terms.cum_day) is None:
            entitled.append(product)
        else:
            notes.warn(
                say(
                    "{product} comes to this share only on the ex-date, and is left out.",
                    product=product.product,
                )
            )
    return entitled


def _events_of_day(session: Session, shares: Collection[str], terms: Terms) -> list[tuple[Case, CaseEvent]]:
    return list(_events(session, shares, terms.day))


@prepared
def _events(shares: Collection[str], day: date) -> Any:
    return events_query(
        col(CaseEvent.underlying).in_(shares),
        CaseEvent.ex_date == day,
        col(Case.status).in_([*LIVE, Status.APPLIED]),
        col(CaseEvent.kind).in_(KINDS.keys() - {DividendShortfall.kind_name()}),
    )


def earlier_events(session: Session, case_id: int | None, terms: Terms, notes: Working) -> list[Event]:
    """The steps that applied cases have taken on this share and day, in the order applied.

    A regular dividend counts while its case is still on its way, since this one waits for it.
    """
    if terms.of_kind(DividendShortfall):
        return []
    kinds = {event.kind for event in terms.events}
    similar = kinds | (_ALIKE if kinds & _ALIKE else set())
    applied: list[tuple[int, Event]] = []
    coming: dict[int, list[Event]] = defaultdict(list)
    for other, row in _events_of_day(session, [terms.underlying or ""], terms):
        if other.id != case_id and row.kind in similar:
            notes.warn(
                say("Case {id} has an event of the same kind on this share and day.", id=str(other.id))
            )
        turn = turn_of(session, other.id) if other.status == Status.APPLIED else None
        if turn is None and row.kind == RegularDividend.kind_name() and other.effective_date == terms.day:
            with suppress(InvalidInput):  # it has blanks, or cannot be valued yet
                dividend = parse(RegularDividend, row.event)
                coming[other.id].append(dividend)
        if turn is None or issubclass(KINDS[row.kind], Offer):
            continue
        event = parse(KINDS[row.kind], row.event)
        applied.append((turn, event))
        if terms.of_kind(RegularDividend):
            _check_dividend(terms, other, event, notes)
    events = [event for _, event in sorted(applied, key=lambda each: each[0])]
    if not any(isinstance(each, RegularDividend) for each in (*events, *terms.events)):
        events += next((its for key, its in coming.items() if key != case_id), [])
    return [] if terms.moves_cash_only else events


def _check_dividend(terms: Terms, other: Case, earlier: Event, notes: Working) -> None:
    """A share has one regular dividend on a day, and it comes first."""
    if isinstance(earlier, RegularDividend):
        notes.faults.append(
            f"case {other.id} has already booked the regular dividend of {terms.day}; "
            "restate it if it is wrong"
        )
    elif terms.moves_cash_only:
        notes.warn(
            say(
                "Case {id} was applied first and did not allow for this dividend; restate it afterwards.",
                id=str(other.id),
            )
        )
    else:
        notes.faults.append(
            f"case {other.id} is applied on this day, so record the regular dividend as a case of its own"
        )


def warn_of_cases_on(session: Session, shares: Collection[str], terms: Terms, notes: Working) -> None:
    """A bidder or component counts as it stood at the cum day's close."""
    for other, row in _events_of_day(session, shares, terms) if shares else ():
        if terms.of_kind(ComponentRemoval) and other.status == Status.APPLIED:
            notes.faults.append(
                f"case {other.id} has moved {row.underlying} from its close today; state its price"
            )
        else:
            notes.warn(
                say(
                    "Case {id} on {share} has the same date; this case does not allow for it.",
                    id=str(other.id),
                    share=row.underlying,
                )
            )


def has_forgotten_dividend(session: Session, terms: Terms) -> bool:
    share = terms.underlying or ""
    if terms.moves_cash_only or terms.of_kind(RegularDividend):
        return False
    if session.get(Dividend, (share, terms.day, "regular")) is None:
        return False
    return all(row.kind != RegularDividend.kind_name() for _, row in _events_of_day(session, [share], terms))
