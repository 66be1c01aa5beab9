"""Builds small fair value cases, and values options without the code under test."""

import math
from datetime import date

import numpy as np

from workbench.rules.basics.model import parse
from workbench.rules.basics.working import Standing, Working
from workbench.rules.fair_value.settlement import fair_values
from workbench.rules.terms import Request

DAY, EXPIRY, ANNOUNCED = "2023-06-16", "2024-06-15", "2023-04-18"  # 365 days from DAY to EXPIRY
# Good Friday and Easter Monday are 7 and 10 April.
TEN_DAYS = ["2023-03-31", *(f"2023-04-{day:02}" for day in (3, 4, 5, 6, 11, 12, 13, 14, 17))]
DELISTING = {"kind": "delisting", "announced_on": ANNOUNCED}


def offer(cash="50", **terms):
    return {"kind": "merger", "cash": cash, "announced_on": ANNOUNCED, **terms}


def insolvency(share_price, **terms):
    return {"kind": "insolvency", "share_price": share_price, "reason": "Wound up", **terms}


def future(family="future", **terms):
    return {"product": "FUT", "family": family, "size": "100", "expiry": EXPIRY, **terms}


def option(kind="call", strike="50", **terms):
    return future("option", **{"product": "OPT", "type": kind, "strike": strike, **terms})


def dividend(ex_date, amount):
    return {"ex_date": ex_date, "amount": amount}


def settle(*series, event=None, currency="EUR", day=DAY, progress=None, **valuation):
    """The fair values and the working. Further arguments are those of `valuation`."""
    case = {"effective_date": day, "currency": currency, "events": [event or offer()], "series": series}
    request, working = parse(Request, {**case, "valuation": valuation or None}), Working()
    values = fair_values(request, request.events[0], request.series, working, progress or (lambda *_: None))
    return values, working


def value_of(series, **terms):
    return str(settle(series, **terms)[0][0].value)


def conventions(working):
    return " | ".join(str(step.title) for step in working.steps if step.standing is Standing.CONVENTION)


def textbook_tree(kind, share, strike, volatility, rate, *, day=DAY, expiry=EXPIRY, **terms):
    """The whole tree as the method words it, with none of the kernel's short cuts."""
    steps, start = terms.get("steps", 500), date.fromisoformat(day)
    days, sign = (date.fromisoformat(expiry) - start).days, 1 if kind == "call" else -1
    paid = [
        ((date.fromisoformat(one["ex_date"]) - start).days, float(one["amount"]))
        for one in terms.get("dividends", ())
        if day < one["ex_date"] <= expiry
    ]
    dt = days / 365 / steps
    up = math.exp(volatility * math.sqrt(dt))
    p = (math.exp(rate * dt) - 1 / up) / (up - 1 / up)

    def ahead(step):
        later = [(wait / 365 - step * dt, amount) for wait, amount in paid if wait * steps > step * days]
        return sum(amount * math.exp(-rate * years) for years, amount in later)

    def exercised(step):
        return sign * ((share - ahead(0)) * up ** np.arange(-step, step + 1, 2.0) + ahead(step) - strike)

    values = np.maximum(exercised(steps), 0)
    for step in reversed(range(steps)):
        values = math.exp(-rate * dt) * (p * values[1:] + (1 - p) * values[:-1])
        if terms.get("style", "american") == "american":
            values = np.maximum(values, exercised(step))
    return float(values[0])


def history(kind, strike, percents, *, close=45, rate=0.02, **terms):
    """One day for each volatility in `percents`, priced so that it implies exactly that."""
    prices = (
        textbook_tree(kind, close, strike, percent / 100, rate, day=day, **terms)
        for day, percent in zip(TEN_DAYS, percents, strict=False)
    )
    return [
        {"date": day, "close": str(close), "price": f"{price:.12f}"}
        for day, price in zip(TEN_DAYS, prices, strict=False)
    ]
