"""Each input knows where it came from, and a restatement says which have changed."""

import hashlib
import re
from datetime import date

import pytest

from tests.desk import AUDITOR, CHECKER, MEMBER_1, OPERATOR, dividend, split
from tests.evening.folder import handed
from tests.inbox import acme as messages
from tests.ledger.books import CUM, EX
from tests.notices.reading import records, text
from tests.sources.office import held, table
from workbench.cases.dividends.runs import draft_batch
from workbench.cases.drafting import create_case, edit_case
from workbench.inbox.receiving import receive
from workbench.reconcile.causes import explained
from workbench.reconcile.listing import reconcile
from workbench.store import journal

one_database = pytest.mark.sqlite_only
SPECIAL = dividend("2", "special_dividend")


def sources(office, case_id):
    return {each["what"]: (each["file"], each["by"]) for each in office.shown(case_id)["sources"]}


@pytest.fixture
def option(office):
    office.lists("OPT").load("series", "OPT,2024-12,call,20,0,100")
    return office


def test_each_input_names_its_own_file_and_an_applied_case_keeps_them(option):
    option.bring("closes", f"2024-05-02,ACME,19\n{CUM},ACME,20", "xetra.csv")
    option.load("closes", f"{CUM},ACME,,4", "date,underlying,close,distribution_index")
    case_id = option.run(SPECIAL)
    option.bring("closes", f"{CUM},ACME,22", "later.csv")
    assert sources(option, case_id) == {
        "Terms of case 1": (None, "operator"),
        f"Close of ACME on {CUM}: 20": ("xetra.csv", "checker"),
        "Terms of the series OPT 2024-12-20 call 20: strike 20, size 100": ("series.csv", "operator"),
        "Terms of the product OPT": ("products.csv", "operator"),
        "Currency of ACME: EUR": ("products.csv", "operator"),
    }
    sent = hashlib.sha256(table("closes", f"2024-05-02,ACME,19\n{CUM},ACME,20")).hexdigest()
    assert option.shown(case_id)["sources"][1]["sha256"] == sent


@one_database
def test_terms_come_from_their_message_and_from_whoever_changed_them(acme, office):
    (receipt,) = receive(office.store, OPERATOR, "custodian.fin", messages.dividend())
    terms = {"underlying": "ACME", "effective_date": EX, "events": [dividend("1.60")]}
    edit_case(office.store, CHECKER, receipt.entry.case_id, terms)
    first, second = office.shown(receipt.entry.case_id)["sources"][:2]
    assert [(each["how"], each["file"], each["by"]) for each in (first, second)] == [
        ("message", "custodian.fin", "operator"),
        ("typed", None, "checker"),
    ]


@one_database
def test_an_auditor_reaches_all_that_a_booking_rests_on_by_links(office, visit, tmp_path):
    office.lists("STF").load("closes", f"{CUM},ACME,20")
    office.price(CUM, "20", "STF")
    office.drop("positions", held(730), "day.csv")
    office.run(dividend("0.67"), SPECIAL)
    handed(office.store, tmp_path / "out")
    auditor = visit(AUDITOR)

    def follow(page, pattern):
        answer = auditor.get(re.search(rf'href="([^"]*)"[^>]*>\s*{pattern}', page)[1].replace("&amp;", "&"))
        assert answer.status_code == 200
        return answer.text

    booking = follow(auditor.get("/ledger?member=M1").text, r"Dividend</a>")
    for part in ("0.67 × 100", "730 long, 0 short", "48,910.00", "EUR 20", "board-1", "board-2"):
        assert part in booking
    assert "1 added" in follow(booking, "closes.csv")
    assert "positions/day.csv" in follow(follow(booking, "day.csv"), "The file and its report")
    assert "CA-" in follow(booking, "Result CA-")
    assert "cash.csv" in follow(booking, "Hand-over of")
    assert visit(MEMBER_1).get("/ledger/1").status_code == 403


def test_a_restatement_names_the_one_fact_that_changed_to_each_reader_as_far_as_they_may_know(office):
    office.lists("STF").bring("positions", held(730), by=OPERATOR)
    case_id = office.run(dividend("0.67"))
    office.bring("positions", held(415), "corrected.csv")
    office.bring("positions", held(1, day="2024-05-07"), "another-day.csv")
    office.bring("closes", f"{CUM},ACME,20", "not-used.csv")
    (difference,) = explained(office.store, AUDITOR, reconcile(office.store, AUDITOR).open)
    mend = office.carry_out(office.redraft(case_id))
    office.bring("positions", held(400), "too-late.csv")
    ((what, *source),) = office.causes(mend)
    assert source == ["corrected.csv", "checker"]
    assert "M1 A1, STF 2024-12-20: 730 long → 415 long" in what
    assert [each.what for each in difference.causes] == [what]
    assert "Positions in STF at the close of 3 May 2024: these have been corrected" in text(office, mend)
    assert "Positionen in STF zum Handelsschluss am 03.05.2024" in text(office, mend, "de")
    assert not re.search(r"730|415|checker|corrected\.csv|As applied", text(office, mend))
    columns = ("Long, as applied", "Short, as applied", "Long, now", "Short, now")
    assert records(office, mend, "positions.restated", *columns, member="M1") == [("730", "0", "415", "0")]
    statement = text(office, mend, member="M1")
    assert (
        "debited EUR 21,105.00 net on 2 July 2024, with the value date 3 July 2024" in statement
    )  # 315 × 67
    assert not re.search(r"M2|checker", statement)
    assert [file for _, file, _ in office.causes(office.redraft(case_id, "2024-07-03"))] == ["too-late.csv"]


@one_database
def test_a_corrected_close_a_missed_series_and_corrected_terms_are_each_a_cause(option):
    option.load("closes", f"{CUM},ACME,20.50")
    case_id = option.run(SPECIAL)
    option.bring("closes", f"{CUM},ACME,25.50", "close.csv")
    option.bring("prices", f"{CUM},OPT,2024-12,put,30,0,1", "missed.csv")
    terms = {"underlying": "ACME", "effective_date": EX, "events": [dividend("3", "special_dividend")]}
    mend = option.approve(option.redraft(case_id, terms=terms))
    assert option.causes(mend) == [
        ("Terms of the event in case 1: was Amount per share 2; is Amount per share 3", None, "operator"),
        (f"Close of ACME on {CUM}: was 20.50; is 25.50", "close.csv", "checker"),
        (
            "Terms of the series OPT 2024-12-20 put 30: was not known; is strike 30, size 100",
            "missed.csv",
            "checker",
        ),
    ]
    assert "Schlusskurs von ACME am 03.05.2024: von 20,50 auf 25,50 berichtigt." in text(option, mend, "de")


@one_database
def test_a_forgotten_dividend_and_an_amended_rule_are_causes(option):
    option.load("closes", f"{CUM},ACME,20")
    case_id = option.run(SPECIAL)
    option.lists("STF").hold(CUM, "STF")
    option.run(dividend("4"))
    changes = [{"rule": "size.decimals", "value": "2"}, {"rule": "recovery.days", "value": "120"}]
    amendment = {"effective_date": CUM, "reason": "A circular", "changes": changes}
    option.carry_out(create_case(option.store, OPERATOR, amendment, "amendment").id)
    mend = option.redraft(case_id)
    whats = [what for what, _, _ in option.causes(mend)]
    assert f"Regular dividend of {EX} (case 2)" in whats
    assert [each for each in whats if "Parameter" in each] == [
        f"Parameter size.decimals of the rules on {EX}: was 4; is 2"
    ]
    assert "Parameter size.decimals is 2 in place of 4" in sources(option, mend)


@one_database
def test_a_batch_is_restated_for_its_calendar_and_its_exchange_rate(office):
    office.lists("STF").hold(CUM, "STF")
    office.bring("fx", f"{CUM},USD,1.20")
    office.declare("1.20", currency="USD")
    case_id = office.carry_out(draft_batch(office.store, OPERATOR, date.fromisoformat(EX)).id)
    office.bring("fx", f"{CUM},USD,1.25", "ecb.csv")
    office.declare("1.50", currency="USD")
    mend = office.approve(office.redraft(case_id))
    assert office.causes(mend) == [
        (f"Exchange rate of USD on {CUM}, for one euro: was 1.20; is 1.25", "ecb.csv", "checker"),
        (
            f"Declared dividend of ACME with ex-date {EX}: was amount 1.20; is amount 1.50",
            "dividends.csv",
            "operator",
        ),
    ]
    assert "von Betrag 1,20 auf Betrag 1,50 berichtigt" in text(office, mend, "de")


@one_database
def test_a_reversal_is_its_own_cause_and_a_fact_that_was_put_back_is_none(option):
    option.load("closes", f"{CUM},ACME,20")
    case_id = option.run(SPECIAL, split())
    for close in ("21", "20.00"):
        option.bring("closes", f"{CUM},ACME,{close}")
    assert option.causes(option.carry_out(option.redraft(case_id))) == []
    reversal = option.reverse(case_id, "2024-07-02")
    assert option.causes(reversal) == [("Case 1 should not have been applied.", None, "operator")]


@one_database
def test_data_from_before_the_upgrade_has_the_source_that_the_audit_trail_can_tell(office, monkeypatch):
    with monkeypatch.context() as released:
        released.setattr(journal, "HOLDERS", {})
        office.lists("OPT").load("series", "OPT,2024-12,call,20,0,100")
        office.bring("closes", "2024-05-02,ACME,19", "one.csv")
        office.bring("closes", f"{CUM},ACME,20", "another.csv")
        case_id = office.run(SPECIAL)
        office.bring("closes", f"{CUM},ACME,22", "corrected.csv")
    office.bring("closes", f"{EX},ACME,18", "since.csv")
    close = next(each for each in office.shown(case_id)["sources"] if each["what"].startswith("Close"))
    assert (close["what"], close["file"], close["how"]) == (f"Close of ACME on {CUM}: 20", None, "unknown")
    assert "before sources were kept" in close["source"]
    assert sources(office, case_id)["Terms of the product OPT"] == ("products.csv", "operator")
    assert office.causes(office.redraft(case_id)) == [
        (f"Close of ACME on {CUM}: was 20; is 22", "corrected.csv", "checker")
    ]
