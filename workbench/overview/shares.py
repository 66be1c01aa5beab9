"""The list of shares, and all that is known of one."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal

from sqlmodel import Session, col, select

from workbench.access.actor import Actor
from workbench.catalogue.annexes import folded
from workbench.catalogue.products import terms_of
from workbench.catalogue.shares import ListedShare, require_share
from workbench.catalogue.shares.identity import KINDS, Identity, Origin
from workbench.catalogue.shares.lookup import near_in, shown_product, text_in
from workbench.catalogue.shares.register import Register
from workbench.clock import EXCHANGE_ZONE
from workbench.rules.basics.numbers import plain
from workbench.rules.contracts.products import ProductTerms
from workbench.store.columns import ALWAYS, FOREVER
from workbench.store.database import Store
from workbench.store.remembering import unchanging
from workbench.store.tables.cases import Case, CaseEvent
from workbench.store.tables.catalogue import CatalogueChange, ProductVersion
from workbench.store.tables.daily import Dividend
from workbench.store.tables.inbox import InboxEntry
from workbench.store.tables.market import Close
from workbench.timeline.departures import Departure, departures

CLOSES_SHOWN = 30


@dataclass(frozen=True)
class ShareLine:
    """`text` finds the share in any input."""

    share: ListedShare
    text: str
    products: int


@dataclass(frozen=True)
class IdentityLine:
    """It holds from `since`, or from the start, until the next line."""

    since: date | None
    code: str | None
    name: str | None
    isin: str | None
    origins: list[Origin]


@dataclass(frozen=True)
class Holding:
    """A product for as long as it is on the share, or has this `weight` of it in its basket."""

    terms: ProductTerms
    since: date | None
    until: date | None
    weight: Decimal | None


@dataclass(frozen=True)
class CloseLine:
    day: date
    close: Decimal | None
    distribution_index: Decimal | None
    former_isin: str | None


@dataclass(frozen=True)
class Happening:
    """`number` is that of the case or of the inbox entry."""

    day: date
    kind: Literal["announcement", "case", "distribution"]
    title: str
    status: str | None = None
    number: int | None = None
    distribution: str | None = None  # regular or special


@dataclass(frozen=True)
class ShareRecord:
    share: ListedShare
    text: str
    currency_stated: bool
    identity: list[IdentityLine]
    products: list[Holding]
    baskets: list[Holding]
    closes: list[CloseLine]  # the latest up to the day, newest first
    timeline: list[Happening]  # newest first
    departures: list[Departure]  # the series that were traded on other terms than were due
    alike: list[ShareLine]  # others with its ISIN, or with nearly its name and no ISIN to tell them apart


def list_shares(store: Store, actor: Actor, day: date, text: str = "") -> list[ShareLine]:
    """Each word must be in a code, name or ISIN that the share has, had or will have."""
    actor.require_staff("read the shares")
    words = folded(text).split()
    with store.reading() as session:
        register = Register(session, whole=True)
        listed = select(ProductVersion.underlying).where(
            ProductVersion.valid_from <= day, ProductVersion.valid_to > day
        )
        products = Counter(session.exec(listed))
        lines = [
            ShareLine(share.listed(day), text_in(register, share.key, day), products[share.key])
            for share in register.all()
            if all(word in folded(share.known_as()) for word in words)
        ]
    return sorted(lines, key=lambda line: (folded(line.share.name), line.text))


def share_record(store: Store, actor: Actor, text: str, day: date) -> ShareRecord:
    actor.require_staff("read the shares")
    with store.reading() as session:
        register = Register(session, whole=True)
        share = register.get(require_share(session, text, day))
        assert share is not None
        holdings = list(_holdings(register, share.key, day))
        return ShareRecord(
            share=share.listed(day),
            text=text_in(register, share.key, day),
            currency_stated=share.currency_stated,
            identity=_identity(share),
            products=[each for each in holdings if each.weight is None],
            baskets=[each for each in holdings if each.weight is not None],
            closes=_closes(session, share, day),
            timeline=sorted(_timeline(session, share, holdings), key=_in_order, reverse=True),
            departures=_departures(session, [each.terms.product for each in holdings]),
            alike=[
                ShareLine(s.listed(day), text_in(register, s.key, day), 0) for s in _alike(register, share)
            ],
        )


def _departures(session: Session, codes: list[str]) -> list[Departure]:
    with unchanging(session):
        return list(departures(session, codes))


def _identity(share: Identity) -> list[IdentityLine]:
    origins: dict[date, list[Origin]] = defaultdict(list)
    for periods in share.periods.values():
        for period in periods:
            if period.origin not in origins[period.since]:
                origins[period.since].append(period.origin)
    return [
        IdentityLine(day if day > ALWAYS else None, code, name, isin, origins[day])
        for day in sorted(origins)
        for code, name, isin in [[share.on(kind, day) for kind in KINDS]]
    ]


def _holdings(register: Register, key: str, day: date) -> Iterator[Holding]:
    query = select(ProductVersion).where(
        (col(ProductVersion.underlying) == key) | col(ProductVersion.basket).is_not(None)
    )
    runs: list[list[ProductVersion]] = []
    for version in register.session.exec(
        query.order_by(ProductVersion.product, col(ProductVersion.valid_from))
    ):
        if key in (version.basket or [version.underlying]):
            last = runs[-1][-1] if runs else None
            goes_on = last and (last.product, last.valid_to) == (version.product, version.valid_from)
            if last and goes_on and (last.basket or {}).get(key) == (version.basket or {}).get(key):
                runs[-1].append(version)
            else:
                runs.append([version])
    for run in runs:
        since, until, terms = run[0].valid_from, run[-1].valid_to, terms_of(run[-1])
        yield Holding(
            shown_product(register, terms, day),
            None if since == ALWAYS else since,
            None if until == FOREVER else until,
            (terms.basket or {}).get(key),
        )


def _closes(session: Session, share: Identity, day: date) -> list[CloseLine]:
    query = select(Close).where(Close.underlying == share.key, Close.day <= day)
    return [
        CloseLine(
            row.day,
            row.close,
            row.distribution_index,
            row.isin if share.on("isin", row.day) not in (None, row.isin) else None,
        )
        for row in session.exec(query.order_by(col(Close.day).desc()).limit(CLOSES_SHOWN))
    ]


def _timeline(session: Session, share: Identity, holdings: list[Holding]) -> Iterator[Happening]:
    on_it = select(CaseEvent.case_id).where(CaseEvent.underlying == share.key)
    # A merger into the share, or its spin-off, is a case on another share.
    arrivals = {(each.terms.product, each.since) for each in holdings}
    changes = select(CatalogueChange).where(col(CatalogueChange.product).in_({p for p, _ in arrivals}))
    brought = {c.case_id for c in session.exec(changes) if (c.product, c.effective_date) in arrivals} - {None}
    cases = select(Case).where(
        (col(Case.underlying) == share.key) | col(Case.id).in_(on_it) | col(Case.id).in_(brought)
    )
    for case in session.exec(cases):
        day = case.effective_date or case.created_at.astimezone(EXCHANGE_ZONE).date()
        yield Happening(day, "case", case.title, case.status, case.id)
    about = (col(InboxEntry.underlying) == share.key) | col(InboxEntry.isin).in_(share.values("isin"))
    for entry in session.exec(select(InboxEntry).where(about)):
        received = entry.received_at.astimezone(EXCHANGE_ZONE).date()
        yield Happening(received, "announcement", entry.title, entry.outcome, entry.id)
    for dividend in session.exec(select(Dividend).where(Dividend.underlying == share.key)):
        yield Happening(
            dividend.ex_date,
            "distribution",
            _declared(dividend, share.currency),
            distribution=dividend.distribution,
        )


def _declared(dividend: Dividend, currency: str | None) -> str:
    parts = []
    if cash := dividend.amount or dividend.stated_value:
        parts.append(f"{dividend.currency or currency or ''} {plain(cash)}".strip())
    if dividend.new_shares:
        parts.append(f"{plain(dividend.new_shares)} new for {plain(dividend.shares_held)} held")
    paid = f", payable on {dividend.pay_date}" if dividend.pay_date else ""
    what = (" or " if dividend.choice else " and ").join(parts)
    return f"{dividend.distribution.capitalize()} dividend: {what}{paid}"


def _in_order(happening: Happening) -> tuple[date, int, int]:
    return (
        happening.day,
        ("announcement", "distribution", "case").index(happening.kind),
        happening.number or 0,
    )


def _alike(register: Register, share: Identity) -> list[Identity]:
    isins = set(share.values("isin"))
    near = near_in(register, *share.values("name"), *share.values("code"))
    found = [other for other in near if not (isins and other.values("isin"))]
    found += [other for isin in sorted(isins) for other in register.holders("isin", isin)]
    return list({other.key: other for other in found if other is not share}.values())
