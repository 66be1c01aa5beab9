"""Finds a share by its code, its name or any ISIN it has had, and describes it as of a day."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date

from sqlalchemy import func, or_
from sqlmodel import Session, col, select

from workbench.catalogue.shares.identity import Identity, ListedShare
from workbench.catalogue.shares.names import near_name
from workbench.catalogue.shares.register import KEY_MARK, Register
from workbench.errors import NotFound
from workbench.rules.basics.model import suggestion
from workbench.rules.contracts.products import ProductTerms
from workbench.store.remembering import remembered
from workbench.store.tables.catalogue import ProductVersion
from workbench.store.tables.shares import Share, ShareReference


def find_share(session: Session, text: str, day: date | None = None) -> str | None:
    """The key of the one share that `text` names on `day`, or with no day names last."""
    share = find_in(Register(session), text, day)
    return share.key if share else None


def find_in(register: Register, text: str, day: date | None) -> Identity | None:
    if share := register.find(text, day):
        return share
    # The annexes spell one company in several ways, and a basket can have an ISIN of its own.
    named = or_(
        func.lower(ProductVersion.name) == func.lower(text),
        (col(ProductVersion.isin) == text) & col(ProductVersion.basket).is_not(None),
    )
    keys = register.session.exec(select(ProductVersion.underlying).where(named).distinct()).all()
    if len(keys) > 1:
        codes = ", ".join(sorted(share_codes(register.session, keys, day).values()))
        raise NotFound(f"{text} names several shares: {codes}. Give the code.")
    return register.get(keys[0]) if keys else None


def require_share(session: Session, text: str, day: date | None = None) -> str:
    if key := find_share(session, text, day):
        return key
    if near := near_shares(session, text):
        raise NotFound(f"no product is listed on the share {text}; did you mean {near[0].code}?")
    known = [share.listed(day).code for share in Register(session).all()]
    raise NotFound(f"no product is listed on the share {text}{suggestion(text, known)}")


@remembered
def describe_share(session: Session, key: str, day: date | None = None) -> ListedShare:
    """With no day, under its newest code, name and ISIN. A share yet to be created is just its key."""
    share = Register(session).get(key)
    return share.listed(day) if share else ListedShare(key, key, key)


def current_key(session: Session, key: str) -> str:
    """For a key in an applied case: the share may since have turned out to be another."""
    return describe_share(session, key).underlying


def share_currency(session: Session, key: str) -> str | None:
    return describe_share(session, key).currency


def share_codes(session: Session, keys: Iterable[str], day: date | None = None) -> dict[str, str]:
    register, wanted = Register(session), set(keys)
    register.read(wanted)
    return {key: share.listed(day).code if (share := register.get(key)) else key for key in wanted}


def share_text(session: Session, key: str, day: date | None = None) -> str:
    """What to put into input so that it finds this share on `day`: its key may be another's code by then."""
    return text_in(Register(session), key, day)


def text_in(register: Register, key: str, day: date | None) -> str:
    if (share := register.get(key)) is None:
        return key
    code = share.listed(day).code
    with suppress(NotFound):
        if register.find(code, day) is share:
            return code
    return share.key if KEY_MARK in share.key else f"{share.key}{KEY_MARK}1"


def shown_product(register: Register, terms: ProductTerms, day: date | None) -> ProductTerms:
    """For output, with the codes of the day in place of keys."""
    basket = terms.basket and {text_in(register, key, day): weight for key, weight in terms.basket.items()}
    return terms.model_copy(update={"underlying": text_in(register, terms.underlying, day), "basket": basket})


def shared_isins(session: Session) -> dict[str, list[str]]:
    """The keys for each ISIN that an earlier release let several shares have."""
    held = (
        select(ShareReference.value, ShareReference.underlying)
        .join(Share)
        .where(ShareReference.kind == "isin", ~col(ShareReference.undone), col(Share.joined_to).is_(None))
    )
    keys = defaultdict(list)
    for isin, key in session.exec(held.distinct().order_by(ShareReference.underlying)):
        keys[isin].append(key)
    return {isin: holders for isin, holders in keys.items() if isin and len(holders) > 1}


def texts_by_day(register: Register) -> Callable[[str, date], str]:
    """As `text_in`, for the many rows of an export: no text changes between two changes of code."""
    turns = sorted({period.since for share in register.all() for period in share.periods["code"]})
    known: dict[tuple[str, int], str] = {}

    def text_of(key: str, day: date) -> str:
        if (place := (key, bisect_right(turns, day))) not in known:
            known[place] = text_in(register, key, day)
        return known[place]

    return text_of


def near_shares(session: Session, text: str) -> list[ListedShare]:
    """The shares whose code or name is `text`, or nearly so."""
    return [share.listed() for share in near_in(Register(session), text)]


def near_in(register: Register, *texts: str) -> list[Identity]:
    return [
        share
        for share in sorted(register.all(), key=lambda each: each.key)
        if any(
            near_name(text, own) for own in (*share.values("name"), *share.values("code")) for text in texts
        )
    ]


def search_shares(session: Session, text: str, limit: int = 12) -> list[ListedShare]:
    """Shares with `text` in a code, name or ISIN or in a product's, each under its newest name."""
    text = text.strip()
    own = select(ShareReference.underlying).where(col(ShareReference.value).icontains(text, autoescape=True))
    columns = (ProductVersion.name, ProductVersion.product)
    by_product = select(ProductVersion.underlying).where(
        or_(*(col(column).icontains(text, autoescape=True) for column in columns))
    )
    register, keys = Register(session), {*session.exec(own), *session.exec(by_product)}
    register.read(keys)
    found = {share.listed() for key in keys if (share := register.get(key))}
    return sorted(found, key=lambda s: (not s.code.casefold().startswith(text.casefold()), s.code))[:limit]
