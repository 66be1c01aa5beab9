"""What a notice and a statement say, for each method."""

from datetime import date
from decimal import Decimal

import pytest

from tests.desk import AUDITOR, MEMBER_1, OPERATOR, dividend, shortfall, split
from tests.notices.reading import RIGHTS, issued, records, text
from workbench.cases.dividends.runs import draft_batch
from workbench.cases.follow_ups import correct_case, reverse_case
from workbench.errors import Conflict, NotPermitted
from workbench.notices import drafts
from workbench.notices.content import sections
from workbench.notices.content.effects import effects
from workbench.notices.document import Form
from workbench.notices.language import Language
from workbench.notices.render import render
from workbench.rules.basics.phrases import say
from workbench.rules.contracts.products import ProductChange, ProductTerms
from workbench.rules.result import Result, Table

pytestmark = pytest.mark.sqlite_only


def test_a_rights_issue_is_told_in_full_with_the_published_figures(acme):
    """Bayer, June 2018: a close of 101.10 gave R = 0.98409496 and a size of 101.6162."""
    case = acme.run(RIGHTS, close="101.10")
    notice = text(acme, case)
    for part in (
        "Example Exchange",
        "Issue date:",
        "Effective date: 2024-05-06",
        "Corporate action: Rights issue",
        "Company: Acme AG",
        "ISIN: DE000BAY0017",
        "1.26.11 (2), 1.27.8 (3)",
        "For every 23 held, holders may subscribe to 2 new at EUR 81.00 per share.",
        "Options OPT R-factor method 0.98409496",
        "new size = old size ÷ R",
        "OPT 2024-12-20 Call 96.00 94.47 0 1 100 101.6162",
        "deleted after the close of trading on 3 May 2024",
    ):
        assert part in notice
    assert "board-1" not in notice
    assert "eurex" not in notice.lower()


def test_the_german_notice_uses_the_rulebooks_terms_and_german_forms(acme):
    notice = text(acme, acme.run(RIGHTS, close="101.10"), "de")
    for part in (
        "Bekanntmachung",
        "Bezugsrechte",
        "R-Faktor-Methode 0,98409496",
        "Kontraktgröße",
        "101,6162",
    ):
        assert part in notice
    assert "Aufträge und Quotes in den betroffenen Kontrakten werden am 03.05.2024" in notice
    assert not {"the", "and", "of", "size"} & set(notice.split())


def test_a_product_left_alone_is_named_with_the_reason(acme):
    case = acme.run(dividend("5", "special_dividend"))
    assert records(acme, case, "left_alone", "Product", "Reason") == [
        ("TRF", "Distributions reach an ETRF through its distribution index (1.26.11 (1)).")
    ]
    assert ("TRF", "No adjustment", "") in records(acme, case, "products", "Products", "Method", "R-factor")


def test_a_stock_tracking_dividend_shows_the_rebooking_price_and_deletes_no_orders(acme):
    case = acme.run(dividend("1.20"))
    columns = ("Settlement price", "Rebooking price", "Dividend per contract")
    assert records(acme, case, "series.stock_tracking_future.cash", *columns) == [
        ("99.8765", "98.6765", "120.00")
    ]
    assert "Open orders and quotes are not deleted." in text(acme, case)


def test_each_of_the_series_that_merge_is_listed(acme):
    acme.load("series", "OPT,2024-12,put,10.01,0,100")
    case = acme.run(split("1", "10"))
    assert records(acme, case, "series.option.r_factor", "Old strike", "New strike", "Remark")[1:] == [
        ("10.00", "1.00", "Continues"),
        ("10.01", "1.00", "Merged into old strike 10.00"),
    ]


def test_a_spin_off_gives_the_weights_and_the_new_code(acme):
    spin_off = {
        "kind": "spin_off",
        "components": [{"underlying": "NEW", "shares_held": "2", "new_shares": "1"}],
    }
    case = acme.run(spin_off, new_codes=[{"product": "FUT", "basket_code": "FUTB"}])
    assert ("FUTB", "NEW", "0.500000") in records(acme, case, "baskets", "Product", "Component", "New weight")
    assert {("FUTB", "Listing"), ("FUT", "Removal")} <= set(
        records(acme, case, "listings", "Product", "Change")
    )


def test_an_announcement_before_the_close_is_provisional_and_has_the_formula(acme):
    case = acme.approve(acme.draft(dividend("5", "special_dividend"), on="2024-07-01"))
    notice = text(acme, case)
    assert "This announcement is provisional" in notice
    assert "Options OPT R-factor method" in notice
    assert "(S − amount) ÷ S" in notice
    assert acme.result(case).r_factors["option"] == Decimal("0.95")  # for the board, on May's close
    assert [figure for figure in ("0.95", "100.00", "New size", "105.2632") if figure in notice] == []


def test_a_provisional_split_gives_strikes_and_sizes_but_no_old_price(acme):
    notice = text(acme, acme.approve(acme.draft(split(), on="2024-07-01")))
    assert "This announcement is provisional" in notice
    assert "96.00 48.00 0 1 100 200.0000" in notice
    assert [figure for figure in ("99.8765", "49.9383") if figure in notice] == []


def test_a_provisional_batch_does_not_publish_a_dividend_in_kind_at_an_old_close(acme):
    acme.load("dividends", "2024-07-01,ACME,,64,1", header="ex_date,underlying,amount,shares_held,new_shares")
    case = acme.approve(draft_batch(acme.store, OPERATOR, date(2024, 7, 1)).id)
    assert "1.5625" in str(acme.result(case).tables)  # May's close of 100 ÷ 64
    assert [figure for figure in ("1.5625", "156.25") if figure in text(acme, case)] == []


def test_a_series_out_of_reach_is_named_with_the_bookings_that_stay(acme):
    acme.run(shortfall("0"), on=None)
    case = acme.run(shortfall("1.20", determined_on="2025-04-01"), on=None)
    reasons = dict(records(acme, case, "left_alone", "Product", "Reason"))
    assert "in reach until 30 March 2025" in reasons["TRF"]
    assert "1200.00 stay as booked" in reasons["TRF"]


def test_a_public_notice_has_no_member_position_booking_warning_or_note(acme):
    case = acme.run(dividend("60"), note="SECRET NOTE", partial_book="M2 is late")
    assert "more than half the close" in str(acme.result(case).warnings[0])
    for language in Language:
        notice = text(acme, case, language)
        for secret in ("M1", "M2", "A1", "60000", "42000", "SECRET", "half the close", "Hälfte"):
            assert secret not in notice
    assert "SECRET" not in str(issued(acme, case)[-1].model_dump())
    assert "M2 is late" not in str(issued(acme, case)[-1].model_dump())


def test_a_statement_has_the_members_own_bookings_and_what_explains_them(acme):
    acme.run(dividend("1.20"))
    case = acme.run(shortfall("0"), on=None)
    assert records(acme, case, "bookings", "Product", "Debit or credit", "Amount", member="M1") == [
        ("STF", "Debit", "-1200.00"),
        ("TRF", "Debit", "-1200.00"),
    ]
    assert records(acme, case, "totals", "Debits", "Credits", "Net", member="M2") == [
        ("0.00", "1680.00", "1680.00")
    ]
    held = records(acme, case, "positions.etrf.cash", "Long", "Short", "Recovery per contract", member="M2")
    assert held == [("0", "7", "-120.00")]
    statement = text(acme, case, member="M1")
    assert [other for other in ("M2", "M3", "Two", "840.00", "360.00", "HOUSE") if other in statement] == []


def test_totals_are_given_for_each_account_and_for_all(acme):
    held = ("M1,A1,STF,2024-12,,,,10,0", "M1,P1,STF,2024-12,,,,0,4", "M2,A1,STF,2024-12,,,,0,6")
    acme.load("positions", "\n".join(f"2024-05-03,{row}" for row in held))
    assert records(
        acme, acme.run(dividend("1")), "totals", "Account", "Debits", "Credits", "Net", member="M1"
    ) == [
        ("All accounts", "-400.00", "1000.00", "600.00"),
        ("A1", "0.00", "1000.00", "1000.00"),
        ("P1", "-400.00", "0.00", "-400.00"),
    ]


def test_a_statement_with_no_cash_shows_the_positions_on_their_new_terms(acme):
    case = acme.run(split())
    columns = ("Account", "Long", "Old size", "New size")
    assert records(acme, case, "positions.future.r_factor", *columns, member="M1") == [
        ("A1", "10", "100", "200.0000")
    ]
    assert "Nothing was booked to your accounts." in text(acme, case, member="M1")


def test_a_statement_counts_positions_in_a_series_merged_earlier_that_day(acme):
    acme.load("series", "OPT,2024-12,put,10.01,0,100")
    held = [("M1", "10.00", 2, 0), ("M1", "10.01", 3, 0), ("M2", "10.00", 0, 2), ("M2", "10.01", 0, 3)]
    acme.load(
        "positions", "\n".join(f"2024-05-03,{m},A1,OPT,2024-12,put,{k},0,{n},{s}" for m, k, n, s in held)
    )
    first, second = acme.run(split("1", "10")), acme.run(split("1", "2"))
    assert records(acme, first, "positions.option.r_factor", "Long", member="M1") == [("2",), ("3",)]
    assert records(acme, second, "positions.option.r_factor", "Long", member="M1") == [("5",)]


def test_a_reversal_gives_its_reason_the_restored_terms_and_the_opposite_bookings(acme):
    case = acme.run(dividend("1.20"), split("1", "3"))
    reversal = acme.carry_out(reverse_case(acme.store, OPERATOR, case, "Wrong share.", date(2024, 5, 7)).id)
    assert "Reason: Wrong share." in text(acme, reversal)
    assert ("3.33", "10.00") in records(acme, reversal, "series.option.r_factor", "Old strike", "New strike")
    assert records(acme, reversal, "bookings", "Reason", "Amount", member="M1") == [("Reversal", "-1200.00")]


def test_a_takeover_in_pence_gives_fair_values_and_pays_in_pounds_and_a_raise_books_the_difference(desk):
    desk.load("products", "CF,future,CASH,Cash plc,GBX,1000,")
    desk.load("prices", "2024-08-02,CF,2024-12,,,,199")
    desk.load("positions", "2024-08-02,M1,A1,CF,2024-12,,,,5,0\n2024-08-02,M2,A1,CF,2024-12,,,,0,5")
    offer = {"kind": "takeover", "cash": "200", "shares_percent": "80"}
    case = desk.run(offer, on="2024-08-05", underlying="CASH", valuation={"rate": "0"})
    columns = ("Fair value", "Currency", "Cash per contract", "Paid in")
    assert records(desk, case, "series.future.fair_value", *columns) == [("200.0000", "GBX", "10.00", "GBP")]
    assert "CF: the series end on 5 August 2024 and are settled in cash" in text(desk, case)
    raised = desk.carry_out(correct_case(desk.store, OPERATOR, case, "203", "Raised.", date(2024, 8, 6)).id)
    assert records(desk, raised, "bookings", "Amount", "Currency", member="M1") == [("150.00", "GBP")]
    assert "What earlier cases booked for the same event is taken off." in text(desk, raised, member="M1")


def test_a_method_that_the_board_chose_is_given_with_its_reason(acme):
    offer = {"kind": "takeover", "cash": "110", "shares_percent": "80"}
    case = acme.run(offer, board_method={"method": "none", "reason": "A foreign offer."})
    assert "The board chose the method. Reason: A foreign offer." in text(acme, case)


def test_a_case_without_series_tells_its_catalogue_changes_and_tables():
    old = ProductTerms(
        product="TVLM", family="etrf", underlying="METSO", name="Metso", currency="EUR", size=100
    )
    new = old.model_copy(update={"name": "Neles", "tick": Decimal("0.001")})
    cells = (say("{d}", d=date(2020, 8, 14)), say("{n}", n=Decimal("1.50")), say("{w}", w="007"))
    result = Result(
        effective_date=date(2020, 8, 17),
        action=(),
        summary=(),
        product_changes=(ProductChange(before=old, after=new),),
        tables=(Table(title=say("Figures"), columns=(say("Item"),) * 3, rows=(cells,)),),
    )
    assert sections.listings(result, Language.DE)[1].rows == (
        ("TVLM", "Name", "Metso", "Neles"),
        ("TVLM", "Minimale Preisveränderung", "", "0,001"),
    )
    further = sections.further_tables(result, Language.DE)[1]
    assert [column.form for column in further.columns] == [Form.DAY, Form.NUMBER, Form.TEXT]
    assert effects(result, None, False, Language.EN) == []


def test_a_preview_is_a_draft_with_no_number_and_issues_nothing(acme):
    case = acme.draft(split())
    preview = render(drafts.preview_notice(acme.store, OPERATOR, acme.state(case), "en"), "txt").decode()
    assert preview.startswith("DRAFT")
    assert "CA-" not in preview
    assert issued(acme, case) == []
    with pytest.raises(Conflict, match="no further notice"):
        drafts.preview_notice(acme.store, OPERATOR, acme.state(acme.carry_out(case)), "en")


def test_the_board_paper_has_the_money_the_members_and_every_warning_override_and_convention(acme):
    state = acme.state(acme.draft(dividend("60"), close="101", note="From the annual report."))
    paper = " ".join(render(drafts.board_paper(acme.store, AUDITOR, state, "en"), "txt").decode().split())
    for part in (
        "EUR 60,000.00 is debited and the same is credited, in 3 bookings",
        "M1 One 0.00 60000.00 60000.00 EUR M2 Two -42000.00",
        "Warning The amount 60 is more than half the close",
        "Override The close is stated as 101",
        "Convention A half is rounded away from zero.",
        "From the annual report.",
        state.figures.hash,
        "Approval outstanding, Approval outstanding",
    ):
        assert part in paper
    with pytest.raises(NotPermitted):
        drafts.board_paper(acme.store, MEMBER_1, state, "en")
