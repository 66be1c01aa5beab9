"""The shares that a case names: found, checked, and created when it is applied."""

from collections.abc import Callable, Iterator
from datetime import date
from functools import partial

from pydantic import BaseModel
from sqlmodel import Session, select

from workbench.catalogue.shares import require_share
from workbench.catalogue.shares.identity import Identity, Origin
from workbench.catalogue.shares.listings import undo_case
from workbench.catalogue.shares.lookup import find_in, near_in, text_in
from workbench.catalogue.shares.names import looks_like_isin
from workbench.catalogue.shares.register import Register
from workbench.catalogue.shares.registrar import Registrar
from workbench.errors import Conflict, InvalidInput, NotFound
from workbench.rules.basics.model import FieldError, M, read_isin
from workbench.rules.basics.phrases import say
from workbench.rules.basics.working import Working
from workbench.rules.events.baskets import SpinOff
from workbench.rules.events.board import ReferenceChange
from workbench.rules.events.offers import Offer
from workbench.rules.terms import Terms
from workbench.store.tables.cases import Case
from workbench.store.tables.catalogue import CatalogueChange

_SHARE_FIELDS = ("bidder", "component", "underlying")


def resolve_shares(session: Session, terms: Terms) -> Terms:
    """Terms as a user gave them, with keys in place of codes, names and ISINs."""
    if terms.underlying is None:
        raise InvalidInput.at("underlying", "is required")
    try:
        share = require_share(session, terms.underlying, terms.ex_day)
    except NotFound as error:
        raise InvalidInput.at("underlying", str(error)) from None
    resolved = _mapped(terms, partial(_key, Register(session), terms.ex_day)).model_copy(
        update={"underlying": share}
    )
    for place, event in enumerate(resolved.events):
        if isinstance(event, Offer) and event.bidder == share:
            raise InvalidInput.at(f"events[{place}].bidder", "is the target itself")
        if isinstance(event, SpinOff) and len({c.underlying for c in event.components}) < len(
            event.components
        ):
            raise InvalidInput.at(f"events[{place}].components", "names one share twice")
    return resolved


def current_terms(session: Session, terms: Terms) -> Terms:
    """Stored terms with today's keys: a share may have been listed under a code, or joined to another."""
    register = Register(session)
    return _mapped(terms, lambda key, _: _current(register, key, terms.ex_day))


def shown_terms(session: Session, terms: Terms) -> Terms:
    """Stored terms as a user would give them, for a form or whatever else is resolved again."""
    register, day = Register(session), terms.ex_day
    return _mapped(terms, lambda key, _: text_in(register, _current(register, key, day), day))


def check_shares(session: Session, case_id: int | None, terms: Terms, notes: Working) -> None:
    shares = Registrar(session, Origin(""))
    for key in _joining(terms):
        share = shares.register.get(key)
        if share is None:
            notes.warn(say("{share} is not a known share, and will be created as a new one.", share=key))
        if share is None or not share.values("name"):  # known from its closes alone, it may be a slip too
            for other in near_in(shares.register, key):
                if other is not share:
                    notes.warn(
                        say("{share} resembles the share {other}.", share=key, other=str(other.listed()))
                    )
    try:
        _play(shares, terms, _bidder(terms), moved=False)
    except FieldError as error:
        notes.faults.append(f"the ISIN {error}")
    for note in shares.notes:
        notes.warn(note)


def record_shares(session: Session, case: Case, terms: Terms) -> None:
    """Once the case's products are written: creates the new shares, and gives a new name and ISIN."""
    shares = Registrar(session, Origin(f"case {case.id}", case.id))
    terms = current_terms(session, terms)
    bidder = _bidder(terms)
    changes = session.exec(select(CatalogueChange).where(CatalogueChange.case_id == case.id))
    moved = any((change.after or {}).get("underlying") == bidder for change in changes if change.after)
    try:
        _play(shares, terms, bidder, moved)
    except FieldError as error:
        raise Conflict(f"Case {case.id} cannot be applied: the ISIN {error}.") from None
    shares.save(session)


def restore_shares(session: Session, reversal: Case, original_id: int, day: date) -> None:
    """Takes back the name and ISIN that a case gave, also where the share has no product of its own."""
    shares = Registrar(session, Origin(f"case {reversal.id}", reversal.id))
    undo_case(shares, original_id, day)
    shares.save(session)


def _play(shares: Registrar, terms: Terms, bidder: str | None, moved: bool) -> None:
    for key in _joining(terms):
        shares.ensure(key)
    own = shares.ensure(terms.underlying or "")
    buyer = shares.ensure(bidder) if bidder else None
    for event in terms.of_kind(ReferenceChange):
        # Beside an exchange into the bidder's share, it says what the contracts refer to from then on.
        is_bidders = buyer is not None and (moved or event.isin in buyer.values("isin"))
        _refer(shares, buyer if buyer and is_bidders else own, event, terms.day, only_if_unknown=is_bidders)


def _refer(
    shares: Registrar, share: Identity, event: ReferenceChange, day: date, only_if_unknown: bool
) -> None:
    if event.name and not (only_if_unknown and share.values("name")):
        shares.register.give(share.key, "name", day, event.name, shares.origin)
    if event.isin and not (only_if_unknown and share.values("isin")):
        shares.give_isin(share.key, day, event.isin, shares.origin)


def _bidder(terms: Terms) -> str | None:
    return next(
        (offer.bidder for offer in terms.of_kind(Offer) if offer.bidder and offer.bidder_shares), None
    )


def _joining(terms: Terms) -> Iterator[str]:
    """The shares that products may move to or take into a basket. A bidder that pays cash stays a name."""
    if bidder := _bidder(terms):
        yield bidder
    for event in terms.of_kind(SpinOff):
        yield from (component.underlying for component in event.components)


def _key(register: Register, day: date, text: str, place: str) -> str:
    """A share that is not known yet keeps the code or ISIN that it was given."""
    try:
        share = find_in(register, text, day)
        return share.key if share else read_isin(text) if looks_like_isin(text) else text
    except (NotFound, ValueError) as error:
        raise InvalidInput.at(place, str(error)) from None


def _current(register: Register, key: str, day: date) -> str:
    try:
        share = register.get(key) or register.find(key, day)
    except NotFound:
        return key
    return share.key if share else key


def _mapped(model: M, change: Callable[[str, str], str], place: str = "") -> M:
    """With `change(text, place)` in each field that names a share."""
    changes: dict[str, object] = {}
    for name, value in model:
        if name in _SHARE_FIELDS and value:
            changes[name] = change(value, f"{place}{name}")
        elif isinstance(value, tuple):
            changes[name] = tuple(
                _mapped(each, change, f"{place}{name}[{index}].") if isinstance(each, BaseModel) else each
                for index, each in enumerate(value)
            )
    return model.model_copy(update=changes)
