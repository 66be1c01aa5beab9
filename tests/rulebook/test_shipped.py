"""The shipped parameters, and how stated and amended values are laid over them."""

from datetime import date, timedelta

import pytest
import QuantLib

from tests.rules.etrf.test_prices import price
from tests.rules.requests import calc, future
from workbench.errors import InvalidInput
from workbench.rules.basics.calendar import is_banking_day
from workbench.rules.cash.dividends_paid import reach
from workbench.rules.contracts.families import Family
from workbench.rules.etrf.day_counts import listed_expiries
from workbench.rules.parameters.checking import as_written, misfits
from workbench.rules.parameters.edition import Value
from workbench.rules.parameters.rulebook import Rulebook, shipped_rulebook, shipped_values
from workbench.store.hashing import digest

SPECIAL = {"kind": "special_dividend", "amount": "1"}


def test_every_shipped_value_is_well_written_has_a_source_and_fits_the_others():
    book = shipped_rulebook()
    assert [each for each in book.shipped if as_written(each.rule, each.text) != each.text] == []
    assert all(each.source for each in book.shipped)
    assert [fault for _, edition in book.editions_from(date.min) for fault in misfits(edition)] == []


def test_the_values_that_cases_without_parameters_rest_on_never_change():
    """A new value names a new revision. Else `verify` would fail on the cases of released versions."""
    editions = dict.fromkeys(
        tuple(each.of_figures.items()) for _, each in shipped_rulebook(2).editions_from(date.min)
    )
    dated = [
        (each.rule, str(each.valid_from))
        for each in shipped_values(2)
        if each.rule in dict(next(iter(editions)))
    ]
    assert digest([list(editions), dated])[:12] == "ed11151ad997"


@pytest.mark.parametrize(
    ("calendar", "outside"),
    [
        ("Zurich", QuantLib.Switzerland()),
        ("New York", QuantLib.UnitedStates(QuantLib.UnitedStates.FederalReserve)),
    ],
)
def test_the_banking_days_are_those_of_quantlib(calendar, outside):
    days = [date(2019, 1, 1) + timedelta(days=offset) for offset in range(12 * 365)]
    differing = [
        day
        for day in days
        if is_banking_day(day, calendar) != outside.isBusinessDay(QuantLib.Date(day.day, day.month, day.year))
    ]
    assert differing == []


def test_dollars_moved_to_one_settlement_day_without_funding_a_night_twice():
    """Monday, 27 May 2024, was Memorial Day. The trades of Friday to Tuesday all settled on Wednesday."""
    days = "\n".join(f"2024-05-{day} 100 0 3.6" for day in (23, 24, 27, 28, 29))
    result = price(days, currency="USD")
    assert [day["funding_days"] for day in result["days"][1:]] == [1, 0, 0, 1]
    assert result["days_to_maturity"] == 25  # 30 May to 24 June


def test_a_case_of_an_earlier_revision_knows_no_franc_or_dollar():
    edition = shipped_rulebook(2).on(date(2024, 6, 3))
    assert (edition["etrf.settlement_days.USD"], edition["etrf.calendar.CHF"]) == (2, "TARGET")


def test_circular_020_22_adds_march_2023():
    def listed(day):
        return {f"{each:%y%m}" for each in listed_expiries(Family.ETRF, day, shipped_rulebook().on(day))}

    assert listed(date(2022, 2, 25)) == {"2203", "2204", "2205", "2206", "2209", "2212", "2306", "2312"}
    assert listed(date(2022, 2, 28)) - listed(date(2022, 2, 25)) == {"2303"}


def test_a_working_names_what_differs_from_the_shipped_value_and_nothing_else():
    result = calc([SPECIAL], [future()], rules={"size.decimals": 2, "r_factor.decimals": "8.0"})
    amended = [step["figures"] for step in result["working"] if step["standing"] == "amended"]
    assert amended == ["size.decimals is 2 in place of 4"]
    assert "new size = old size ÷ R, to 2 places" in [step.get("formula") for step in result["working"]]
    assert result["edition"].endswith("094/21, with our own amendments")


@pytest.mark.parametrize(
    ("rules", "said"),
    [
        (
            {"size.decimal": "2", "recovery.days": "1.5"},
            "did you mean size.decimals.*\n.*recovery.days: expected",
        ),
        ({"etrf.year_days.GBX": "360"}, "did you mean etrf.year_days.GBP"),
        ({"etrf.calendar.SEK": "Atlantis"}, "or a country's code"),
        ({"substitution.tolerance_eur": "50.000"}, "can be read two ways"),
        ({"size.decimals": None}, "expected text or a number"),
        ({"fair_value.days": "4"}, "fair_value.usable_days: 5 is more than the 4"),
        (["size.decimals"], "expected an object"),
    ],
)
def test_a_calculator_refuses_senseless_rules(rules, said):
    with pytest.raises(InvalidInput, match=said):
        calc([SPECIAL], [future()], rules=rules)


def test_the_latest_day_counts_and_of_one_day_the_last_applied():
    may, june = date(2024, 5, 6), date(2024, 6, 3)
    values = [("110", june, 1), ("120", may, 2), ("130", may, 3)]
    book = Rulebook(tuple(Value("recovery.days", text, day, case_id=case) for text, day, case in values))
    days = (date(2024, 5, 3), may, june)
    assert [book.on(day)["recovery.days"] for day in days] == [100, 130, 110]
    assert [book.reversing(3, may).reversing(1, june).on(day)["recovery.days"] for day in days] == [
        100,
        120,
        120,
    ]


@pytest.mark.parametrize(
    ("days", "since", "deadline"),
    [("120", 20, date(2024, 7, 12)), ("90", 20, date(2024, 6, 19)), ("120", 26, date(2024, 6, 21))],
)
def test_a_recoverys_deadline_allows_for_an_amendment_that_is_ahead(days, since, deadline):
    """100 days after 15 March is Sunday, 23 June. A series that is out of reach by then has missed it."""
    book = Rulebook((Value("recovery.days", days, date(2024, 6, since)),))
    assert reach([date(2024, 3, 15)], date(2024, 6, 3), book).deadline == deadline
