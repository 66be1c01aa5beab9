"""Eurex's settlement prices of the index total return future TESX on 18 January 2019.

The close and the prices are published. The spreads, on their grid of 0.5, and the day's one net accrual are
fitted. So these check the basis and the days to maturity, and no accrual.
"""

from tests.rules.etrf.test_prices import price

PRICES = """
2019-03 7.0 3406.77   2019-06 59.0 3414.34  2019-09 42.0 3415.39  2019-12 36.0 3416.96
2020-06 50.5 3429.21  2020-12 44.5 3433.56  2021-06 54.5 3448.29  2021-12 50.5 3453.22
2022-12 57.0 3477.31  2023-12 64.0 3506.30  2025-12 76.0 3573.67  2028-12 85.0 3674.30
"""


def missed(**rules):
    cells = PRICES.split()
    terms = {"price_decimals": 2, "accrued_distributions": "271.51", "rules": rules}
    return [
        expiry
        for expiry, spread, published in zip(cells[::3], cells[1::3], cells[2::3], strict=True)
        if price("2019-01-18 3134.92 0", expiry=expiry, spread=spread, **terms)["price"] != published
    ]


def test_twelve_published_prices_are_met_to_the_cent():
    assert missed() == []


def test_they_tell_a_year_of_360_days_from_one_of_365():
    assert len(missed(**{"etrf.year_days.EUR": "365"})) > 6
