"""SIGKILL at 100 seeded steps on each database: 30 in an import, 40 in an apply and 30 in sending."""

import random
from collections import Counter
from contextlib import suppress

from tests.desk import dividend, split
from tests.trust.books import many_positions
from tests.trust.processes import kill_at, steps_of
from tests.trust.stores import every_row, outcome, query
from workbench import clock
from workbench.errors import Conflict
from workbench.notices.sending import LEASE, send_due
from workbench.upkeep.verify import verify

SEED = 7


def seeded_steps(steps, count):
    """Both sides of the last commit are always among them."""
    sure = [place for place, kind in enumerate(steps) if kind in ("commit", "committed")][-2:]
    others = [place for place in range(len(steps)) if place not in sure]
    return sorted([*sure, *random.Random(SEED).sample(others, count - len(sure))])


def assert_all_or_nothing(store, saved, work, count):
    before = every_row(store)
    work()
    finished = outcome(store)
    saved.rewind()
    steps = steps_of(store, work)
    assert steps.count("commit") == 1
    for step in seeded_steps(steps, count):
        saved.rewind()
        kill_at(store, work, step)
        if step > steps.index("commit"):
            assert outcome(store) == finished, step
        else:
            assert every_row(store) == before, step
        verify(store)
        with suppress(Conflict):  # the case is applied already
            work()
        assert outcome(store) == finished, step
    verify(store)


def test_a_killed_import_is_whole_or_absent_and_a_retry_finishes_it_once(acme, savepoint):
    rows = many_positions(100) + "\n2024-05-03,M1,A1,FUT,2025-03,,,,5,5"  # it replaces, and lists a series
    assert_all_or_nothing(acme.store, savepoint(), lambda: acme.load("positions", rows), 30)
    assert len(acme.export("positions")) == 401 + 6


def test_a_killed_apply_is_whole_or_absent_and_a_retry_finishes_it_once(acme, savepoint):
    acme.load("positions", many_positions(40))
    case_id = acme.approve(acme.draft(dividend("1.20"), split()))
    assert_all_or_nothing(acme.store, savepoint(), lambda: acme.apply(case_id), 40)
    # 1.20 × 100 shares × (1 + 2 + … + 40) stock tracking futures
    assert acme.net() == {"M1": "98400.00", "M2": "-98400.00"}


def test_a_killed_sender_loses_no_mail_and_repeats_one_only_with_its_message_id(
    acme, savepoint, mailbox, monkeypatch
):
    store, sent = acme.store, "SELECT address FROM delivery WHERE state = 'sent'"
    acme.approve(acme.draft(split()))
    saved, later, repeats = savepoint(), clock.now() + 10 * LEASE, 0
    send_due(store)
    expected = set(mailbox)
    assert sorted(address for address, _, _ in expected) == ["one@m1.example", "two@m2.example"]
    saved.rewind()
    for step in seeded_steps(steps_of(store, lambda: send_due(store)), 30):
        saved.rewind()
        mailbox.clear()
        kill_at(store, lambda: send_due(store), step)
        assert {address for (address,) in query(store, sent)} <= {mail[0] for mail in mailbox}, step
        verify(store)
        with monkeypatch.context() as patch:
            patch.setattr(clock, "now", lambda: later)
            send_due(store)
            assert send_due(store) == Counter(), step
        assert set(mailbox) == expected, step
        assert len(mailbox) <= len(expected) + 1, step
        assert len(query(store, sent)) == len(expected), step
        repeats += len(mailbox) - len(expected)
    assert repeats, "no kill fell between sending a mail and recording it"
