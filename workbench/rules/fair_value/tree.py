"""Runs the compiled tree over many options at once, on several cores."""

import math
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from enum import Enum, auto
from typing import NamedTuple

from workbench.rules.adjusting.valuation import ExpectedDividend

HIGHEST_VOLATILITY = 10.0  # 1,000 percent
_LARGEST_EXPONENT = 500  # u^steps times any share price stays a finite float
_BATCHES = 19
_THREADS = 8
_LONG_JOB = 2000 * 500**2  # prices × steps²


class TreeOption(NamedTuple):
    """An option on one day. Rates and volatilities are fractions of 1, and days are ordinals."""

    share: float
    strike: float
    sign: float  # 1 for a call, −1 for a put
    rate: float
    dividend_factor: float  # takes the expected dividends to this day's terms
    low: float  # `low` and `high` are those of `volatility_range`
    high: float
    day: int
    expiry: int
    steps: int
    american: bool


class NoVolatility(Enum):
    """Why a price implies none."""

    NO_TIME_VALUE = auto()
    ABOVE_THE_TREE = auto()
    DIVIDENDS_EXCEED_SHARE = auto()


def volatility_range(rate: float, days: int, steps: int) -> tuple[float, float]:
    """Below the first, p is not between 0 and 1. Above the second, the tree is not built."""
    years = days / 365
    highest = min(HIGHEST_VOLATILITY, _LARGEST_EXPONENT / math.sqrt(years * steps))
    return abs(rate) * math.sqrt(years / steps), highest


def tree_values(
    options: Sequence[TreeOption], volatilities: Sequence[float], dividends: Sequence[ExpectedDividend]
) -> list[float]:
    if not options:
        return []
    from workbench.rules.fair_value import kernel

    return _in_batches(kernel.value, options, volatilities, dividends, lambda done: None)


def implied_volatilities(
    options: Sequence[TreeOption],
    prices: Sequence[float],
    dividends: Sequence[ExpectedDividend],
    report: Callable[[int], None],
) -> list[float | NoVolatility]:
    """A long job reports the number of prices done, in the caller's thread."""
    if not options:
        return []
    is_long = len(options) * options[0].steps ** 2 >= _LONG_JOB
    if is_long:
        report(0)
    from workbench.rules.fair_value import kernel

    causes = {
        kernel.NO_TIME_VALUE: NoVolatility.NO_TIME_VALUE,
        kernel.ABOVE_THE_TREE: NoVolatility.ABOVE_THE_TREE,
        kernel.DIVIDENDS_EXCEED_SHARE: NoVolatility.DIVIDENDS_EXCEED_SHARE,
    }
    found = _in_batches(kernel.implied, options, prices, dividends, report if is_long else lambda done: None)
    return [causes.get(volatility, volatility) for volatility in found]


def _in_batches(
    compiled: Callable[..., None],
    options: Sequence[TreeOption],
    given: Sequence[float],
    dividends: Sequence[ExpectedDividend],
    report: Callable[[int], None],
) -> list[float]:
    """Few and large calls: after each one, a thread has to wait its turn for the interpreter."""
    import numpy as np

    from workbench.rules.fair_value.kernel import OPTION

    rows, inputs = np.array(list(options), OPTION), np.array(given, np.float64)
    ex_days = np.array([dividend.ex_date.toordinal() for dividend in dividends], np.float64)
    amounts = np.array([float(dividend.amount) for dividend in dividends], np.float64)
    found = np.empty(len(rows))
    size = math.ceil(len(rows) / _BATCHES)

    def run(start: int) -> int:
        batch = slice(start, start + size)
        compiled(rows[batch], inputs[batch], ex_days, amounts, found[batch])
        return min(start + size, len(rows))

    pool = ThreadPoolExecutor(min(_THREADS, os.cpu_count() or 1), thread_name_prefix="tree")
    try:
        for done in pool.map(run, range(0, len(rows), size)):
            report(done)
    finally:
        pool.shutdown(cancel_futures=True)
    return [float(number) for number in found]
