"""What an announcement may say while data is still to come.

The board's figures then rest on the latest prices at hand. Members could trade on them, so none goes out.
"""

from workbench.rules.contracts.families import Method
from workbench.rules.result import Outcome, Reason, Result

_PRICES = dict.fromkeys(("price", "accrued_distributions", "accrued_funding"))
_PAID_ON_PRICES = (Reason.EQUALISATION, Reason.FAIR_VALUE)


def publishable(result: Result) -> Result:
    """A split keeps its R-factor, strikes and sizes. Of a figure from a price, the formula stays."""
    result = result.model_copy(update={"restated": ()})  # it holds internal notes
    if not result.provisional:
        return result
    if not _rests_on_prices(result):
        return result.model_copy(update={"series": tuple(map(_without_prices, result.series))})
    steps = [step.model_copy(update={"figures": None}) for step in result.working if step.formula]
    return result.model_copy(
        update={
            "close": None,
            "r_factors": {},
            "series": (),
            "tables": (),
            "working": tuple(steps),
            "product_changes": tuple(each for each in result.product_changes if not each.terms.basket),
        }
    )


def _rests_on_prices(result: Result) -> bool:
    """A batch has no one close, but may value a dividend in kind at that of a share."""
    in_kind = bool(result.tables) and any("no close" in lack for lack in result.missing)
    valued = Method.FAIR_VALUE in result.methods.values()
    return result.close is not None or result.decision is not None or valued or in_kind


def _without_prices(outcome: Outcome) -> Outcome:
    return outcome.model_copy(
        update={
            "before": outcome.before.model_copy(update=_PRICES),
            "after": outcome.after.model_copy(update=_PRICES),
            "last_close": None,
            "rebooking_price": None,
            "payments": tuple(each for each in outcome.payments if each.reason not in _PAID_ON_PRICES),
        }
    )
