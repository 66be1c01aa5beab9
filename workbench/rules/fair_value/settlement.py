"""The fair value of every series of a case (1.27.8 (9), 1.26.11 (8), 1.27.10)."""

from collections.abc import Sequence

from workbench.rules.events.offers import Offer, Withdrawal
from workbench.rules.fair_value import inputs, steps
from workbench.rules.fair_value.futures import value_futures
from workbench.rules.fair_value.market import Market
from workbench.rules.fair_value.options import value_options
from workbench.rules.families import Family
from workbench.rules.series import Series
from workbench.rules.terms import Request
from workbench.rules.valuation import FairValue, Progress
from workbench.rules.working import Working


def fair_values(
    request: Request,
    event: Offer | Withdrawal,
    series: Sequence[Series],
    working: Working,
    progress: Progress,
) -> list[FairValue]:
    """One for each of `series`, in order. None of them has expired before the effective date."""
    market = Market(request, event)
    inputs.check(market, series)
    futures = [one for one in series if one.family is not Family.OPTION]
    options = [one for one in series if one.family is Family.OPTION]
    of_futures = iter(value_futures(market, futures, working))
    of_options = iter(value_options(market, options, working, progress))
    if series:
        working.add(steps.ROUNDING)
    return [next(of_options if one.family is Family.OPTION else of_futures) for one in series]
