"""Changing any shipped parameter changes a result. The new results are worked by hand.

No probe reads the steps or notes that merely name an amended parameter.
"""

from datetime import date
from functools import partial

import pytest

from tests.rules.etrf.test_prices import price
from tests.rules.fair_value.cases import ANNOUNCED, DAY, EXPIRY, TEN_DAYS, history
from tests.rules.requests import calc, future, held, option
from tests.rules.trades import test_off_book as off_book
from tests.rules.trades import test_substitution as substitution
from workbench.errors import Refusal
from workbench.rules.calculators import CALCULATORS
from workbench.rules.contracts.families import Family
from workbench.rules.etrf.day_counts import listed_expiries
from workbench.rules.parameters.names import PARAMETERS, parameter_named
from workbench.rules.parameters.rulebook import shipped_rulebook

SHIPPED = list(shipped_rulebook().on(date.max).values)
# They show only in a store: see test_amendments.py.
IN_A_STORE = {"adjustment.stands", "dividend.in_kind_decimals", "etrf.post_trading_ends"}

SPECIAL = {"kind": "special_dividend", "amount": "1"}  # on a close of 30, R = 29 ÷ 30
THIRDS = {"kind": "split", "shares_before": "1", "shares_after": "3"}
SPIN_OFF = {"kind": "spin_off", "components": [{"underlying": "B", "shares_held": "3", "new_shares": "1"}]}
WOUND_UP = {"kind": "insolvency", "share_price": "1.23456", "reason": "Wound up"}
SWAP = {"kind": "takeover", "shares_before": "1", "shares_after": "2", "bidder": "B", "bidder_close": "20"}
CASH_OFFER = {"kind": "merger", "cash": "50", "announced_on": ANNOUNCED}
UNPAID = {
    "kind": "dividend_shortfall",
    "ex_date": "2024-01-10",
    "declared": "1",
    "paid": "0",
    "determined_on": "2024-05-03",
}


def figure(name, event, series, **fields):
    def probe(rules):
        return calc([event], [series], **{"close": "30", "underlying": "A", **fields}, rules=rules)["series"][
            0
        ][name]

    return probe


def valued(name, series, **valuation):
    return figure(
        name, CASH_OFFER, series | {"expiry": EXPIRY}, effective_date=DAY, valuation=valuation or None
    )


def tree_standing(rules):
    terms = {"effective_date": DAY, "valuation": {"rate": "0", "steps": 5}, "rules": rules}
    working = calc([CASH_OFFER], [option(expiry=EXPIRY, volatility="30")], **terms)["working"]
    return next(step["standing"] for step in working if "Cox" in step["title"])


ADJUSTMENTS = {
    "r_factor.decimals": ("4", figure("r_factor", SPECIAL, future()), "0.9667"),
    "size.decimals": ("2", figure("size", SPECIAL, future()), "103.45"),
    "strike.decimals": ("1", figure("strike", SPECIAL, option("20")), "19.3"),
    "strike.pence_decimals": ("1", figure("strike", SPECIAL, option("20"), currency="GBX"), "19.3"),
    "price.decimals": ("2", figure("price", SPECIAL, future(price="31")), "29.97"),
    # 100 × (31 − 1) ÷ (10 − 1)
    "lepo.price_decimals": ("0", figure("size", THIRDS, option("1", lepo=True), close="31"), "333.3333"),
    "option.whole_sizes": ("yes", figure("size", SPECIAL, option("20")), "103"),
    "basket.weight_decimals": ("2", figure("basket", SPIN_OFF, future()), {"A": "1", "B": "0.33"}),
    "takeover.majority_percent": ("60", figure("method", SWAP | {"shares_percent": "60"}, future()), "none"),
    "takeover.mandatory_percent": (
        "59.9",
        figure("method", SWAP | {"shares_percent": "60", "mandatory": True}, future()),
        "r_factor",
    ),
    "takeover.cash_percent": (  # 120 of 160
        "75",
        figure("method", SWAP | {"shares_percent": "60", "cash": "120"}, future(expiry="2024-05-06")),
        "r_factor",
    ),
    "fair_value.decimals": ("2", figure("fair_value", WOUND_UP, future()), "1.23"),
    "fair_value.days": (  # the mean of 5 to 9
        "5",
        valued(
            "fair_value",
            future("dividend_future", history=[{"date": day, "price": n} for n, day in enumerate(TEN_DAYS)]),
        ),
        "7.0000",
    ),
    "fair_value.usable_days": (
        "3",
        valued(
            "volatility",
            option("50", history=history("call", 50, [20, 30, 40], steps=20)),
            rate="2",
            steps=20,
        ),
        "30.0000",
    ),
    "fair_value.tree_prescribed": ("yes", tree_standing, "rulebook"),
    # 19 January to 6 May is 108 days.
    "recovery.days": (
        "108",
        figure("method", UNPAID, future("etrf", expiry="2024-01", positions=held(1, -1))),
        "cash",
    ),
}

# Monday and Tuesday, far from any holiday but Japan's on Wednesday, 20 March. The expiry is 21 June.
MARCH = "2024-03-18 100 0 1\n2024-03-19 100 0 -"


def etrf(name, currency="EUR", days=MARCH, **fields):
    return lambda rules: price(days, currency=currency, rules=rules, **fields)[name]


def rate_name(currency, rules):
    with pytest.raises(Refusal) as refused:
        price(MARCH.replace("0 1", "0 -"), currency=currency, rules=rules)
    return str(refused.value).removeprefix("days: no ").partition(" for ")[0]


def expiries(family, rules):
    day = date(2024, 6, 24)
    return len(listed_expiries(family, day, shipped_rulebook().stating(rules).on(day)))


ETRFS = {
    "etrf.accrual_decimals": ("8", etrf("accrued_funding"), "0.00277778"),  # 100 × 1 % ÷ 360
    "etrf.basis_decimals": ("2", etrf("basis", spread="100"), "0.27"),  # 100 × 1 % × 96 ÷ 360
    "etrf.spread_step": ("0.25", etrf("spread", spread="0.75"), "0.75"),
    # From July 2024: three months, five quarters to September 2025, and four half-years to June 2026.
    "etrf.expiries.months": ("4", partial(expiries, Family.ETRF), 10),
    "etrf.expiries.quarters": ("7", partial(expiries, Family.ETRF), 10),
    "etrf.expiries.half_years": ("6", partial(expiries, Family.ETRF), 11),
    "stock_tracking.expiries.months": ("12", partial(expiries, Family.STOCK_TRACKING_FUTURE), 14),
    "stock_tracking.expiries.years": ("5", partial(expiries, Family.STOCK_TRACKING_FUTURE), 18),
}
for key in ("EUR", "GBP", "CHF", "USD", "other"):
    currency = {"GBP": "GBX", "other": "SEK"}.get(key, key)
    year, funding = ("360", "0.002778") if key == "GBP" else ("365", "0.002740")
    ETRFS |= {
        f"etrf.settlement_days.{key}": ("0", etrf("days_to_maturity", currency), 94),
        f"etrf.year_days.{key}": (year, etrf("accrued_funding", currency), funding),
        f"etrf.calendar.{key}": ("JP", etrf("days_to_maturity", currency), 95),  # 22 March to 25 June
        f"etrf.rate.{key}": ("NEW", partial(rate_name, currency), "SEK NEW" if key == "other" else "NEW"),
    }


def basket(profile, rules, group="AA40", buckets=()):
    """Four equal legs, each at its average daily value, of which one is financial."""
    share = {"notional": "100", "adv": "100", "group": group}
    legs = [{"product": name, "financial": name == "A", **share} for name in "ABCD"]
    request = {"profile": profile, "buckets": buckets, "legs": legs, "rules": rules}
    return CALCULATORS["basket"](request, None)["breaches"]


def swap(name="breaches", **changes):
    return lambda rules: substitution.check(**changes, rules=rules)[name]


def trade(base, **changes):
    return lambda rules: CALCULATORS["off-book"](base | changes | {"rules": rules}, None)["breaches"]


INDEX = off_book.WHEN | {"product": "TESX", "spread": "10", "previous_spread": "10", "tick": "0.5"}
INDEX |= {"block_size": None, "modality": "at_market"}
AFTERNOON = "13:00-14:00 last day 13:30"
ALL_DAY = {"opens": "09:00", "closes": "22:00"}
LARGE = {"legs": substitution.held(A="2e8", B="2e8", C="2e8"), "out": {"notional": "2e8"}}
TRADES = {
    "substitution.notice_minutes": ("31", swap(), ["notice"]),
    "substitution.tolerance_percent": (
        "0.04",
        swap(**LARGE, into={"notional": "200100000"}),
        ["notional_difference"],
    ),
    "substitution.tolerance_eur": ("49999", swap(into={"notional": "1050000"}), ["notional_difference"]),
    "substitution.spread_range": ("24", swap(into={"spread": "55"}), ["spread"]),
    "substitution.compliance_deadline": ("11:59", swap(**substitution.OBJECTION), []),
    "substitution.last_entry": ("14:59", swap(), ["late_entry"]),
    "substitution.answer_deadline": (
        "13:00",
        lambda rules: "by 13:00 on 2026-04-07" in swap("notes", **substitution.OBJECTION)(rules)[0],
        True,
    ),
    "etrf.order_book_closes": (
        "17:30",
        swap(**substitution.OBJECTION | {"objected_at": "17:30"}),
        ["compliance_objection"],
    ),
    "etrf.minimum_block": ("yes", trade(off_book.ETRF, contracts=1), ["block_size"]),
    "off_book.spread_range": ("24", trade(off_book.ETRF, spread="35"), ["entry_interval"]),
    "off_book.margin_percent": ("10", trade(off_book.FUTURE, price="107"), ["entry_interval"]),  # 101 × 1.05
    "off_book.index_block_size": ("101", trade(INDEX), ["block_size"]),
    "off_book.at_close_ends": ("11:00", trade(off_book.ETRF, modality="at_close"), ["trading_hours"]),
    "off_book.hours.etrf": (AFTERNOON, trade(off_book.ETRF), ["trading_hours"]),
    "off_book.hours.index_trf": (AFTERNOON, trade(INDEX), ["trading_hours"]),
}
LIMITS = {
    "buckets": ("B2 B3 B4", "eligible_buckets"),
    "bucket_limit": ("B1 at most 99", "bucket_limit"),
    "adv_multiple": ("0.99", "adv_limit"),
    "individual_percent": ("24.9", "individual_limit"),
    "financial_percent": ("24.9", "financial_limit"),
}
for name in SHIPPED:
    match name.split("."):
        case ["profile", profile, part]:
            TRADES[name] = (LIMITS[part][0], partial(basket, profile), [LIMITS[part][1]])
        case ["bucket", bucket]:
            TRADES[name] = ("ZZ40", partial(basket, "PRF0", group="ZZ40", buckets=[bucket]), [])
        case ["off_book", "widening_percent", group]:
            TRADES[name] = (
                "4",
                trade(off_book.FUTURE, group=group, price="107", **ALL_DAY),
                ["entry_interval"],
            )
        case ["off_book", "hours", family, group]:
            TRADES[name] = (
                AFTERNOON,
                trade(off_book.TRACKING, family=family, group=group),
                ["trading_hours"],
            )

PROBES = ADJUSTMENTS | ETRFS | TRADES


@pytest.mark.parametrize("name", [name for name in SHIPPED if name not in IN_A_STORE])
def test_changing_it_changes_a_result(name):
    value, probe, expected = PROBES[name]
    assert probe({name: value}) == expected
    try:
        as_shipped = probe({})
    except Refusal:
        return  # as for a group that no shipped bucket has
    assert as_shipped != expected


def test_every_sort_of_parameter_ships_with_a_value():
    assert {parameter_named(name).pattern for name in SHIPPED} == {each.pattern for each in PARAMETERS}
