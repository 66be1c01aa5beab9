"""What holds for any figures."""

from collections import Counter
from decimal import Decimal
from fractions import Fraction

from hypothesis import given
from hypothesis import strategies as st

from tests.desk import dividend, shortfall
from tests.rules.requests import calc, future, held, option


def decimals(low, high, places):
    return st.decimals(Decimal(low), Decimal(high), places=places).map(str)


COUNTS = st.tuples(st.integers(1, 12), st.integers(1, 12)).filter(lambda pair: pair[0] != pair[1])
EVENTS = st.one_of(
    COUNTS.map(
        lambda n: {
            "kind": "split" if n[1] > n[0] else "consolidation",
            "shares_before": n[0],
            "shares_after": n[1],
        }
    ),
    decimals("0.01", "3", 3).map(lambda amount: dividend(amount, "special_dividend")),
    st.tuples(COUNTS, decimals("0", "120", 2)).map(
        lambda t: {
            "kind": "rights_issue",
            "shares_held": t[0][0],
            "new_shares": t[0][1],
            "subscription_price": t[1],
        }
    ),
)
SIZES = decimals("100", "2000", 4)
BOOKS = st.lists(st.integers(-5000, 5000), min_size=1, max_size=8).map(lambda nets: held(*nets, -sum(nets)))


@given(st.lists(EVENTS, min_size=1, max_size=2), SIZES, decimals("5", "900", 2), decimals("1", "900", 4))
def test_contract_value_is_kept_within_rounding(events, size, strike, price):
    result = calc(events, [option(strike, size=size), future(size=size, price=price)])
    for got, level, old, step in zip(
        result["series"], ("strike", "price"), (strike, price), ("0.01", "0.0001"), strict=True
    ):
        new_size, new_level = Fraction(got["size"]), Fraction(got[level])
        # Each of the two is off by at most half its last place.
        size_error, level_error = Fraction("0.00005"), Fraction(step) / 2
        bound = new_size * level_error + new_level * size_error + size_error * level_error
        assert abs(new_size * new_level - Fraction(size) * Fraction(old)) <= bound


@given(
    EVENTS, decimals("0.001", "3", 5), SIZES, decimals("0", "50", 2), BOOKS, st.sampled_from(["EUR", "GBX"])
)
def test_every_case_sums_to_zero_in_each_series(event, amount, size, price, book, currency):
    series = [
        option(size=size, price=price, positions=book),
        future("stock_tracking_future", size=size, positions=book),
    ]
    result = calc([dividend(amount), event], series, effective_date="2026-03-02", currency=currency)
    sums = Counter()
    for row in result["bookings"]:
        sums[row["product"], row["currency"]] += Decimal(row["amount"])
        assert Decimal(row["amount"]).as_tuple().exponent == -2
        assert row["member"] != "HOUSE" or abs(Decimal(row["amount"])) <= Decimal("0.005") * len(book)
    assert not any(sums.values())


@given(
    decimals("0.001", "9", 5),
    st.lists(decimals("0", "10", 5), min_size=1, max_size=4),
    SIZES,
    BOOKS,
    st.booleans(),
)
def test_a_shortfall_later_paid_in_full_leaves_every_account_at_zero(declared, payments, size, book, partial):
    booked = []
    for paid in [*payments, declared]:
        series = future(
            "etrf", expiry="2024-12", size=size, positions=book[partial:], earlier_bookings=booked
        )
        rows = calc([shortfall(paid, declared)], [series], effective_date=None, partial_book="Test")[
            "bookings"
        ]
        assert sum(Decimal(row["amount"]) for row in rows) == 0
        booked = booked + [{name: row[name] for name in ("member", "account", "amount")} for row in rows]
    net = Counter()
    for row in booked:
        net[row["member"], row["account"]] += Decimal(row["amount"])
    assert not any(net.values())
