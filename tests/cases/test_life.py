"""The life of a case: who may do what, and what has to be seen before it is applied."""

from datetime import date

import pytest
from sqlalchemy import text
from sqlalchemy.exc import DBAPIError

from tests.desk import ADMIN, AUDITOR, BOARD_1, BOARD_2, BOTH, CHECKER, MEMBER_1, OPERATOR, dividend, split
from workbench.cases import applying
from workbench.cases.applying import apply_case
from workbench.cases.approvals import approve_case, reject_case, release_case, withdraw_case
from workbench.cases.drafting import create_case, edit_case, submit_case, terms_hash
from workbench.cases.reading.viewing import case_history, list_cases, view_case
from workbench.cases.reading.worklist import work_list
from workbench.errors import Conflict, InvalidInput, MissingData, NotFound, NotPermitted, Refusal
from workbench.notices.issuing import notices_of

SPECIAL = dividend("4.00", "special_dividend")
RIGHTS = {"kind": "rights_issue", "shares_held": "4", "new_shares": "1", "subscription_price": "90"}


def terms(*events, **fields):
    return {"underlying": "ACME", "effective_date": "2024-05-06", "events": list(events), **fields}


def status(desk, case_id):
    return desk.state(case_id).case.status


def notice_kinds(desk, case_id):
    with desk.store.reading() as session:
        return [notice.kind for notice in notices_of(session, case_id)]


def sizes(desk, day, product="FUT"):
    return [row["size"] for row in desk.export("series", date.fromisoformat(day), product)]


def test_a_case_goes_from_draft_to_applied_and_changes_terms_from_its_date_on(acme):
    case_id = acme.draft(dividend("1.00"), split())
    submit_case(acme.store, OPERATOR, case_id)
    acme.sign(case_id, BOARD_1)
    assert (status(acme, case_id), notice_kinds(acme, case_id)) == ("submitted", [])
    acme.sign(case_id, BOARD_2)
    assert (status(acme, case_id), notice_kinds(acme, case_id)) == ("approved", ["announcement"])
    acme.apply(case_id)
    assert (status(acme, case_id), notice_kinds(acme, case_id)) == ("applied", ["announcement", "result"])
    assert (sizes(acme, "2024-05-03"), sizes(acme, "2024-05-06")) == (["100"], ["200.0000"])
    assert acme.net(case_id) == {"M1": "1000.00", "M2": "-700.00", "M3": "-300.00"}
    steps = [
        (e.actor, e.action)
        for e in case_history(acme.store, AUDITOR, case_id)
        if e.action.startswith("case.")
    ]
    assert steps == [
        ("operator", "case.create"),
        ("operator", "case.submit"),
        ("board-1", "case.approve"),
        ("board-2", "case.approve"),
        ("board-2", "case.approved"),
        ("operator", "case.apply"),
    ]


def test_one_board_member_cannot_approve_twice(acme):
    case_id = submit_case(acme.store, OPERATOR, acme.draft(split())).id
    acme.sign(case_id, BOARD_1)
    with pytest.raises(Conflict, match="needs another board member"):
        acme.sign(case_id, BOARD_1)
    with pytest.raises(Conflict, match="is submitted"):
        acme.apply(case_id)


@pytest.mark.parametrize("part", ["created", "edited", "submitted"])
def test_whoever_had_a_hand_in_a_case_cannot_approve_it_whatever_their_roles(acme, part):
    case_id = create_case(acme.store, BOTH if part == "created" else OPERATOR, terms(split())).id
    edit_case(acme.store, BOTH if part == "edited" else OPERATOR, case_id, terms(split("1", "3")))
    submit_case(acme.store, BOTH if part == "submitted" else OPERATOR, case_id)
    with pytest.raises(NotPermitted, match="created, edited or submitted"):
        acme.sign(case_id, BOTH)


@pytest.mark.parametrize("actor", [AUDITOR, ADMIN, MEMBER_1, BOARD_1])
def test_only_an_operator_records_and_applies(acme, actor):
    with pytest.raises(NotPermitted):
        create_case(acme.store, actor, terms(SPECIAL))
    with pytest.raises(NotPermitted):
        apply_case(acme.store, actor, acme.approve(acme.draft(split())))


def test_a_member_cannot_see_a_case(acme):
    with pytest.raises(NotPermitted):
        view_case(acme.store, MEMBER_1, acme.draft(split()))


def test_an_approval_is_bound_to_the_figures_that_were_shown(acme):
    case_id = submit_case(acme.store, OPERATOR, acme.draft(SPECIAL)).id
    seen = acme.state(case_id).figures.hash
    acme.load("closes", "2024-05-03,ACME,101.00")
    for stale in (seen, "", acme.state(case_id).figures.hash[:4]):
        with pytest.raises(Conflict, match="not the ones that you saw"):
            approve_case(acme.store, BOARD_1, case_id, stale)
    assert acme.state(case_id).approvals == []


def test_editing_the_terms_voids_the_approval_and_the_next_one_issues_an_update(acme):
    case_id = acme.approve(acme.draft(split()))
    edit_case(acme.store, OPERATOR, case_id, terms(split("1", "3")))
    assert (status(acme, case_id), acme.state(case_id).approvals) == ("draft", [])
    acme.approve(case_id)
    assert notice_kinds(acme, case_id) == ["announcement", "update"]


def test_a_refused_edit_leaves_the_case_approved(acme):
    case_id = acme.approve(acme.draft(split()))
    with pytest.raises(Refusal):
        edit_case(acme.store, OPERATOR, case_id, terms(dividend("500", "special_dividend")))
    acme.apply(case_id)
    assert sizes(acme, "2024-05-06") == ["200.0000"]


def test_an_edit_cannot_overwrite_anothers_unseen(acme):
    case_id = acme.draft(split())
    seen = terms_hash(acme.state(case_id).case)
    edit_case(acme.store, CHECKER, case_id, terms(split("1", "3")), seen)
    with pytest.raises(Conflict, match="Someone else"):
        edit_case(acme.store, OPERATOR, case_id, terms(split("1", "4")), seen)


def test_rejecting_returns_a_case_to_draft_with_the_reason_and_voids_the_first_approval(acme):
    case_id = submit_case(acme.store, OPERATOR, acme.draft(split())).id
    acme.sign(case_id, BOARD_1)
    with pytest.raises(InvalidInput, match="reason: is empty"):
        reject_case(acme.store, BOARD_2, case_id, " ")
    case = reject_case(acme.store, BOARD_2, case_id, "Wrong ratio")
    assert (case.status, case.remark) == ("draft", "Wrong ratio")
    submit_case(acme.store, OPERATOR, case_id)
    acme.sign(case_id, BOARD_2)
    assert status(acme, case_id) == "submitted"


def test_withdrawing_an_announced_case_issues_a_cancellation_and_frees_its_terms(acme):
    case_id = acme.approve(acme.draft(split()))
    withdraw_case(acme.store, OPERATOR, case_id, "Called off")
    assert notice_kinds(acme, case_id) == ["announcement", "cancellation"]
    again = acme.run(split())
    with pytest.raises(Conflict, match="is applied"):
        withdraw_case(acme.store, OPERATOR, again, "Too late")


def test_provisional_figures_need_the_cum_days_data_and_then_a_release(acme):
    case_id = acme.approve(acme.draft(SPECIAL, on="2024-05-10"))
    assert acme.state(case_id).blockers == [
        "no close for 2024-05-09",
        "no positions for 2024-05-09 in DIV, FUT, STF",
    ]
    for step in (acme.apply, acme.release):
        with pytest.raises(MissingData, match="no close for 2024-05-09"):
            step(case_id)
    acme.with_day("2024-05-09")  # the same close as before, so only the word "provisional" goes
    with pytest.raises(Conflict, match="must release them first"):
        acme.apply(case_id)
    with pytest.raises(NotPermitted, match="cannot release"):
        acme.release(case_id, OPERATOR)
    acme.release(case_id, BOARD_1)
    acme.apply(case_id)
    assert sizes(acme, "2024-05-10") == ["104.1667"]


def test_the_board_can_approve_before_any_close_is_known(acme):
    case_id = acme.approve(acme.draft(RIGHTS, on="2024-04-15"))
    assert acme.result(case_id).r_factors == {}
    assert "no close for 2024-04-12" in acme.state(case_id).blockers


def test_data_that_changes_the_figures_after_a_release_needs_another(acme):
    case_id = acme.approve(acme.draft(dividend("1.00")))
    acme.load("positions", "2024-05-03,M1,A1,STF,2024-12,,,,4,0\n2024-05-03,M2,A1,STF,2024-12,,,,0,4")
    seen = acme.release(case_id).figures.hash
    # Each member's total is as it was, but the money goes to another account.
    acme.load("positions", "2024-05-03,M1,A2,STF,2024-12,,,,4,0\n2024-05-03,M2,A1,STF,2024-12,,,,0,4")
    with pytest.raises(Conflict, match="must release"):
        acme.apply(case_id)
    with pytest.raises(Conflict, match="not the ones"):
        release_case(acme.store, CHECKER, case_id, seen)


def test_data_that_leaves_the_figures_as_they_were_needs_no_release(acme):
    case_id = acme.approve(acme.draft(split()))
    acme.load("closes", "2024-05-02,ACME,99.00")
    acme.load("positions", "2024-05-03,M1,A1,FUT,2024-12,,,,4,0\n2024-05-03,M2,A1,FUT,2024-12,,,,0,4")
    assert status(acme, acme.apply(case_id)) == "applied"


def test_figures_that_only_one_approver_saw_need_a_release(acme):
    case_id = submit_case(acme.store, OPERATOR, acme.draft(SPECIAL)).id
    acme.sign(case_id, BOARD_1)
    acme.load("closes", "2024-05-03,ACME,101.00")
    assert acme.sign(case_id, BOARD_2).needs_release


def test_new_data_that_changes_a_method_voids_the_approval(acme):
    case_id = acme.approve(acme.draft(RIGHTS))
    acme.load("closes", "2024-05-03,ACME,89.00")
    state = acme.state(case_id)
    assert (state.case.status, state.approvals) == ("submitted", [])
    assert "r_factor → none" in state.case.remark
    with pytest.raises(Conflict):
        acme.release(case_id)


def test_a_case_is_applied_exactly_once(acme):
    case_id = acme.run(dividend("1.00"))
    with pytest.raises(Conflict, match="is applied"):
        acme.apply(case_id)
    assert len(acme.ledger()) == 3


def test_a_failure_while_applying_leaves_nothing_behind(acme, monkeypatch):
    case_id = acme.approve(acme.draft(dividend("1.00"), split()))
    with monkeypatch.context() as patch:
        patch.setattr(applying, "issue_notice", lambda *_, **__: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            acme.apply(case_id)
    assert (status(acme, case_id), acme.ledger(), sizes(acme, "2024-05-06")) == ("approved", [], ["100"])
    assert len(acme.ledger(acme.apply(case_id))) == 3


def test_an_applied_case_keeps_its_figures_when_the_data_changes(acme):
    case_id = acme.run(SPECIAL)
    acme.load("closes", "2024-05-03,ACME,50.00")
    assert str(acme.result(case_id).r_factors["future"]) == "0.96000000"


@pytest.mark.parametrize(
    "twin",
    [
        terms(split("1.0", "2.00")),
        terms(split("2", "4"), note="From another source"),
        terms(split(), underlying="DE000BAY0017"),
        terms(SPECIAL, split()),
    ],
)
def test_the_same_event_cannot_be_recorded_twice(acme, twin):
    acme.draft(split())
    with pytest.raises(Conflict, match=r"Case \d+ \(draft\) already has this split"):
        create_case(acme.store, OPERATOR, twin)
    assert len(list_cases(acme.store, AUDITOR).items) == 1


def test_a_former_isin_finds_the_share_and_its_applied_case(acme):
    acme.run(split(), {"kind": "reference_change", "name": "Acme SE", "isin": "DE0007164600"})
    assert {(row["name"], row["isin"]) for row in acme.export("products")} == {("Acme SE", "DE0007164600")}
    with pytest.raises(Conflict, match="applied"):
        acme.draft(split(), underlying="DE000BAY0017")


def test_unknown_names_are_refused_with_the_nearest_known_one(acme):
    with pytest.raises(InvalidInput, match=r"underlying: no product .* did you mean ACME"):
        acme.draft(split(), underlying="ACMEE")
    with pytest.raises(NotFound):
        acme.state(2**70)


@pytest.mark.parametrize("table", ["booking", "audit_entry", "approval", "application", "notice", "snapshot"])
@pytest.mark.parametrize("statement", ["UPDATE {} SET id = id + 1000", "DELETE FROM {}"])
def test_the_database_itself_refuses_to_change_the_record(acme, table, statement):
    acme.run(dividend("1.00"))
    with pytest.raises(DBAPIError, match="append-only"), acme.store.writing() as session:
        session.execute(text(statement.format(table)))


def test_the_work_list_is_by_date_and_says_whose_turn_it_is_and_what_blocks(acme):
    later = acme.draft(SPECIAL, on="2024-05-10")
    first = submit_case(acme.store, OPERATOR, acme.draft(split())).id
    work = work_list(acme.store, OPERATOR)
    assert [item.case.id for item in work.due.items] == [first, later]
    assert "no close for 2024-05-09" in work.due.items[1].blockers
    assert [(item.case.id, item.my_action) for item in work.mine] == [(later, "submit")]
    assert [(item.case.id, item.my_action) for item in work_list(acme.store, BOARD_1).mine] == [
        (first, "approve")
    ]
    acme.sign(first, BOARD_1)
    assert work_list(acme.store, BOARD_1).mine == []
    acme.with_day("2024-05-09")
    assert work_list(acme.store, BOARD_1).due.items[1].blockers == [
        f"case {first} of 2024-05-06 comes first: apply or withdraw it"
    ]


def test_the_work_list_follows_another_case_on_the_same_share(acme):
    acme.with_day("2024-05-06")
    later = acme.draft(dividend("1.00"), on="2024-05-07")

    def listed():
        (item,) = [each for each in work_list(acme.store, OPERATOR).due.items if each.case.id == later]
        return len(item.blockers), str(item.money_moved["EUR"])

    assert listed() == (0, "1000.00")
    first = acme.draft(split())
    assert listed() == (1, "1000.00")
    acme.carry_out(first)
    assert listed() == (0, "2000.00")


def test_figures_that_were_viewed_are_not_signed_once_data_has_changed_them(acme):
    case_id = acme.draft(dividend("2.00", "special_dividend"))
    submit_case(acme.store, OPERATOR, case_id)
    viewed = acme.state(case_id)
    acme.load("closes", "2024-05-03,ACME,50.00")
    with pytest.raises(Conflict, match="not the ones that you saw"):
        approve_case(acme.store, BOARD_1, case_id, viewed.figures.hash, viewed)
