"""What a change to a product says about its share."""

from datetime import date
from decimal import Decimal

from sqlmodel import col, select

from workbench.catalogue.shares.identity import Identity
from workbench.catalogue.shares.names import near_name, words
from workbench.catalogue.shares.register import Register
from workbench.catalogue.shares.registrar import Registrar
from workbench.rules.basics.model import FieldError
from workbench.rules.basics.phrases import say
from workbench.rules.contracts.listings import BASKET_SUFFIX
from workbench.rules.contracts.products import ProductChange, ProductTerms
from workbench.store.tables.shares import ShareReference


def company_name(terms: ProductTerms) -> str:
    return terms.name.removesuffix(BASKET_SUFFIX)


def follow_product(shares: Registrar, change: ProductChange, day: date) -> None:
    """For an import or a catalogue case. `change` names its share by key."""
    if (after := change.after) is None:
        return
    share, before = ensure_shares(shares, after), change.before
    first = shares.usage.listings.get(after.product)
    from_the_start = first is None or day <= first.day
    if before is None or before.underlying != after.underlying:
        _learn_from_listing(shares, share, after, day)
    else:
        _learn_from_change(shares, share, before, after, day, from_the_start)
    shares.usage.add(after, day)
    shares.listed_on(share.key)
    if after.market and share.market in (None, before.market if before else None):
        shares.register.edit(share.key).market = after.market


def follow_event(shares: Registrar, change: ProductChange, day: date) -> None:
    """For a corporate action. A product that moves to the bidder changes neither share."""
    before, after = change.before, change.after
    if before is None or after is None or before.underlying != after.underlying:
        return
    key = shares.ensure(after.underlying).key
    if company_name(after) != company_name(before):
        shares.register.give(key, "name", day, company_name(after), shares.origin)
    if after.isin and after.isin != before.isin:
        shares.give_isin(key, day, after.isin, shares.origin)


def ensure_shares(shares: Registrar, terms: ProductTerms) -> Identity:
    for component in terms.basket or ():
        shares.ensure(component)
    return shares.ensure(terms.underlying)


def undo_case(shares: Registrar, case_id: int, day: date) -> None:
    """From `day` on, the names and ISINs that the case gave are as they were before it."""
    query = select(ShareReference.underlying).where(col(ShareReference.case_id) == case_id)
    for key in set(shares.session.exec(query)):
        shares.register.edit(key).undo(case_id, day, shares.origin)


def with_current_keys(register: Register, terms: ProductTerms) -> ProductTerms:
    """Terms out of an applied case may name a share that has since been joined to another."""

    def current(key: str) -> str:
        return share.key if (share := register.get(key)) else key

    basket: dict[str, Decimal] = {}
    for key, weight in (terms.basket or {}).items():
        basket[current(key)] = basket.get(current(key), Decimal(0)) + weight
    return terms.model_copy(update={"underlying": current(terms.underlying), "basket": basket or None})


def _learn_from_listing(shares: Registrar, share: Identity, terms: ProductTerms, day: date) -> None:
    name, known = company_name(terms), share.on("name", day)
    if known is None or (known.isupper() and not name.isupper() and near_name(known, name)):
        period = share.period("name", day)
        if period is None or period.origin.case_id is None:  # an annex in capitals gives way to a proper name
            shares.register.give(share.key, "name", period.since if period else day, name, shares.lasting)
    elif terms.isin not in share.values("isin") and not _is_called(share, name):
        shares.notes.append(
            say(
                "{product} is named {name}, and joins the share {share}. Another issuer needs its own code.",
                product=terms.product,
                name=name,
                share=str(share.listed(day)),
            )
        )
    if terms.isin and not terms.basket:
        _learn_isin(shares, share, terms.isin, day, is_new=_has_lapsed(shares, share, day))


def _is_called(share: Identity, name: str) -> bool:
    own = (*share.values("name"), *share.values("code"))
    return any(near_name(name, each) or set(words(name)) & set(words(each)) for each in own)


def _has_lapsed(shares: Registrar, share: Identity, day: date) -> bool:
    until = shares.usage.until(share.key)
    return until is not None and until <= day


def _learn_isin(shares: Registrar, share: Identity, isin: str, day: date, is_new: bool) -> None:
    """`is_new` says that the share may take it in place of the one it has."""
    if isin in share.values("isin"):
        return
    if (held := share.on("isin", day)) and not is_new:
        if (owner := shares.register.isin_owner(isin)) and owner.values("code"):
            raise shares.taken(owner, isin, share)
        raise FieldError(
            "isin",
            f"the share {share.listed(day)} has the ISIN {held}; give another issuer a code of its own, "
            "or give this share its new ISIN first, in a table of shares with valid_from",
        )
    shares.give_isin(share.key, day, isin, shares.origin if held else shares.lasting)


def _learn_from_change(
    shares: Registrar, share: Identity, before: ProductTerms, after: ProductTerms, day: date, corrects: bool
) -> None:
    """What is changed on a product's first day was wrong from the start, for the share too."""
    name, period = company_name(after), share.period("name", day)
    if name != company_name(before) and (period is None or period.value == company_name(before)):
        since = period.since if corrects and period and not period.origin.case_id else day
        shares.register.give(share.key, "name", since, name, shares.origin)
    if not after.isin or after.isin == before.isin or after.basket:
        return
    period = share.period("isin", day)
    if before.isin and period and period.value == before.isin:
        since = period.since if corrects and not period.origin.case_id else day
        shares.give_isin(share.key, since, after.isin, shares.origin)
    elif not corrects:
        shares.give_isin(share.key, day, after.isin, shares.origin)
    else:
        _learn_isin(shares, share, after.isin, day, is_new=False)
