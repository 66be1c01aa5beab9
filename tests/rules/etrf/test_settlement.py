"""Settling all expiries at once gives what converting one day at a time does."""

from datetime import date
from fractions import Fraction

from hypothesis import given
from hypothesis import strategies as st

from workbench.rules.etrf.accrual import AccruedDay
from workbench.rules.etrf.day_counts import exchange_days
from workbench.rules.etrf.money_market import money_market
from workbench.rules.etrf.settlement import Spreads, settle
from workbench.rules.parameters.rulebook import shipped_rulebook

EURO = money_market("EUR", shipped_rulebook().on(date(2024, 3, 11)))
DAYS = exchange_days(date(2024, 3, 11), date(2024, 3, 22))
EXPIRIES = [date(2024, 2, 16), date(2024, 3, 15), date(2025, 12, 19)]


def half_away(value):
    return int(value + Fraction(1, 2)) if value >= 0 else -int(Fraction(1, 2) - value)


def one_by_one(days, expiry, spreads):
    for on in days:
        known = [day for day in spreads if day <= on.day]
        if on.close is not None and on.day <= expiry and (known or on.day == expiry):
            spread = Fraction(spreads[max(known)], 2) if known else 0
            basis = half_away(Fraction(on.close * spread * EURO.days_to_maturity(on.day, expiry), 3_600_000))
            yield on.day, basis, half_away(Fraction(on.close + on.accrued_distributions + basis, 100))


@given(
    st.sampled_from([10**9, 10**13, 10**16, 10**24]).flatmap(
        lambda most: st.lists(
            st.tuples(st.none() | st.integers(1, most), st.integers(-most, most)), min_size=10, max_size=10
        )
    ),
    st.lists(st.dictionaries(st.sampled_from(DAYS), st.integers(-2000, 2000)), min_size=3, max_size=3),
)
def test_arrays_agree_with_fractions_on_both_sides_of_the_limit_of_machine_integers(market, spreads):
    days = [AccruedDay(day, {}, *row, 0, (), EURO) for day, row in zip(DAYS, market, strict=True)]
    expiries = [
        Spreads(expiry, days=[day.toordinal() for day in given], steps=list(given.values()))
        for expiry, given in zip(EXPIRIES, spreads, strict=True)
    ]
    found = [
        [(each.on.day, each.basis, each.price) for each in settled] for settled in settle(days, expiries, 4)
    ]
    assert found == [list(one_by_one(days, *pair)) for pair in zip(EXPIRIES, spreads, strict=True)]
