"""Four eyes cover the data and the warnings."""

import json
from datetime import date
from decimal import Decimal

import pytest

from tests.desk import BOARD_1, BOARD_2, BOTH, CHECKER, HEADERS, OPERATOR, dividend
from tests.ledger.books import CUM
from workbench.cases import approvals
from workbench.cases.approvals import reject_case, release_case
from workbench.cases.drafting import submit_case
from workbench.cases.events.procedure import EventProcedure
from workbench.cases.signatures import sign_offs
from workbench.errors import Conflict, NotPermitted
from workbench.intake.importing import import_table, state_no_positions
from workbench.rules.basics.phrases import Phrase
from workbench.store import gate, seals
from workbench.upkeep.verify import verify

one_database = pytest.mark.sqlite_only


def bring(books, actor, kind, rows, header=None):
    import_table(books.store, actor, kind, f"{header or HEADERS[kind]}\n{rows}\n".encode(), f"{kind}.csv")


def hold(books, actor, count, long="M1", day=CUM, product="STF", account="A1"):
    series = f"{account},{product},2024-12,,,"
    bring(books, actor, "positions", f"{day},{long},{series},{count},0\n{day},M2,{series},0,{count}")


def limit(books, amount):
    books.store.settings = books.store.settings.model_copy(update={"board_release_above": Decimal(amount)})


def refused(books, case_id, actor, why="changed case"):
    with pytest.raises(NotPermitted, match=why):
        books.release(case_id, actor)


@pytest.fixture
def approved(books):
    """The board has seen 10 contracts × 100 × 0.67 = 670.00 go from M2 to M1."""
    books.lists("STF", "FUT").hold(CUM, "STF")
    return books.approve(books.draft(dividend("0.67")))


def test_the_importer_cannot_release_and_the_release_shows_what_they_changed(books, approved, command, visit):
    hold(books, CHECKER, 100_000, long="M3")
    refused(books, approved, CHECKER, r"positions, file positions.csv.*the board can reject")
    with pytest.raises(Conflict, match=r"\(not checker, who changed it\) must release"):
        books.apply(approved)
    since = json.loads(command("case", "show", str(approved), "--json", actor=BOARD_1).stdout)[
        "since_approval"
    ]
    assert [(each["member"], each["approved"], each["now"]) for each in since["money"]] == [
        ("M3", "0.00", "6700000.00"),
        ("M2", "-670.00", "-6700000.00"),
        ("M1", "670.00", "0.00"),
    ]
    assert since["change_in_money"] == {"EUR": "6700000.00"}
    assert [each["user"] for each in since["changed_by"]] == ["checker"]
    page = visit(BOARD_1).get(f"/cases/{approved}/board").text
    assert "<strong>checker</strong>: positions, file positions.csv" in page
    printed = command("case", "release", str(approved), actor=BOARD_1).stdout
    assert "Change in money: EUR 6700000.00" in printed
    assert "checker, " in printed
    books.apply(approved)
    verify(books.store)


@one_database
def test_an_import_that_left_the_figures_alone_bars_nobody(books, approved):
    hold(books, CHECKER, 5, day="2024-05-02")
    bring(books, CHECKER, "closes", f"{CUM},ACME,20.00")
    flat = f"{CUM},M1,A1,STF,2024-12,,,,12,2\n{CUM},M2,A1,STF,2024-12,,,,0,10"
    bring(books, CHECKER, "positions", flat)
    assert not books.state(approved).needs_release
    hold(books, CHECKER, 5, product="FUT")
    hold(books, OPERATOR, 20)
    assert not books.release(approved, CHECKER).needs_release


@one_database
def test_whoever_once_changed_the_figures_stays_barred_until_the_board_approves_anew(books, approved):
    hold(books, CHECKER, 20)
    hold(books, CHECKER, 10)
    assert not books.state(approved).needs_release
    hold(books, OPERATOR, 30)
    refused(books, approved, CHECKER)
    reject_case(books.store, BOARD_1, approved, "Look again")
    books.approve(approved)
    hold(books, OPERATOR, 40)
    assert not books.release(approved, CHECKER).needs_release


@one_database
def test_a_change_after_a_release_bars_the_one_who_released(books, approved):
    hold(books, OPERATOR, 20)
    books.release(approved, CHECKER)
    hold(books, CHECKER, 20, account="A2")
    assert books.state(approved).needs_release
    refused(books, approved, CHECKER)


@one_database
def test_a_board_member_who_imports_between_the_approvals_cannot_release(books):
    books.lists("STF").hold(CUM, "STF")
    case_id = submit_case(books.store, OPERATOR, books.draft(dividend("0.67"))).id
    books.sign(case_id, BOARD_1)
    hold(books, BOTH, 20)
    assert books.sign(case_id, BOTH).needs_release
    refused(books, case_id, BOTH)


@one_database
def test_data_that_shows_only_once_the_rest_has_come_bars_its_importer(books):
    books.lists("STF", "FUT").price(CUM, "20", "STF", "FUT")
    case_id = books.approve(books.draft(dividend("0.67"), dividend("2.00", "special_dividend")))
    hold(books, CHECKER, 20)
    state_no_positions(books.store, BOTH, date.fromisoformat(CUM), ["FUT"])
    books.load("closes", f"{CUM},ACME,20.67")
    refused(books, case_id, CHECKER)
    refused(books, case_id, BOTH, "positions, statement")
    changed = {each.what: (each.approved, each.now) for each in books.state(case_id).changes.figures}
    assert changed["Close"] == ("none", "20.67")
    assert ("none", "0.90000000") in changed.values()  # (20.00 − 2.00) ÷ 20.00
    assert any("size 111.1111" in now for _, now in changed.values())


@one_database
def test_an_import_runs_no_long_valuation_and_is_judged_once_it_has_been_run(books, approved, monkeypatch):
    monkeypatch.setattr(EventProcedure, "is_slow", lambda self, inputs: True)
    bring(books, CHECKER, "closes", f"{CUM},ACME,20.00")
    books.state(approved)
    hold(books, BOTH, 20)
    refused(books, approved, BOTH)
    assert not books.release(approved, CHECKER).needs_release


@one_database
@pytest.mark.parametrize(
    ("count", "long", "above", "needs_board"),
    [
        (20, "M1", "670", False),
        (20, "M1", "669.99", True),
        (10, "M3", "670", False),
        (10, "M3", "669.99", True),
    ],
)
def test_above_the_setting_only_the_board_can_release(books, approved, count, long, above, needs_board):
    limit(books, above)
    hold(books, OPERATOR, count, long)
    if needs_board:
        refused(books, approved, CHECKER, "changed by EUR 670.00.*A board member")
    assert not books.release(approved, BOARD_2 if needs_board else CHECKER).needs_release


@one_database
def test_small_changes_add_up_and_other_currencies_count_in_euros(books):
    books.load("products", "STF,stock_tracking_future,ACME,Acme Inc,USD,100,")
    books.hold(CUM, "STF")
    case_id = books.approve(books.draft(dividend("1.00")))
    limit(books, "100")
    hold(books, OPERATOR, 11)
    refused(books, case_id, CHECKER, "no exchange rate")
    books.load("fx", f"{CUM},USD,1.25", "date,currency,rate")
    books.release(case_id, CHECKER)  # USD 100 is EUR 80
    hold(books, OPERATOR, 12)
    refused(books, case_id, CHECKER, "changed by USD 200.00")


def test_each_new_warning_needs_a_release_by_someone_who_saw_it(books, approved):
    seen = books.state(approved).figures.hash
    bring(books, BOTH, "dividends", "2024-05-13,ACME,0.67", "ex_date,underlying,amount")
    with pytest.raises(Conflict, match="did not see these warnings"):
        books.apply(approved)
    with pytest.raises(Conflict, match="not the ones that you saw"):
        release_case(books.store, CHECKER, approved, seen)
    refused(books, approved, BOTH)
    assert not books.release(approved).needs_release
    books.declare("0.70")
    assert books.state(approved).needs_release
    assert not books.release(approved).needs_release
    books.apply(approved)
    assert books.state(approved).figures.hash == seen
    verify(books.store)


@one_database
def test_a_warning_that_the_board_saw_or_that_goes_away_needs_no_release(books):
    books.lists("STF").hold(CUM, "STF")
    books.declare("0.70")
    case_id = books.approve(books.draft(dividend("0.67")))
    assert not books.state(case_id).needs_release
    books.declare("0.67")
    assert not books.state(case_id).needs_release


@one_database
def test_warnings_that_an_upgrade_rewords_need_no_release_but_new_ones_do(books, monkeypatch):
    books.lists("STF").trade(CUM, "1.00", "STF")
    with monkeypatch.context() as released:
        released.setattr(approvals, "as_shown", lambda job, warnings: {})
        case_id = books.approve(books.draft(dividend("0.67")))
    worded = Phrase.__str__
    monkeypatch.setattr(Phrase, "__str__", lambda phrase: worded(phrase).replace("amount", "sum"))
    monkeypatch.setattr(sign_offs, "_version", lambda: "later")
    state = books.state(case_id)
    assert "The sum 0.67 is more than half the close of 1." in state.warnings
    assert not state.needs_release
    books.load("closes", f"{CUM},ACME,0.90")
    assert books.state(case_id).needs_release
    hold(books, OPERATOR, 20)
    assert books.state(case_id).changes.change_in_money == {"EUR": Decimal("670.00")}


@one_database
def test_an_import_between_an_approval_and_the_upgrade_bars_its_importer(books, monkeypatch):
    books.lists("STF").hold(CUM, "STF")
    with monkeypatch.context() as released:
        released.setattr(seals, "take_seal", lambda connection, afresh: None)
        released.setattr(gate, "signed_cases", lambda session: [])
        case_id = books.approve(books.draft(dividend("0.67")))
        hold(books, CHECKER, 20)
    bring(books, BOTH, "closes", f"{CUM},ACME,20.00")
    refused(books, case_id, CHECKER, "positions, before the upgrade")
    assert not books.release(case_id, BOTH).needs_release


def test_a_long_list_of_changes_has_a_page_and_a_download_of_its_own(acme, visit):
    rows = (f"2024-05-03,OPT,2024-12,call,{strike},0,1" for strike in range(20, 50))
    acme.load("prices", "\n".join(rows))
    case_id = acme.approve(acme.draft(dividend("10", "special_dividend")))
    acme.load("closes", "2024-05-03,ACME,50.00")
    board = visit(BOARD_1)
    for path in (f"/cases/{case_id}", f"/cases/{case_id}/board", "/evening?day=2024-05-06"):
        page = board.get(path).text
        assert (
            "/changes?of=figures" in page,
            "call 49" in page.partition("Figures that changed")[2].partition("</table>")[0],
        ) == (True, False)
    assert "strike 39.20" in board.get(f"/cases/{case_id}/changes?q=call+49").text  # 49 × 40 ÷ 50
    assert board.get(f"/cases/{case_id}/changes?download=1").text.count("OPT 2024-12-20") == 32


def test_a_case_allows_for_the_days_dividend_that_it_waits_for_and_so_needs_no_second_look(acme):
    paying = acme.draft(dividend("20"))
    case_id = acme.approve(acme.draft(dividend("8", "special_dividend")))
    assert str(acme.result(case_id).r_factors["option"]) == "0.90000000"  # 72 ÷ 80
    assert "comes first" in acme.state(case_id).blockers[0]
    acme.carry_out(paying)
    assert not acme.state(case_id).needs_release
