"""Runs a trade check, with the terms that the request leaves out taken from the catalogue."""

from dataclasses import replace
from typing import Any

from sqlmodel import Session

from workbench import clock
from workbench.access.actor import Actor
from workbench.catalogue.products import product_on, products_on, versions_of
from workbench.errors import Fault, InvalidInput
from workbench.rulebook.stored import rulebook_of
from workbench.rules.contracts.families import Family
from workbench.rules.parameters.rulebook import Rulebook
from workbench.rules.trades.basket import Basket, Leg
from workbench.rules.trades.checks import TradeCheck
from workbench.rules.trades.off_book_trade import OffBookTrade
from workbench.rules.trades.profiles import bucket_of_group
from workbench.rules.trades.verdict import Verdict
from workbench.store.database import Store

_OFF_BOOK_TERMS = ("family", "group", "block_size", "enlight_block_size", "tick", "thresholds")


def check_listed(store: Store, actor: Actor, check: TradeCheck, request: object) -> Verdict:
    """A code that the catalogue has never held is judged on what the request states."""
    actor.require_staff("check a trade")
    trade = check.read(request)
    with store.reading() as session:
        rulebook = rulebook_of(session)
        if isinstance(trade, OffBookTrade):
            trade, notes = _completed_trade(session, trade)
        else:
            trade, notes = _completed_basket(session, trade, rulebook)
    verdict = check.check(trade, rulebook)
    return replace(verdict, notes=(*notes, *verdict.notes))


def _completed_trade(session: Session, trade: OffBookTrade) -> tuple[OffBookTrade, list[str]]:
    if trade.product is None:
        return trade, []
    terms = product_on(session, trade.product, trade.day) or product_on(
        session, trade.product.upper(), trade.day
    )
    if terms is None:
        if versions_of(session, trade.product):
            raise InvalidInput.at("product", f"{trade.product} is not listed on {trade.day}")
        return trade, []
    known = {name: value for name in _OFF_BOOK_TERMS if (value := getattr(terms, name)) is not None}
    taken = {name: value for name, value in known.items() if getattr(trade, name) in (None, ())}
    differing = [name for name, value in known.items() if name not in taken and getattr(trade, name) != value]
    notes = [f"{terms.product} is {terms.name}. Terms left empty are the catalogue's of {trade.day}."]
    if differing:
        notes.append(f"You stated other values than the catalogue has: {', '.join(differing)}.")
    return trade.model_copy(update=taken), notes


def _completed_basket(session: Session, basket: Basket, rulebook: Rulebook) -> tuple[Basket, list[str]]:
    day = basket.day or clock.today()
    buckets = bucket_of_group(rulebook.stating(basket.rules).on(day))
    listed = {terms.product.upper(): terms for terms in products_on(session, day)}
    faults, notes = [], [f"Groups left empty are the catalogue's of {day}."]

    def completed(place: str, leg: Leg) -> Leg:
        if (terms := listed.get(leg.product.upper())) is None:
            return leg
        if terms.family is not Family.ETRF:
            faults.append(Fault(f"{place}.product", f"{terms.product} is not an equity total return future"))
        elif leg.group is None and terms.group in buckets:
            return leg.model_copy(update={"group": terms.group})
        elif leg.group and terms.group and leg.group != terms.group:
            notes.append(f"You stated {leg.group} for {terms.product}; the catalogue has {terms.group}.")
        return leg

    update: dict[str, Any] = {
        name: tuple(completed(f"{name}[{index}]", leg) for index, leg in enumerate(getattr(basket, name)))
        for name in ("legs", "opened")
        if hasattr(basket, name)
    }
    if faults:
        raise InvalidInput(faults)
    return basket.model_copy(update=update | {"day": day}), notes
