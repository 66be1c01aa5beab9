"""What a declared dividend is worth per share (1.27.9). Expected figures are worked by hand."""

from decimal import Decimal

import pytest

from workbench.errors import InvalidInput, MissingData
from workbench.rules.basics.currency import Money
from workbench.rules.basics.model import parse
from workbench.rules.cash.dividends import Declaration, value_dividend
from workbench.rules.events.base import Share
from workbench.rules.parameters.rulebook import shipped_rulebook

SCRIP = {"shares_held": "40", "new_shares": "1"}


def worth(close=None, product="EUR", **terms):
    declared = parse(Declaration, {"underlying": "ALPHA", "ex_date": "2024-05-06"} | terms)
    event = value_dividend(
        declared,
        Share(product),
        close and Money(Decimal(close), product),
        shipped_rulebook().on(declared.ex_date),
    ).event
    return event.converted(event.amount, Share(product))


def test_where_holders_can_choose_the_cash_dividend_counts():
    assert worth("50", amount="1.10", choice=True, **SCRIP) == Decimal("1.10")


def test_cash_and_shares_together_are_added():
    assert worth("50", amount="1", currency="USD", issuer_rate="0.9", choice=False, **SCRIP) == Decimal(
        "2.15"
    )


@pytest.mark.parametrize(
    ("close", "terms", "expected"),
    [
        ("50", {"stated_value": "1.30", "vwap": "48", "other_close": "44"}, "1.30"),
        ("50", {"vwap": "48", "other_close": "44"}, "1.25"),
        (None, {"vwap": "48", "other_close": "44"}, "1.20"),
        (None, {"other_close": "44"}, "1.10"),
    ],
)
def test_in_kind_is_the_stated_value_else_the_close_else_the_average_else_another_market(
    close, terms, expected
):
    assert worth(close, **SCRIP, **terms) == Decimal(expected)


def test_a_value_in_kind_that_does_not_end_is_rounded_to_ten_places():
    assert worth("50", shares_held="30", new_shares="1") == Decimal("1.6666666667")


def test_the_issuers_rate_goes_before_the_clearing_houses():
    assert worth(amount="2", currency="USD", issuer_rate="0.9", clearing_rate="0.8") == Decimal("1.8")
    assert worth(amount="2", currency="USD", clearing_rate="0.8") == Decimal("1.6")


def test_pounds_become_pence_without_a_rate():
    assert worth(product="GBX", amount="0.06", currency="GBP") == 6


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (SCRIP, "no close of ALPHA for 2024-05-03"),
        ({"amount": "1", "currency": "USD"}, "no exchange rate for USD"),
    ],
)
def test_a_dividend_that_cannot_be_valued_names_what_it_waits_for(terms, message):
    with pytest.raises(MissingData, match=message):
        worth(**terms)


@pytest.mark.parametrize(
    ("terms", "place"),
    [
        ({}, "amount"),
        ({"amount": "1", **SCRIP}, "choice"),
        ({"choice": True, **SCRIP}, "amount"),
        ({"new_shares": "1"}, "new_shares"),
        ({"amount": "1", "issuer_rate": "0.9"}, "currency"),
        ({"amount": "1", "ex_date": "2024-05-01"}, "ex_date"),
    ],
)
def test_an_unclear_declaration_is_refused(terms, place):
    with pytest.raises(InvalidInput, match=f"^{place}:"):
        worth(**terms)
