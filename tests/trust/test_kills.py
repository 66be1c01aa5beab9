"""SIGKILL at 140 seeded steps on each database.

30 are in an import, 40 in an apply, 30 in sending, 24 in collecting and 16 in handing over.
"""

import json
import random
import shutil
from collections import Counter
from contextlib import suppress

from tests.desk import OPERATOR, dividend, split
from tests.evening.folder import COLLECTED, cash, contents, fill_drop, handed, in_drop
from tests.trust.books import many_positions
from tests.trust.processes import kill_at, steps_of
from tests.trust.stores import every_row, outcome, query
from workbench import clock
from workbench.errors import Conflict
from workbench.evening.collecting import collect
from workbench.notices.delivery.sending import LEASE, send_due
from workbench.overview.attention import attention
from workbench.upkeep.verify import verify

SEED = 7


def seeded_steps(steps, count, always=()):
    """Both sides of the last commit are among them, and every step of the kinds in `always`."""
    commits = [place for place, kind in enumerate(steps) if kind in ("commit", "committed")]
    sure = {*commits[-2:], *(place for place, kind in enumerate(steps) if kind in always)}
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


def test_a_killed_collector_loses_no_file_and_the_next_takes_each_once(acme, savepoint):
    store, saved = acme.store, savepoint()

    def start():
        saved.rewind()
        fill_drop(store)

    def work():
        collect(store, OPERATOR)

    def left():  # without the files' numbers: PostgreSQL skips those of a transaction that was undone
        found = outcome(store)
        return found | {"trail": [entry[:3] for entry in found["trail"]]}

    start()
    steps = steps_of(store, work)
    finished = left()
    assert in_drop(store) == COLLECTED
    for step in seeded_steps(steps, 24, always=("file", "commit")):
        start()
        kill_at(store, work, step)
        work()
        assert (left(), in_drop(store)) == (finished, COLLECTED), step
        verify(store)


def test_a_killed_hand_over_is_asked_for_until_it_is_whole_and_pays_once(acme, savepoint, tmp_path):
    store, out = acme.store, tmp_path / "out"
    handed(store, tmp_path / "earlier")
    acme.run(dividend("1.20"), split())
    saved = savepoint()

    def work():
        handed(store, out)

    steps = steps_of(store, work)
    for step in seeded_steps(steps, 16, always=("file", "commit")):
        saved.rewind()
        shutil.rmtree(out)
        kill_at(store, work, step)
        left = contents(out)
        if manifest := left.get("supplement-1/manifest.json"):
            assert all(f"supplement-1/{name}" in left for name in json.loads(manifest)["files"]), step
        else:
            assert attention(store, OPERATOR).clearing, step
        work()
        assert left.items() <= contents(out).items(), step
        assert cash(out / "supplement-1") == ["M1,1200.00", "M2,-840.00", "M3,-360.00"], step
        assert (len(contents(out)), attention(store, OPERATOR).clearing) == (10, []), step
        verify(store)
