"""The restatement from before the book "as due". Its inputs are read into today's form."""

from decimal import Decimal
from typing import Any

from pydantic import model_validator

from workbench.cases.released.reversal import PRICE_PLACES
from workbench.cases.restatement.inputs import RestatementInputs
from workbench.cases.restatement.procedure import RestatementProcedure
from workbench.rules.adjusting.restating import Target, price_for_size


class ReleasedInputs(RestatementInputs):
    @model_validator(mode="before")
    @classmethod
    def _in_todays_form(cls, kept: dict[str, Any]) -> dict[str, Any]:
        rewrites = bool(kept["marks"] or kept["targets"] or kept["product_changes"])
        first_with: dict[object, int | None] = {}
        return kept | {
            "rewrites": rewrites,
            "targets": [_target(each, first_with) for each in kept["targets"]],
        }


class ReleasedRestatement(RestatementProcedure):
    inputs_model = ReleasedInputs


def _target(kept: dict[str, Any], first_with: dict[object, int | None]) -> Target:
    """A future's price was scaled, and options were merged, only when the case was calculated."""
    target = Target.model_validate(kept)
    series, now, terms = target.series, target.series.before, target.terms
    if terms is None:
        return target
    if series.type:
        name = (
            terms.product,
            series.expiry,
            series.type,
            terms.strike,
            terms.version,
            series.lepo,
            terms.size,
        )
        first = first_with.setdefault(name, series.series_id)
        return target if first == series.series_id else target.model_copy(update={"merges_into": first})
    price: Decimal | None = terms.price
    if kept["has_market_price"] and now.price is not None:
        places = kept.get("price_decimals", PRICE_PLACES)
        price = (
            now.price if now.size == terms.size else price_for_size(now.price, now.size, terms.size, places)
        )
    return target.model_copy(update={"terms": terms.model_copy(update={"price": price})})
