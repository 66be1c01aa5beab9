"""Mail addresses, as people write them and as a mail server takes them."""

import re
from collections.abc import Iterable

import idna

_ATOM = r"[A-Za-z0-9!#$%&'*+/=?^_`{|}~-]+"
_ADDRESS = re.compile(rf"{_ATOM}(\.{_ATOM})*@[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)*")
_LONGEST = 254  # RFC 5321, 4.5.3.1.3


class BadAddress(ValueError):
    """Not one plain mail address."""


def mailbox(address: str) -> str:
    """The address in ASCII. Python's own codec is IDNA2003, which makes another domain of one with ß."""
    local, _, domain = address.strip().rpartition("@")
    try:
        domain = domain if domain.isascii() else idna.encode(domain, uts46=True).decode()
    except UnicodeError:
        domain = ""
    plain = f"{local}@{domain}"
    if len(plain) > _LONGEST or not _ADDRESS.fullmatch(plain) or "=?" in local:
        raise BadAddress(f"{address!r} is not one mail address")
    return plain


def split(addresses: str) -> list[str]:
    """The addresses between commas, semicolons or line ends, each once."""
    return list(dict.fromkeys(filter(None, map(str.strip, re.split("[,;\n]", addresses)))))


def joined(addresses: Iterable[str]) -> str:
    return ", ".join(dict.fromkeys(addresses))


def mailboxes(addresses: str) -> list[str]:
    return list(dict.fromkeys(map(mailbox, split(addresses))))
