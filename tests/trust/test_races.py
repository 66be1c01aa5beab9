"""Two real processes. One is halted at a step of its work while the other runs; then they change places."""

import random
import shutil

import pytest

from tests.desk import BOARD_1, BOARD_2, OPERATOR, dividend, split
from tests.evening.folder import COLLECTED, cash, contents, fill_drop, handed, in_drop
from tests.trust.books import many_positions
from tests.trust.processes import race, steps_of
from tests.trust.stores import query
from workbench.cases.approvals import approve_case
from workbench.cases.drafting import edit_case, submit_case
from workbench.evening.collecting import collect
from workbench.notices.delivery.sending import send_due
from workbench.upkeep.verify import verify

# 1.20 × 100 shares × the stock tracking futures of `Desk.with_day`
DIVIDEND = {"M1": "1200.00", "M2": "-840.00", "M3": "-360.00"}


@pytest.fixture
def races(store, savepoint):
    """Gives how `one` and `other` ended: each halted before it begins, amid its work, and at its commit."""

    def run(one, other, before_each=lambda: None):
        saved, chance = savepoint(), random.Random(7)
        for order in (1, -1):
            first, second = (one, other)[::order]
            saved.rewind()
            before_each()
            steps = steps_of(store, first)
            commit = steps.index("commit")
            for step in (0, chance.randrange(3, commit), commit):
                saved.rewind()
                before_each()
                endings = race(store, first, second, step)[::order]
                verify(store)
                yield tuple(ending.partition(":")[0] for ending in endings)
            if one is other:
                break

    return run


def test_of_two_applies_one_books_and_the_other_is_refused(acme, races):
    case_id = acme.approve(acme.draft(dividend("1.20")))

    def apply():
        acme.apply(case_id)

    for endings in races(apply, apply):
        assert sorted(endings) == ["conflict", "done"]
        assert acme.net() == DIVIDEND
        assert query(acme.store, "SELECT kind FROM notice ORDER BY id") == [("announcement",), ("result",)]


def test_an_approval_never_covers_terms_that_were_edited_meanwhile(acme, races):
    store, case_id = acme.store, acme.draft(dividend("1.20"))
    submit_case(store, OPERATOR, case_id)
    seen = acme.sign(case_id, BOARD_1).figures.hash

    def edit_and_submit_again():
        terms = {"underlying": "ACME", "effective_date": "2024-05-06", "events": [dividend("12.00")]}
        edit_case(store, OPERATOR, case_id, terms)
        submit_case(store, OPERATOR, case_id)

    approving = set()
    for approval, edit in races(lambda: approve_case(store, BOARD_2, case_id, seen), edit_and_submit_again):
        state = acme.state(case_id)
        assert (edit, state.case.status, state.approvers) == ("done", "submitted", [])
        assert query(store, "SELECT DISTINCT figures_hash FROM approval") == [(seen,)]
        approving.add(approval)
    assert approving == {"done", "conflict"}


def test_an_apply_never_books_on_positions_that_nobody_has_seen(acme, races):
    case_id, applying = acme.approve(acme.draft(dividend("1.20"))), set()
    for apply, load in races(lambda: acme.apply(case_id), lambda: acme.load("positions", many_positions(3))):
        assert load == "done"
        assert acme.net() == (DIVIDEND if apply == "done" else {})
        assert acme.state(case_id).needs_release == (apply != "done")
        applying.add(apply)
    assert applying == {"done", "conflict"}


def test_of_two_cases_on_one_share_the_second_never_applies_stale_figures(acme, races):
    halved, quartered = (acme.approve(acme.draft(split("1", after))) for after in ("2", "4"))
    acme.release(halved)  # its approvers saw no warning of the second split
    sizes = "SELECT size FROM series_version WHERE product = 'FUT' ORDER BY id"
    for endings in races(lambda: acme.apply(halved), lambda: acme.apply(quartered)):
        assert sorted(endings) == ["conflict", "done"]
        loser = (halved, quartered)[endings.index("conflict")]
        acme.release(loser)
        acme.apply(loser)
        between = 400 if loser == halved else 200
        assert [float(size) for (size,) in query(acme.store, sizes)] == [100, between, 800]


def test_the_same_event_recorded_twice_at_once_gives_one_case(acme, races):
    def record():
        acme.draft(split())

    for endings in races(record, record):
        assert sorted(endings) == ["conflict", "done"]
        assert query(acme.store, "SELECT count(*) FROM case_file") == [(1,)]


def test_two_outbox_workers_send_each_mail_once(acme, mailbox, races):
    acme.run(split())

    def work():
        send_due(acme.store)

    for endings in races(work, work, mailbox.clear):
        assert endings == ("done", "done")
        assert sorted(mail[0] for mail in mailbox) == ["one@m1.example"] * 2 + ["two@m2.example"] * 2
        assert len(set(mailbox)) == 4
        assert query(acme.store, "SELECT max(attempts) FROM delivery") == [(1,)]


def test_notices_issued_at_once_are_numbered_without_gap_or_twin(acme, races):
    applied, approved = acme.approve(acme.draft(dividend("1.20"))), acme.draft(split(), on="2024-06-03")
    submit_case(acme.store, OPERATOR, approved)
    seen = acme.sign(approved, BOARD_1).figures.hash
    for endings in races(
        lambda: acme.apply(applied), lambda: approve_case(acme.store, BOARD_2, approved, seen)
    ):
        assert endings == ("done", "done")
        numbers = query(acme.store, "SELECT number FROM notice ORDER BY id")
        assert [number[-5:] for (number,) in numbers] == ["-0001", "-0002", "-0003"]


def test_two_collectors_take_each_file_once_and_reference_data_first(acme, savepoint):
    store, saved = acme.store, savepoint()

    def work():
        collect(store, OPERATOR)

    fill_drop(store)
    steps = steps_of(store, work)
    for step in [place for place, kind in enumerate(steps) if kind in ("file", "commit")]:
        saved.rewind()
        fill_drop(store)
        assert race(store, work, work, step) == ["done", "done"], step
        taken = query(store, "SELECT name, kept_as FROM arrival ORDER BY id")
        assert taken == [("m.csv", "done/m.csv"), ("c.csv", "refused/c.csv"), ("p.csv", "done/p.csv")], step
        assert in_drop(store) == COLLECTED, step
    verify(store)


def test_two_hand_overs_at_once_give_the_same_files(acme, races, tmp_path):
    acme.run(dividend("1.20"))
    out = tmp_path / "out"
    for endings in races(
        lambda: handed(acme.store, out / "one"),
        lambda: handed(acme.store, out / "other"),
        lambda: shutil.rmtree(out, ignore_errors=True),
    ):
        assert endings == ("done", "done")
        assert (len(contents(out / "one")), contents(out / "one")) == (5, contents(out / "other"))


def test_a_case_applied_during_the_hand_over_is_in_it_or_in_a_supplement(acme, races, tmp_path):
    store, out, places = acme.store, tmp_path / "out", set()
    case_id = acme.approve(acme.draft(dividend("1.20")))
    for endings in races(
        lambda: handed(store, out),
        lambda: acme.apply(case_id),
        lambda: shutil.rmtree(out, ignore_errors=True),
    ):
        assert endings == ("done", "done")
        paid = {path.parent.name: cash(path.parent) for path in handed(store, out).rglob("cash.csv")}
        assert [row for rows in paid.values() for row in rows] == [
            ",".join(each) for each in DIVIDEND.items()
        ]
        places |= {name for name, rows in paid.items() if rows}
    assert places == {"out", "supplement-1"}
