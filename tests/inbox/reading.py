"""Reads one message to its terms, with no store."""

from tests.inbox.invented import ALPHA
from workbench.inbox.formats.files import read_announcements
from workbench.inbox.terms.mapping import terms_of
from workbench.inbox.terms.picking import Reading


def read(data, currency="EUR"):
    """The terms, and all remarks as one text."""
    [message] = read_announcements(data)
    reading = Reading(message, currency, lambda security: "ALPHA" if security.isin == ALPHA else None)
    return terms_of(reading), " ".join([*message.remarks, *reading.remarks])
