"""Which message is the newer, and the pages of one that is split, in both standards."""

from datetime import datetime, timedelta, timezone
from itertools import permutations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.desk import OPERATOR
from tests.inbox.both import as_mt564, as_seev, credit, option, pays
from tests.inbox.invented import BIDDER, NEW
from workbench.errors import InvalidInput
from workbench.inbox.filing.ordering import day_sent, is_older
from workbench.inbox.formats.files import read_announcements
from workbench.inbox.pages import joined
from workbench.inbox.receiving import receive

pytestmark = pytest.mark.sqlite_only

ZONES = st.integers(-12 * 4, 14 * 4).map(lambda quarters: timezone(timedelta(minutes=15 * quarters)))
MOMENTS = st.datetimes(datetime(2024, 4, 1), datetime(2024, 4, 3), timezones=ZONES).map(  # noqa: DTZ001
    lambda moment: moment.replace(microsecond=0)
)


def sent(write, moment, **head):
    return read_announcements(write("DVCA", function="REPL", sent=moment, **head))[0]


@settings(max_examples=60)
@given(first=MOMENTS, second=MOMENTS)
def test_messages_are_ordered_as_their_moments_are(first, second):
    older = is_older(sent(as_mt564, first.isoformat()), sent(as_seev, second.isoformat()))
    assert older == (None if first == second else first < second)


def test_a_time_without_its_offset_is_not_compared_with_one_that_has_it(write):
    local = sent(write, "2024-04-01T10:00:00")
    assert is_older(sent(write, "2024-04-01T09:30:00Z"), local) is None
    assert is_older(sent(write, "2024-03-31T09:30:00Z"), local)


def test_the_day_of_a_message_is_that_at_the_exchange(write):
    assert str(day_sent(sent(write, "2024-05-05T19:30:00-05:00"))) == "2024-05-06"


@pytest.mark.parametrize("moment", ["2024-04-01T25:00:00", "2024-04-01T09:00:00+15:00"])
def test_a_time_that_cannot_be_is_refused(write, moment):
    with pytest.raises(InvalidInput, match="no time"):
        sent(write, moment)


def test_a_newer_replacement_from_further_west_is_taken_and_an_older_one_is_not(inbox, write):
    moments = {
        "1": "2024-04-02T00:30:00+02:00",
        "2": "2024-04-01T19:00:00-04:00",
        "3": "2024-04-02T07:00:00+09:00",
    }
    added = [inbox.add(write("DVCA", pays(f"EUR{n}"), function="REPL", sent=at)) for n, at in moments.items()]
    assert ([entry.outcome for entry in added], inbox.amounts()) == (
        ["drafted", "updated", "outdated"],
        ["2"],
    )


def pages(write, rate="EUR0.30", ids="P", **head):
    """The day and type, and then each part of the rate."""
    return [
        write("DVCA", page="1/MORE", id=f"{ids}1", special=True, **head),
        write(
            "DVCA", pays("TXBL EUR0.45 ACTU"), page="2/MORE", id=f"{ids}2", previous=f"{ids}1", ex="", **head
        ),
        write(
            "DVCA", pays(f"TXFR {rate} ACTU"), page="3/LAST", id=f"{ids}3", previous=f"{ids}2", ex="", **head
        ),
    ]


@pytest.mark.parametrize("order", list(permutations(range(3)))[::2], ids=str)
def test_pages_are_read_as_one_message_in_any_order(inbox, write, order):
    files = pages(write)
    assert [inbox.add(files[number]).outcome for number in order] == ["page", "page", "drafted"]
    assert inbox.case().terms["events"] == [{"kind": "special_dividend", "amount": "0.75"}]
    assert (str(inbox.case().effective_date), inbox.waiting) == ("2024-05-06", [])
    assert [receipt.repeat for receipt in receive(inbox.store, OPERATOR, "again", b"".join(files))] == [
        True
    ] * 3


def test_a_replacement_with_a_page_missing_changes_nothing_and_holds_the_case(inbox, write):
    receive(inbox.store, OPERATOR, "all", b"".join(pages(write)))
    lost = pages(write, "EUR0.35", "Q", function="REPL", sent="2024-04-10T09:00:00")
    first = inbox.add(lost[0])
    assert (first.case_id, inbox.waiting, inbox.view(first).proposals) == (1, [first.id], ["dismiss"])
    newer = pages(write, "EUR0.40", "R", function="REPL", sent="2024-04-10T10:00:00")
    assert [inbox.add(page).outcome for page in newer[::-1]] == ["page", "page", "updated"]
    assert inbox.amounts() == ["0.85"]


def whole(*files):
    return joined([read_announcements(file)[0] for file in files])


def test_pages_that_repeat_each_other_count_once_and_their_components_add_up(write):
    first, second = (option("SECU", credit(isin, "ADEX", 1, 2)) for isin in (NEW, BIDDER))
    message = whole(
        *(
            write("SOFF", each, page=page)
            for each, page in ((first, "1/MORE"), (first, "2/MORE"), (second, "3/LAST"))
        )
    )
    assert [proceeds.security.isin for proceeds in message.proceeds] == [NEW, BIDDER]


def test_a_term_on_which_pages_differ_stays_blank(write):
    message = whole(write("DVCA", page="1/MORE"), write("DVCA", page="2/LAST", ex="2024-05-07"))
    assert (message.ex_date, message.conflicts) == (None, ("the ex date",))
