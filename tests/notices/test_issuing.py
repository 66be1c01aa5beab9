"""Numbers, kinds and citations; and that an issued notice never changes."""

from datetime import date

import pytest
from sqlalchemy import text as sql
from sqlalchemy.exc import DBAPIError
from sqlmodel import select

from tests.desk import OPERATOR, dividend, split
from tests.notices.reading import data, issued, text
from workbench.cases import applying
from workbench.cases.approvals import withdraw_case
from workbench.cases.drafting import edit_case
from workbench.cases.follow_ups import reverse_case
from workbench.notices.issuing import notice_digest
from workbench.notices.language import Language
from workbench.settings import Settings, Venue
from workbench.store import audit
from workbench.store.tables.notices import Delivery, NoticeText


def chain(desk, *case_ids):
    notices = sorted((n for case_id in case_ids for n in issued(desk, case_id)), key=lambda n: n.id)
    return [(n.number[-4:], n.kind, n.replaces and n.replaces[-4:]) for n in notices]


def test_each_notice_takes_the_next_number_and_cites_the_one_it_replaces(acme):
    case = acme.approve(acme.draft(split()))
    edit_case(
        acme.store,
        OPERATOR,
        case,
        {"underlying": "ACME", "effective_date": "2024-05-06", "events": [split("1", "3")]},
    )
    acme.approve(case)
    assert f"This update replaces notice {issued(acme, case)[0].number}" in text(acme, case)
    acme.apply(case)
    reversal = acme.carry_out(reverse_case(acme.store, OPERATOR, case, "Wrong.", date(2024, 5, 7)).id)
    assert f"This notice corrects notice {issued(acme, case)[-1].number}" in text(acme, reversal)
    assert chain(acme, case, reversal) == [
        ("0001", "announcement", None),
        ("0002", "update", "0001"),
        ("0003", "result", "0002"),
        ("0004", "announcement", None),
        ("0005", "correction", "0003"),
    ]


@pytest.mark.sqlite_only
def test_withdrawing_cancels_an_announcement_with_the_reason(acme):
    case = acme.approve(acme.draft(split()))
    withdraw_case(acme.store, OPERATOR, case, "The meeting rejected it.")
    assert chain(acme, case) == [("0001", "announcement", None), ("0002", "cancellation", "0001")]
    notice = text(acme, case)
    assert f"Notice {issued(acme, case)[0].number} of" in notice
    assert "Reason: The meeting rejected it." in notice
    assert "New size" not in notice
    assert "are deleted" not in notice


@pytest.mark.sqlite_only
def test_a_withdrawn_reversal_leaves_the_result_standing(acme):
    case = acme.run(split())
    reversal = acme.approve(reverse_case(acme.store, OPERATOR, case, "Wrong.", date(2024, 5, 7)).id)
    withdraw_case(acme.store, OPERATOR, reversal, "It was right.")
    assert "0002" not in [replaces for _, _, replaces in chain(acme, reversal)]
    assert "is therefore not corrected" in text(acme, reversal)


def test_a_failed_apply_leaves_no_notice_no_mail_and_no_gap(acme, monkeypatch):
    case = acme.approve(acme.draft(dividend("1.20")))
    with monkeypatch.context() as patch:
        patch.setattr(applying, "void_outdated", lambda *_, **__: 1 / 0)  # the step after the notice
        with pytest.raises(ZeroDivisionError):
            acme.apply(case)
    with acme.store.reading() as session:
        assert {delivery.notice_id for delivery in session.exec(select(Delivery))} == {1}
    assert chain(acme, acme.apply(case)) == [("0001", "announcement", None), ("0002", "result", "0001")]


def test_notices_and_statements_stay_the_same_when_settings_names_positions_and_wording_change(
    acme, monkeypatch
):
    def files(notice):
        forms = ("txt", "html", "csv", "xlsx")
        return [data(acme, notice, form, "de", member) for form in forms for member in (None, "M1")]

    case = acme.approve(acme.draft(dividend("1.20")))
    announcement = files(issued(acme, case)[0])
    result = files(issued(acme, acme.apply(case))[1])
    acme.store.settings = Settings(venue=Venue(name="Another Exchange"))
    acme.load("members", "M1,Renamed,new@m1.example,en")
    acme.load("positions", "2024-05-03,M1,A1,STF,2024-12,,,,99,0\n2024-05-03,M2,A1,STF,2024-12,,,,0,99")
    acme.run({"kind": "reference_change", "name": "Other AG"}, on="2024-05-07")
    furniture, label = (
        ("Page {page} of {pages}", "See the sheet “{name}”.", "Record", "Item", "Text"),
        Language.label,
    )
    monkeypatch.setattr(
        Language, "label", lambda self, english: label(self, english) if english in furniture else "?"
    )
    assert [files(notice) for notice in issued(acme, case)] == [announcement, result]


@pytest.mark.parametrize("statement", ["UPDATE notice SET title = 'x'", "DELETE FROM notice_text"])
def test_the_database_refuses_to_change_a_notice(acme, statement):
    acme.run(split())
    with pytest.raises(DBAPIError, match="append-only"), acme.store.writing() as session:
        session.connection().execute(sql(statement))


def test_the_audit_trail_holds_a_digest_of_the_notice(acme):
    case = acme.approve(acme.draft(split()))
    [notice] = issued(acme, case)
    with acme.store.reading() as session:
        entry = audit.history(session, f"case:{case}")[-1]
        texts = list(session.exec(select(NoticeText)))
    assert (entry.action, entry.after["digest"]) == ("notice.issue", notice_digest(notice, texts))
    texts[0].content = texts[0].content | {"title": "Changed"}
    assert entry.after["digest"] != notice_digest(notice, texts)
