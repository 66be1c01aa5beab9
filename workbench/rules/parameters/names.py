"""The names of the parameters, with what each means and the values that it can have."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.parameters import values
from workbench.rules.parameters.values import Reader, number, or_no_limit, percent, whole, yes_or_no
from workbench.rules.trades.times import read_time

OTHER = "other"  # in place of a currency that has no value of its own

# What a capital word in a name stands for. An amendment can bring a new one of each.
_KEYS = {
    "CURRENCY": f"(?!GBX)[A-Z]{{3}}|{OTHER}",
    "BUCKET": r"B\d{1,3}",
    "PROFILE": r"PRF\d{1,3}",
    "GROUP": r"[A-Z]{2}\d\d",
    "FAMILY": "option|future|dividend_future|stock_tracking_future",
}
_PLACES = whole(0, 8)
_LIMIT = or_no_limit(values.positive_percent)


@dataclass(frozen=True)
class Parameter:
    pattern: str
    read: Reader
    label: Phrase

    def fits(self, name: str) -> bool:
        parts, own = name.split("."), self.pattern.split(".")
        return len(parts) == len(own) and all(
            re.fullmatch(_KEYS[word], part, re.ASCII) if word in _KEYS else word == part
            for word, part in zip(own, parts, strict=True)
        )


# The figures of cases and ETRF prices rest on these.
OF_FIGURES = (
    Parameter("r_factor.decimals", whole(1, 12), say("Places of an R-factor")),
    Parameter("size.decimals", _PLACES, say("Places of a contract size")),
    Parameter("strike.decimals", _PLACES, say("Usual places of a strike")),
    Parameter("strike.pence_decimals", _PLACES, say("Usual places of a strike in pence")),
    Parameter("price.decimals", _PLACES, say("Usual places of a futures price")),
    Parameter("lepo.price_decimals", whole(0, 12), say("Places of the share's price in a LEPO's size")),
    Parameter("basket.weight_decimals", whole(1, 12), say("Places of a weight in a basket")),
    Parameter("fair_value.decimals", _PLACES, say("Places of a fair value")),
    Parameter("dividend.in_kind_decimals", whole(2, 12), say("Places of a dividend in kind")),
    Parameter("etrf.accrual_decimals", whole(2, 8), say("Places of an ETRF's accruals")),
    Parameter("etrf.basis_decimals", whole(2, 8), say("Places of an ETRF's basis")),
    Parameter("option.whole_sizes", yes_or_no, say("Option sizes are whole shares")),
    Parameter("adjustment.stands", yes_or_no, say("An adjustment stands if its distribution is cancelled")),
    Parameter("takeover.majority_percent", percent, say("Stake that a bidder must exceed, in percent")),
    Parameter("takeover.mandatory_percent", percent, say("Stake to exceed in a mandatory offer, in percent")),
    Parameter("takeover.cash_percent", percent, say("Part of cash above which contracts end, in percent")),
    Parameter("fair_value.days", whole(3, 60), say("Exchange days observed before an announcement")),
    Parameter("fair_value.usable_days", whole(3, 60), say("Usable days that a volatility needs")),
    Parameter("fair_value.tree_prescribed", yes_or_no, say("The rules prescribe the binomial tree")),
    Parameter("recovery.days", whole(0, 3660), say("Days after expiry in which a recovery reaches an ETRF")),
    Parameter("etrf.settlement_days.CURRENCY", whole(0, 5), say("Banking days from trade to settlement")),
    Parameter("etrf.rate.CURRENCY", values.rate_name, say("Name of the funding rate")),
    Parameter("etrf.year_days.CURRENCY", values.year_days, say("Days to the year in funding and basis")),
    Parameter("etrf.calendar.CURRENCY", values.calendar, say("Calendar of banking days")),
)
OF_TRADING = (
    Parameter("etrf.expiries.months", whole(1, 60), say("Nearest months in which ETRFs expire")),
    Parameter("etrf.expiries.quarters", whole(0, 60), say("Nearest quarters in which ETRFs expire")),
    Parameter("etrf.expiries.half_years", whole(0, 60), say("Nearest half-years in which ETRFs expire")),
    Parameter(
        "stock_tracking.expiries.months",
        whole(1, 60),
        say("Nearest months in which stock tracking futures expire"),
    ),
    Parameter(
        "stock_tracking.expiries.years",
        whole(0, 30),
        say("Further Decembers in which stock tracking futures expire"),
    ),
    Parameter("etrf.spread_step", number(100, zero=False), say("Step of a spread, in basis points")),
    Parameter("etrf.minimum_block", yes_or_no, say("ETRFs have a minimum block size")),
    Parameter("etrf.order_book_closes", read_time, say("End of ETRF trading in the order book")),
    Parameter("etrf.post_trading_ends", read_time, say("End of the post-trading period of ETRFs")),
    Parameter("bucket.BUCKET", values.codes, say("Product groups of the bucket")),
    Parameter("profile.PROFILE.buckets", values.codes, say("Eligible buckets")),
    Parameter(
        "profile.PROFILE.bucket_limit", or_no_limit(values.bucket_limit), say("Limit on buckets, in percent")
    ),
    Parameter(
        "profile.PROFILE.adv_multiple",
        or_no_limit(number(1000, zero=False)),
        say("Limit on a product, in average daily values"),
    ),
    Parameter("profile.PROFILE.individual_percent", _LIMIT, say("Limit on a product, in percent")),
    Parameter("profile.PROFILE.financial_percent", _LIMIT, say("Limit on the financial sector, in percent")),
    Parameter("substitution.notice_minutes", whole(0, 1440), say("Notice of a substitution, in minutes")),
    Parameter("substitution.tolerance_percent", percent, say("Tolerance of the notionals, in percent")),
    Parameter("substitution.tolerance_eur", number(10**9), say("Least tolerance of the notionals, in euros")),
    Parameter("substitution.spread_range", number(10_000), say("Range of a spread, in basis points")),
    Parameter("substitution.compliance_deadline", read_time, say("Deadline for compliance on the next day")),
    Parameter("substitution.last_entry", read_time, say("Last time to enter a substitution")),
    Parameter("substitution.answer_deadline", read_time, say("Deadline for the exchange on the next day")),
    Parameter("off_book.spread_range", number(10_000), say("Range of a spread, in basis points")),
    Parameter("off_book.margin_percent", percent, say("Range of a price, in percent of the margin")),
    Parameter("off_book.widening_percent.GROUP", percent, say("Widening of the entry interval, in percent")),
    Parameter("off_book.index_block_size", whole(0, 10**6), say("Minimum block size of the index future")),
    Parameter("off_book.at_close_ends", read_time, say("Last time for a trade at close")),
    Parameter("off_book.hours.etrf", values.hours, say("Off-book trading hours")),
    Parameter("off_book.hours.index_trf", values.hours, say("Off-book trading hours")),
    Parameter("off_book.hours.FAMILY.GROUP", values.hours, say("Off-book trading hours")),
)
PARAMETERS = (*OF_FIGURES, *OF_TRADING)


@lru_cache(maxsize=2**12)
def parameter_named(name: str) -> Parameter | None:
    first = name.partition(".")[0]
    return next((each for each in PARAMETERS if each.pattern.startswith(first) and each.fits(name)), None)


def label_of(name: str) -> Phrase:
    parameter = parameter_named(name)
    return parameter.label if parameter else say("{value}", value=name)


@lru_cache(maxsize=2**12)
def value_of(name: str, text: str) -> Any:
    """Raises a ValueError if the text is no value of this parameter."""
    parameter = parameter_named(name)
    assert parameter is not None
    return parameter.read(text)
