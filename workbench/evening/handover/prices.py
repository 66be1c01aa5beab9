"""A future's last settlement price on the terms that clearing has, and on those that it is given."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction

from sqlmodel import Session

from workbench.catalogue.products import product_on
from workbench.catalogue.series import LatestPrice
from workbench.evening.handover.steps import Step
from workbench.ledger.standing import EVENT
from workbench.rulebook.stored import edition_on
from workbench.rules.basics.numbers import rounded, times


def old_and_new_price(
    session: Session,
    latest: LatestPrice | None,
    told: Sequence[Step],
    told_price: Decimal | None,
    untold: Sequence[Step],
) -> tuple[Decimal | None, Decimal | None]:
    """`latest` is as of the set's cum day. It may have come, or been corrected, after the cases were applied.

    `told_price` is the one that an earlier set gave with the last of the steps `told`.
    """
    day, old = (latest.day, latest.price) if latest and latest.price is not None else (date.min, None)
    since = [step for step in told if step.day > day]
    if since and told_price is not None:
        old = told_price
    else:
        for step in since:
            old = _carried(session, old, step, is_the_markets=step is since[0])
    if old is None and untold:
        old = untold[0].outcome.before.price
    new = old
    for step in untold:
        new = _carried(session, new, step, is_the_markets=not since and step is untold[0])
    return old, new


def _carried(session: Session, price: Decimal | None, step: Step, is_the_markets: bool) -> Decimal | None:
    before, after = step.outcome.before, step.outcome.after
    if price is None:
        return after.price
    keeps_size = before.size == after.size
    if price == before.price and after.price is not None and not (keeps_size and is_the_markets):
        return after.price  # the figure that was signed
    if keeps_size:
        return price
    product = product_on(session, after.product, step.day)
    places = edition_on(session, step.day).price_places(product.price_decimals if product else None)
    r_factor = step.outcome.r_factor if step.by.case.procedure == EVENT else None
    # A restatement keeps the contract's value.
    return rounded(times(price, r_factor or Fraction(before.size) / Fraction(after.size)), places)
