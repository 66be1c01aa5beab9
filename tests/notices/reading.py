"""Reads a case's notices in tests."""

import csv
import io

from tests.desk import AUDITOR
from workbench.notices.issuing import notices_of
from workbench.notices.reading import notice_file

RIGHTS = {"kind": "rights_issue", "shares_held": "23", "new_shares": "2", "subscription_price": "81.00"}


def issued(desk, case_id):
    with desk.store.reading() as session:
        return notices_of(session, case_id)


def data(desk, notice, form="txt", language="en", member=None):
    return notice_file(desk.store, AUDITOR, notice.id, form, language, member).data


def text(desk, case_id, language="en", member=None):
    """The latest notice on one line, with single spaces."""
    return " ".join(data(desk, issued(desk, case_id)[-1], "txt", language, member).decode().split())


def records(desk, case_id, record, *columns, member=None):
    rows = csv.DictReader(io.StringIO(data(desk, issued(desk, case_id)[-1], "csv", member=member).decode()))
    return [tuple(row[column] for column in columns) for row in rows if row["Record"] == record]
