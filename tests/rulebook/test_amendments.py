"""An amendment from its draft to its reversal, and all that it reaches. Figures are worked by hand."""

from datetime import date
from decimal import Decimal

import pytest
from sqlmodel import select

from tests.desk import AUDITOR, OPERATOR, dividend, shortfall, split
from tests.etrf import market
from tests.etrf.market import EXPIRY, FRI, MON, THU, TUE, WED
from workbench.cases.dividends.runs import draft_batch
from workbench.cases.drafting import create_case
from workbench.cases.follow_ups import restate_case, reverse_case
from workbench.cases.grounds.provenance import view_provenance
from workbench.cases.state import Action
from workbench.checks.listed import check_listed
from workbench.errors import Conflict, InvalidInput, NotPermitted, Refusal
from workbench.etrf.files import prices_file
from workbench.evening.running import run_evening
from workbench.intake.rules_table import propose_amendment
from workbench.rulebook.lookup import rules_on
from workbench.rules.parameters import rulebook
from workbench.rules.trades.checks import TRADE_CHECKS
from workbench.store.tables.cases import Case
from workbench.upkeep.verify import verify

SPECIAL = dividend("3", "special_dividend")  # R = 0.97, and 100 ÷ R = 103.09278...


def propose(desk, day, *rows, actor=OPERATOR):
    table = "\n".join(["rule,value", *rows]).encode()
    return propose_amendment(desk.store, actor, table, date.fromisoformat(day), "A circular")[0].id


def amend(desk, day, *rows):
    return desk.carry_out(propose(desk, day, *rows))


def in_force(desk, rule, *days):
    found = (rules_on(desk.store, AUDITOR, date.fromisoformat(day)).rules for day in days)
    return [
        next(each.in_force and each.in_force.value for each in rules if each.rule == rule) for rules in found
    ]


def size(desk, day):
    return desk.export("series", date.fromisoformat(day), "FUT")[0]["size"]


def assert_verified(desk):
    assert verify(desk.store).applied


def test_every_fault_of_a_table_is_named_at_once_and_nothing_is_saved(desk):
    rows = ("recovery.day,120", "r_factor.decimals,-1", "size.decimals,", "profile.PRF15.buckets,B1 B12")
    with pytest.raises(InvalidInput) as refused:
        propose(desk, "2024-05-04", *rows, "bucket.B13,AA40", "etrf.rate.SEK,A", "etrf.rate.SEK,B")
    for said in (
        "row 2, column rule: recovery.day is no parameter of the rules; did you mean recovery.days?",
        "row 3, column value: r_factor.decimals: expected a whole number from 1 to 12, found -1",
        "row 4, column value",
        "row 5, column value: profile.PRF15.buckets: there is no B12",
        "row 6, column value: bucket.B13: the group AA40 is in B1 too",
        "row 8, column value: is a duplicate of row 7",
        "profile.PRF15.financial_percent: is needed for the profile",
        "2024-05-04 is not an exchange day",
    ):
        assert said in str(refused.value)
    with pytest.raises(InvalidInput, match="every value is in force on 2024-05-06 already"):
        propose(desk, "2024-05-06", "size.decimals,4.0", "recovery.days,shipped")
    with pytest.raises(NotPermitted):
        propose(desk, "2024-05-06", "size.decimals,2", actor=AUDITOR)
    with desk.store.reading() as session:
        assert session.exec(select(Case)).all() == []
    propose(desk, "2024-05-06", "size.decimals,2")
    with pytest.raises(Conflict, match="already covers this"):
        propose(desk, "2024-05-06", "size.decimals,2")


def test_an_amendment_holds_from_its_day_until_its_reversals(desk, command):
    case = propose(desk, "2041-10-14", "recovery.days,120")
    days = ("2041-10-11", "2041-10-14", "2041-10-21")
    assert in_force(desk, "recovery.days", *days) == ["100"] * 3
    desk.carry_out(case)
    assert in_force(desk, "recovery.days", *days) == ["100", "120", "120"]
    assert "[-100-]  [+120+]" in command("notice", case).stdout
    assert "Tage nach Verfall" in command("notice", case, "--lang", "de").stdout
    with pytest.raises(InvalidInput, match="is before case 1"):
        desk.reverse(case, "2041-10-11")
    with pytest.raises(Refusal):
        restate_case(desk.store, OPERATOR, case, "It is no event")
    reversal = desk.reverse(case, "2041-10-21")
    assert in_force(desk, "recovery.days", *days) == ["100", "120", "100"]
    assert "[-120-]  [+100+]" in command("notice", reversal).stdout
    for done in (case, reversal):
        with pytest.raises(Conflict):
            reverse_case(desk.store, OPERATOR, done, "Again")
    assert (
        command("rules", "history", "recovery")
        .stdout.splitlines()[2]
        .startswith("recovery.days,120,2041-10-14,Case 1: A circular,amended,2041-10-21,")
    )
    assert_verified(desk)


def test_the_board_sees_the_open_cases_that_change_and_they_need_signing_again(acme):
    offer = {"kind": "merger", "cash": "120", "shares_before": "1", "shares_after": "2", "bidder_close": "20"}
    acme.load("products", "BIDF,future,BID,Bid AG,EUR,100,")
    unchanged = acme.draft(dividend("1"))
    resized = acme.approve(acme.draft(SPECIAL))
    ending = acme.approve(acme.draft(offer | {"bidder": "BID"}, on="2024-06-03"))  # cash is 120 of 160
    case = propose(acme, "2024-05-06", "size.decimals,2", "takeover.cash_percent,75")
    figures, method = acme.state(case).warnings
    assert figures.startswith(f"It would change the figures of case {resized} (Acme AG")
    assert f"method of case {ending} " in method
    assert "fair_value → r_factor" in method
    assert not acme.state(resized).needs_release
    acme.carry_out(case)
    assert acme.state(resized).needs_release
    assert acme.state(ending).case.status == "submitted"
    assert "size.decimals is 2 in place of 4" in [
        str(step.figures) for step in acme.result(unchanged).working
    ]


def test_the_evening_amends_the_rules_before_it_applies_a_case_under_the_old_ones(acme):
    case = acme.approve(acme.draft(SPECIAL))
    amendment = acme.approve(propose(acme, "2024-05-06", "size.decimals,2"))
    seen = {each: acme.state(each).figures.hash for each in (case, amendment)}
    steps = run_evening(acme.store, OPERATOR, date(2024, 5, 6), [Action.APPLY], seen)
    assert [(step.case, step.refusal is None) for step in steps] == [(amendment, True), (case, False)]
    assert [each.user for each in acme.state(case).changes.by] == [OPERATOR.name]


def test_an_amendment_whose_old_value_has_changed_needs_a_release(desk):
    waiting = desk.approve(propose(desk, "2024-06-03", "recovery.days,120"))
    amend(desk, "2024-05-06", "recovery.days,110")
    assert desk.state(waiting).needs_release


def test_a_backdated_amendment_and_its_reversal_are_differences_to_restate(acme):
    case = acme.run(SPECIAL)
    assert acme.differences() == []
    amendment = amend(acme, "2024-05-03", "size.decimals,2")
    assert [each.case for each in acme.differences()] == [case]
    restatement = acme.state(acme.restate(case, "2024-05-08"))
    (cause,) = view_provenance(acme.store, AUDITOR, restatement).causes
    assert "size.decimals is 2 in place of 4" in [
        str(step.figures) for step in restatement.figures.result.working
    ]
    assert (cause.texts, cause.origin.case) == (("4", "2"), amendment)
    assert (size(acme, "2024-05-07"), size(acme, "2024-05-08"), acme.differences()) == (
        "103.0928",
        "103.09",
        [],
    )
    acme.reverse(amendment, "2024-05-03")
    assert [each.case for each in acme.differences()] == [case]
    assert_verified(acme)


def test_an_applied_case_verifies_although_a_later_release_ships_another_value(acme, monkeypatch):
    acme.run(SPECIAL)
    later = rulebook.Rulebook()
    shipped = (*later.shipped, rulebook.Value("size.decimals", "1", date(2024, 1, 2)))
    monkeypatch.setattr(rulebook, "shipped_values", lambda revision: shipped)
    caches = (rulebook.shipped_rulebook, rulebook._stating)
    try:
        for each in caches:
            each.cache_clear()
        assert rulebook.shipped_rulebook().on(date(2024, 5, 6))["size.decimals"] == 1
        assert_verified(acme)
    finally:
        for each in caches:
            each.cache_clear()


def test_the_venues_value_goes_before_a_later_shipped_one_and_says_so(desk, command):
    rule, days = "takeover.mandatory_percent", ("2021-05-10", "2021-11-01", "2022-01-03")
    case = propose(desk, days[0], f"{rule},60")
    said = f"From 2021-11-01, {rule} ships as 75 (Circular 094/21), but the 60 of case {case} stays in force."
    assert desk.state(case).warnings[0].startswith(said)
    desk.carry_out(case)
    assert said in command("rules", "show").stderr
    amend(desk, days[2], f"{rule},shipped")
    assert in_force(desk, rule, *days) == ["60", "60", "75"]


def test_a_longer_reach_recovers_from_a_series_that_was_left_out(acme):
    """The series expires on 20 December, 104 days before the booking day."""
    acme.run(dividend("1.20"))
    case = acme.draft(shortfall("0", determined_on="2025-04-02"), on=None)
    amend(acme, "2025-04-03", "recovery.days,104")
    assert acme.net(acme.carry_out(case), "TRF")["M1"] == "-1200.00"
    assert_verified(acme)


def test_a_reversal_is_warned_of_only_where_an_adjustment_stands(acme):
    draft = reverse_case(acme.store, OPERATOR, acme.run(split()), "Wrong", date(2024, 5, 7)).id
    assert any("adjustment stands" in each for each in acme.state(draft).warnings)
    amend(acme, "2024-05-06", "adjustment.stands,no")
    assert not any("adjustment stands" in each for each in acme.state(draft).warnings)


def test_no_etrf_price_before_the_day_changes_and_no_night_is_funded_twice(desk):
    market.list_etrf(desk)
    market.closes(desk, *(f"{day},ACME,100,2" for day in (TUE, WED, THU, FRI)))

    def rows():
        return "".join(prices_file(desk.store, AUDITOR, None, None)).splitlines()

    before = rows()
    amend(desk, WED, "etrf.settlement_days.EUR,1", "price.decimals,2", "etrf.basis_decimals,8")
    assert rows()[:3] == before[:3]
    assert [market.on_day(desk, day).line.funding_days for day in (TUE, WED, THU, FRI)] == [1, 0, 1, 3]
    # From 11 March to 24 June: 100 + 5 − 1.05 + 100 × 0.36 % × 105 ÷ 360
    friday = market.price_line(desk, FRI)
    assert (friday.days_to_maturity, str(friday.basis), str(friday.price)) == (105, "0.10500000", "104.06")
    assert ",105,36.0,0.10500000,104.06," in rows()[-1]


def test_trades_are_repriced_after_an_amendment_for_a_past_day(desk):
    """Tuesday loses its day of funding, 0.01 a share. Its days to maturity are 110 under either lag."""
    market.list_etrf(desk)
    market.closes(desk, f"{TUE},ACME,100,2")
    desk.load("trades", f"{TUE},T1,TRF,{EXPIRY},M1,A1,M2,A1,10,36,", market.TRADES)
    case = propose(desk, TUE, "etrf.settlement_days.EUR,1", "etrf.post_trading_ends,20:00")
    assert any("Reprice them" in each for each in desk.state(case).warnings)
    desk.carry_out(case)
    terms = {"underlying": "ACME", "trade_date": TUE}
    with pytest.raises(InvalidInput, match="the post-trading period ended at 20:00"):
        market.draft(desk, "repricing", **terms, close_amended_at="20:00")
    repricing = desk.carry_out(market.draft(desk, "repricing", **terms, rules_amended=True))
    assert desk.net(repricing) == {"M1": "-10.00", "M2": "10.00"}
    assert desk.state(repricing).warnings == []
    desk.reverse(case, TUE)
    assert_verified(desk)


def test_a_dividend_in_kind_takes_the_places_of_its_day(acme):
    """One new share for three held, at a close of 100, on 10 contracts of 100 shares."""
    acme.load(
        "dividends", "ACME,2024-05-06,,EUR,1,3", "underlying,ex_date,amount,currency,new_shares,shares_held"
    )
    amend(acme, "2024-05-06", "dividend.in_kind_decimals,2")
    batch = acme.carry_out(draft_batch(acme.store, OPERATOR, date(2024, 5, 6)).id)
    assert acme.net(batch)["M1"] == "33330.00"


def test_a_finer_spread_is_imported_from_the_amendments_day_on(desk):
    market.list_etrf(desk)
    market.closes(desk, f"{TUE},ACME,100,2")
    amend(desk, TUE, "etrf.spread_step,0.25")
    trade = f"T1,TRF,{EXPIRY},M1,A1,M2,A1,1,0.25,"
    with pytest.raises(InvalidInput, match=r"^row 2, column spread: must be in steps of 0.5 [^\n]*$"):
        desk.load("trades", f"{MON},{trade}\n{TUE},{trade}", market.TRADES)
    with pytest.raises(InvalidInput, match=r"in steps of 0\.5"):
        market.spreads(desk, MON, spread="0.25")
    market.spreads(desk, TUE, spread="0.25")
    assert market.price_line(desk, TUE).basis == Decimal("0.000764")  # 100 × 0.0025 % × 110 ÷ 360


def test_an_amendment_adds_a_bucket_and_a_profile_for_listings_and_checks(desk):
    limits = ("buckets,B1 B12", "bucket_limit,B12 at most 40", "adv_multiple,none")
    limits += ("individual_percent,none", "financial_percent,none")
    case = amend(desk, "2024-05-06", "bucket.B12,CA40", *(f"profile.PRF15.{each}" for each in limits))
    listing = {"action": "list", "product": "TNES", "family": "etrf", "underlying": "NES", "name": "Nes AG"}
    listing |= {"currency": "CHF", "size": "100", "group": "CA40"}
    terms = {"effective_date": "2024-05-06", "changes": [listing]}
    desk.carry_out(create_case(desk.store, OPERATOR, terms, "catalogue").id)
    legs = [{"product": "TNES", "notional": "41"}, {"product": "X", "group": "AA40", "notional": "59"}]

    def check(day):
        return check_listed(
            desk.store, AUDITOR, TRADE_CHECKS["basket"], {"profile": "PRF15", "legs": legs, "day": day}
        )

    assert [each.code for each in check("2024-05-06").reasons] == ["bucket_limit"]
    with pytest.raises(InvalidInput, match="Annex G has no profile PRF15"):
        check("2024-05-03")
    amend(desk, "2024-06-03", "profile.PRF2.buckets,B1 B12")
    reversal = reverse_case(desk.store, OPERATOR, case, "Dropped", date(2024, 5, 7)).id
    assert "from 2024-06-03 on, there is no B12" in desk.state(reversal).blockers[0]
