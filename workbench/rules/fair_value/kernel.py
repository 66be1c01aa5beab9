"""The Cox-Ross-Rubinstein tree and its inverse, compiled. Only `tree.py` imports this, when it must.

All compiled code is in this one file, because Numba's cache notices no change in another.
There is no fastmath: every processor does the same operations in the same order.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Row = Any  # a record of the type OPTION
F = TypeVar("F", bound=Callable[..., Any])

# The fields of `tree.TreeOption`, in its order.
OPTION = np.dtype(
    [(name, np.float64) for name in ("share", "strike", "sign", "rate", "dividend_factor", "low", "high")]
    + [(name, np.int64) for name in ("day", "expiry", "steps", "american")]
)

# What `implied` gives in place of a volatility.
NO_TIME_VALUE, ABOVE_THE_TREE, DIVIDENDS_EXCEED_SHARE = -1.0, -2.0, -3.0

# After i steps, a path is more than 4.5 √i nodes off its mean with a chance under e^−40 (Hoeffding).
# That is less than a float can hold beside 1, so those nodes are skipped: half of the tree at 500 steps.
_BAND = 4.5
_FLOAT_NOISE = 1e-12  # as a part of share + strike
_LAST_STEP = 1e-9  # a secant step this short leaves an error near 1e-12; a volatility is shown to 1e-6
_NEAR = 1e-4
_WIDE_VARIANCE = 9

_ARRAY = numba.float64[::1]
_ENTRY = numba.void(numba.from_dtype(OPTION)[::1], _ARRAY, _ARRAY, _ARRAY, _ARRAY)
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def _inner(function: F) -> F:
    return cast(F, numba.njit(**_OPTIONS)(function))


def _entry(function: F) -> F:
    """Compiled during the import, whose lock lets one thread do it. Calls share no state."""
    try:
        return cast(F, numba.njit(_ENTRY, cache=True, **_OPTIONS)(function))
    except Exception:  # No folder can be written, or the cache is damaged. A real fault recurs below.
        return cast(F, numba.njit(_ENTRY, **_OPTIONS)(function))


@_inner
def _dividends_ahead(option: Row, ex_days: Floats, amounts: Floats) -> Floats:
    """For each step, the value then of the dividends that go ex later, up to the expiry."""
    steps, days = option.steps, option.expiry - option.day
    discount = math.exp(-option.rate * days / 365 / steps)
    ahead = np.zeros(steps + 1)
    for index in range(len(ex_days)):
        wait = int(ex_days[index]) - option.day
        if 0 < wait <= days:
            # In whole numbers, so that a node that falls on the ex-date is never taken as before it.
            last = (wait * steps - 1) // days
            years = (wait * steps - last * days) / 365 / steps
            ahead[last] += amounts[index] * option.dividend_factor * math.exp(-option.rate * years)
    for step in range(steps - 1, -1, -1):
        ahead[step] += ahead[step + 1] * discount
    return ahead


@_inner
def _without_volatility(option: Row, ahead: Floats) -> float:
    """The least that the tree can give: the share only earns the rate. The rest of a price is time value."""
    discount = math.exp(-option.rate * (option.expiry - option.day) / 365 / option.steps)
    share, factor, best = option.share - ahead[0], 1.0, 0.0
    for step in range(option.steps + 1):
        if option.american or step == option.steps:
            best = max(best, option.sign * (share + (ahead[step] - option.strike) * factor))
        factor *= discount
    return best


@_inner
def _share_prices(start: float, up: float, steps: int) -> Floats:
    """start × u^k for k from −steps to steps: first every second one, then those between them.

    So the nodes of one step lie side by side, and the processor takes several at once.
    """
    prices = np.empty(2 * steps + 1)
    high, low, down = start, start, 1 / up
    for k in range(steps + 1):
        half = (steps + k) % 2 * (steps + 1)
        prices[half + (steps + k) // 2] = high
        prices[half + (steps - k) // 2] = low
        high *= up
        low *= down
    return prices


@_inner
def _tree(option: Row, ahead: Floats, volatility: float) -> float:
    steps, sign = option.steps, option.sign
    interval = (option.expiry - option.day) / 365 / steps
    move, drift = volatility * math.sqrt(interval), option.rate * interval
    up, discount = math.exp(move), math.exp(-drift)
    # (e^(rΔt) − d) ÷ (u − d), without the loss of digits where u is close to 1.
    p = (math.expm1(drift) - math.expm1(-move)) / (math.expm1(move) - math.expm1(-move))
    rise, fall = discount * p, discount * (1 - p)
    shares = _share_prices(sign * (option.share - ahead[0]), up, steps)
    values = np.empty(steps + 1)
    for node in range(steps + 1):
        values[node] = max(shares[node] - sign * option.strike, 0.0)
    # Unsigned indexes spare the test for a negative one, which would keep the loops from being vectorised.
    one = numba.uint64(1)
    for step in range(steps - 1, -1, -1):
        band = _BAND * math.sqrt(step) + 1
        # A call's value lies where the share is high, so the upper edge follows p weighted by the share.
        first = numba.uint64(max(0, int(step * p - band)))
        end = numba.uint64(min(step, int(step * rise * up + band)) + 1)
        if option.american:
            offset = numba.uint64((steps - step) % 2 * (steps + 1) + (steps - step) // 2)
            rest = sign * (ahead[step] - option.strike)
            for node in range(first, end):
                held = fall * values[node] + rise * values[node + one]
                exercised = shares[offset + node] + rest
                values[node] = held if held > exercised else exercised
        else:
            for node in range(first, end):
                values[node] = fall * values[node] + rise * values[node + one]
    return float(values[0])


@_inner
def _black_scholes(option: Row, share: float, volatility: float) -> tuple[float, float]:
    """The European value and its slope in the volatility. They only guide the search."""
    years = (option.expiry - option.day) / 365
    strike, spread = option.strike * math.exp(-option.rate * years), volatility * math.sqrt(years)
    d1 = math.log(share / strike) / spread + spread / 2
    scale = -option.sign / math.sqrt(2)
    value = option.sign * (share * math.erfc(scale * d1) - strike * math.erfc(scale * (d1 - spread))) / 2
    return value, share * math.exp(-d1 * d1 / 2) * math.sqrt(years / (2 * math.pi))


@_inner
def _first_guess(option: Row, share: float, price: float) -> tuple[float, float]:
    low, high, volatility, slope = option.low, option.high, (option.low + option.high) / 32, 0.0
    for _ in range(40):
        if not low < volatility < high:
            volatility = (low + high) / 2
        value, slope = _black_scholes(option, share, volatility)
        if value < price:
            low = volatility
        else:
            high = volatility
        step = (price - value) / slope
        if abs(step) < 1e-6:
            break
        volatility += step
    return (volatility if low <= volatility <= high else (low + high) / 2), slope


@_inner
def _implied(option: Row, ahead: Floats, price: float) -> float:
    """Secant steps inside a bracket. The tree's value never falls as the volatility rises."""
    if option.share <= ahead[0]:
        return DIVIDENDS_EXCEED_SHARE
    noise = _FLOAT_NOISE * (option.share + option.strike)
    if price <= _without_volatility(option, ahead) + noise:
        return NO_TIME_VALUE
    low, high = option.low, math.inf
    volatility, slope = _first_guess(option, option.share - ahead[0], price)
    # Near its ceiling the value is flat, and noise alone would decide where a price meets it.
    is_wide = volatility**2 * (option.expiry - option.day) / 365 > _WIDE_VARIANCE
    if is_wide and price >= _tree(option, ahead, option.high) - noise:
        return ABOVE_THE_TREE
    before, miss_before = math.inf, 0.0
    for attempt in range(100):
        miss = _tree(option, ahead, volatility) - price
        if miss >= 0:
            high = volatility
        elif volatility < option.high:
            low = volatility
        else:
            return ABOVE_THE_TREE
        if attempt:
            slope = (miss - miss_before) / (volatility - before)
        step = -miss / slope
        if abs(step) < _LAST_STEP and abs(volatility - before) < _NEAR:
            return volatility + step
        if miss == 0 or high - low < _LAST_STEP / 1000:
            break
        before, miss_before = volatility, miss
        volatility += step
        # Halving ends the search for certain where the secant strays or crawls.
        if attempt >= 20 or not low < volatility < min(high, 2 * before, option.high):
            volatility = (low + high) / 2 if high < math.inf else min(2 * before, option.high)
    return volatility


@_entry
def value(options: Row, volatilities: Floats, ex_days: Floats, amounts: Floats, found: Floats) -> None:
    for index in range(len(options)):
        option = options[index]
        found[index] = _tree(option, _dividends_ahead(option, ex_days, amounts), volatilities[index])


@_entry
def implied(options: Row, prices: Floats, ex_days: Floats, amounts: Floats, found: Floats) -> None:
    """Each price is solved on its own, so its volatility does not depend on the others in the batch."""
    for index in range(len(options)):
        option = options[index]
        found[index] = _implied(option, _dividends_ahead(option, ex_days, amounts), prices[index])
