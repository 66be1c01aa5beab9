"""The fair value of every series of a case (1.27.8 (9), 1.26.11 (8), 1.27.10)."""

from collections.abc import Sequence

from workbench.errors import MissingData
from workbench.rules.adjusting.valuation import FairValue, Progress
from workbench.rules.basics.working import Working
from workbench.rules.contracts.families import Family
from workbench.rules.contracts.series import Series
from workbench.rules.events.offers import Offer, Withdrawal
from workbench.rules.fair_value import flags, inputs, steps
from workbench.rules.fair_value.futures import value_futures
from workbench.rules.fair_value.market import Market
from workbench.rules.fair_value.options import value_options
from workbench.rules.terms import Request


def fair_values(
    request: Request,
    event: Offer | Withdrawal,
    series: Sequence[Series],
    working: Working,
    progress: Progress,
) -> list[FairValue]:
    """One for each of `series`, in order. None of them has expired before the effective date."""
    groups: dict[tuple[str, object], dict[int, Series]] = {}
    for place, one in enumerate(series):
        groups.setdefault((request.currency_of(one), frozenset((one.basket or {}).items())), {})[place] = one
    markets = [
        (Market(request, event, currency, next(iter(group.values())).basket, working), group)
        for (currency, _), group in groups.items()
    ]
    if missing := [
        lack for market, group in markets for lack in inputs.lacking(market, list(group.values()))
    ]:
        raise MissingData(*dict.fromkeys(missing))
    values: dict[int, FairValue] = {}
    for market, group in markets:
        futures = {place: one for place, one in group.items() if one.family is not Family.OPTION}
        options = {place: one for place, one in group.items() if one.family is Family.OPTION}
        values |= zip(futures, value_futures(market, list(futures.values()), working), strict=True)
        values |= zip(options, value_options(market, list(options.values()), working, progress), strict=True)
    if options_in_all := [one for one in series if one.family is Family.OPTION]:
        flags.flag_stated(markets[0][0], options_in_all, working)
    if series:
        working.add(steps.rounding(markets[0][0]))
    return [values[place] for place in range(len(series))]
