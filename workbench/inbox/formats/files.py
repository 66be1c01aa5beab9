"""Turns a file into announcements, whichever standard and encoding it is in."""

import re
from contextlib import suppress

from workbench import limits
from workbench.decoding import decode
from workbench.errors import InvalidInput, LimitExceeded
from workbench.inbox.announcement import Announcement
from workbench.inbox.formats.mt564 import read_mt564

# FIN text often comes framed in control characters, which no database or page should get.
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ud800-\udfff\ufeff\ufffe\uffff]")


def text_of(data: bytes) -> str:
    """A byte-order mark or UTF-8 first, then the encoding that XML declares, then cp1252."""
    declared = re.match(rb"\s*<\?xml[^>]{0,80}encoding=.([\w-]{1,20})", data)
    for encoding in [] if declared is None else ["utf-8", declared[1].decode()]:
        with suppress(ValueError, LookupError):
            return _CONTROL.sub("", data.decode(encoding))
    return _CONTROL.sub("", decode(data))


def read_announcements(data: bytes) -> list[Announcement]:
    if len(data) > limits.MESSAGE_BYTES:
        raise LimitExceeded(f"A message file is limited to {limits.MESSAGE_BYTES // 2**20} MB.")
    text = text_of(data)
    if not text.strip():
        raise InvalidInput.at("", "the file is empty")
    if text.lstrip().startswith("<"):
        from workbench.inbox.formats.seev import read_seev

        announcements = read_seev(text)
    else:
        announcements = read_mt564(text)
    if not announcements:
        raise InvalidInput.at("", "found no message: expected MT564 text from :16R:GENL on, or seev.031 XML")
    if len(announcements) > limits.MESSAGES_IN_A_FILE:
        most = limits.MESSAGES_IN_A_FILE
        raise LimitExceeded(f"A file is limited to {most} messages; this has {len(announcements)}.")
    if any(len(message.event_id) > limits.CODE_CHARACTERS for message in announcements):
        raise LimitExceeded(f"An event's reference is limited to {limits.CODE_CHARACTERS} characters.")
    return announcements
