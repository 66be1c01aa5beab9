"""What an operator states of a share outright: its name, ISIN, currency and cash market."""

from dataclasses import dataclass
from datetime import date

from sqlmodel import Session, col, select

from workbench.catalogue.products import product_on, write_product
from workbench.catalogue.shares.identity import Identity, Kind
from workbench.catalogue.shares.names import is_isin, near_name
from workbench.catalogue.shares.registrar import Claim, Registrar
from workbench.rules.basics.currency import major
from workbench.rules.basics.model import FieldError
from workbench.rules.basics.phrases import say
from workbench.rules.contracts.products import ProductChange
from workbench.store.columns import ALWAYS
from workbench.store.tables.catalogue import ProductVersion
from workbench.store.tables.market import Close

NO_ISIN = "none"


@dataclass(frozen=True)
class Statement:
    """With a day it is a change from then on, and without one a correction. None says nothing."""

    text: str
    name: str | None = None
    isin: str | None = None
    currency: str | None = None
    market: str | None = None
    day: date | None = None


def state_share(shares: Registrar, said: Statement) -> Identity:
    name = None if said.name == said.text else said.name
    isin = None if said.isin == NO_ISIN else said.isin or (said.text if is_isin(said.text) else None)
    share = shares.place(Claim(said.text, name or said.text, isin, said.day), may_recode=True)
    share = shares.register.edit(share.key)
    _refuse_a_whole_new_identity(share, said, name, isin)
    _state_code(shares, share, said)
    if (
        said.name
        and (name or share.values("name"))
        and (day := _first_day(shares, share, "name", said.name, said.day))
    ):
        shares.register.give(share.key, "name", day, said.name, shares.origin)
    if said.isin == NO_ISIN and (day := _first_day(shares, share, "isin", None, said.day)):
        shares.register.give(share.key, "isin", day, None, shares.origin)
    elif said.isin and isin and (day := _first_day(shares, share, "isin", isin, said.day)):
        shares.give_isin(share.key, day, isin, shares.origin)
    if said.currency:
        _state_currency(shares, share, said.currency, said.day)
    share.market = said.market or share.market
    return share


def pass_isins_on(session: Session, before: Identity, share: Identity, source: str) -> None:
    """The share's own products show its ISIN of the day, unless they were given one of their own."""
    own = select(ProductVersion).where(
        ProductVersion.underlying == share.key, col(ProductVersion.basket).is_(None)
    )
    turns = {period.since for each in (before, share) for period in each.periods["isin"]}
    days = {
        (version.product, day): version.isin
        for version in session.exec(own)
        for day in (version.valid_from, *turns)
        if version.valid_from <= day < version.valid_to
    }
    for (product, day), had in sorted(days.items()):
        terms, isin = product_on(session, product, day), share.on("isin", day)
        if terms and terms.isin != isin and had in (None, before.on("isin", day)):
            change = ProductChange(before=terms, after=terms.model_copy(update={"isin": isin}))
            write_product(session, change, day, source)


def _refuse_a_whole_new_identity(
    share: Identity, said: Statement, name: str | None, isin: str | None
) -> None:
    """Nothing would tell it from a code that has gone to another issuer."""
    names, isins = share.values("name"), share.values("isin")
    if name and isin and names and isins and isin not in isins and not any(near_name(name, n) for n in names):
        raise FieldError(
            "isin",
            f"{said.text} is {names[-1]} ({isins[-1]}). If that share has both a new name and a new ISIN, "
            "give it the ISIN first, under its old name. Another issuer can take the code "
            "from a valid_from on which this share has no products",
        )


def _state_code(shares: Registrar, share: Identity, said: Statement) -> None:
    """A share that was loaded from a later day may be given its earlier days afterwards."""
    codes, day = share.periods["code"], said.day or ALWAYS
    is_earlier = codes and day < codes[0].since and codes[0].value == said.text
    if is_earlier and len(shares.register.holders("code", said.text)) == 1:
        shares.register.give(share.key, "code", day, said.text, shares.origin)


def _first_day(
    shares: Registrar, share: Identity, kind: Kind, value: str | None, day: date | None
) -> date | None:
    """From when the value holds, if it is news. An old file undoes nothing, and no file undoes a case."""
    period = share.period(kind, day)
    if (period.value if period else None) == value:
        return None
    if day is None and period and value in share.values(kind):
        shares.notes.append(
            say(
                "{share} keeps {value}, as the row has what went before. To change it back, give valid_from.",
                share=share.listed().code,
                value=period.value or "",
            )
        )
        return None
    if period and period.origin.case_id and (day or period.since) == period.since:
        raise FieldError(
            kind, f"case {period.origin.case_id} set it from {period.since}; give a later valid_from"
        )
    return day or (period.since if period else ALWAYS)


def _state_currency(shares: Registrar, share: Identity, currency: str, day: date | None) -> None:
    old = share.currency
    if old and old != currency and shares.has_closes(share.key):
        if day and shares.has_closes(share.key, col(Close.day) < day) and major(old) != major(currency):
            raise FieldError(
                "currency",
                f"{share.listed().code} has closes in {old} before {day}, and a share has one currency for "
                "all time; to correct it, leave valid_from empty and import its closes again",
            )
        shares.notes.append(
            say(
                "{share} is now quoted in {new}, not {old}. Its stored closes are read so, "
                "unless they stated pounds or pence.",
                share=share.listed().code,
                new=currency,
                old=old,
            )
        )
    share.currency, share.currency_stated = currency, True
