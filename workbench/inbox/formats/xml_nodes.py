"""Reads the elements of an ISO 20022 message by their paths, and knows which of them were never read."""

import re
from collections.abc import Callable, Collection, Iterator
from datetime import date
from decimal import Decimal
from typing import TypeVar

from workbench.errors import InvalidInput
from workbench.inbox.formats.safe_xml import Element
from workbench.rules.basics.days import read_day
from workbench.rules.basics.numbers import read_number

T = TypeVar("T")

_GROUPS = ("Dtls", "GnlInf", "SctiesQty", "IntrmdtScty")  # what holds terms, and is none itself
_NOT_KNOWN = ("", "UKWN", "OPEN", "ONGO")


class Node:
    """An element that may be absent. Paths ignore namespaces, which differ with every version."""

    def __init__(self, element: Element | None, seen: set[Element] | None = None) -> None:
        self.element = element
        self.seen = set() if seen is None else seen  # shared by all nodes of a message

    def __bool__(self) -> bool:
        return self.element is not None

    def all(self, *paths: str) -> list["Node"]:
        if self.element is None:
            return []
        patterns = (re.sub(r"(\w+)", r"{*}\1", path) for path in paths)
        return [Node(found, self.seen) for pattern in patterns for found in self.element.findall(pattern)]

    def first(self, *paths: str) -> "Node":
        return next(iter(self.all(*paths)), Node(None))

    def text(self, *paths: str) -> str | None:
        """The text of an element that the standard allows once."""
        found = next(filter(None, map(self.all, paths)), [])
        for other in found[1:]:
            if other.content != found[0].content:
                raise other.fault("is given twice, with different values")
        return found[0].content or None if found else None

    def has(self, code: str, *paths: str) -> bool:
        """Whether one of these elements holds the code. The others stay unread."""
        found = [node.content for node in self.all(*paths) if _text(node.element) == code]
        return bool(found)

    @property
    def content(self) -> str:
        if self.element is not None:
            self.seen.add(self.element)
        return _text(self.element)

    def fault(self, cause: str) -> InvalidInput:
        assert self.element is not None
        names = [name_of(element) for element in (self.element, *self.element.iterancestors())][:-1]
        return InvalidInput.at(f"line {self.element.sourceline}, {'/'.join(names[:3][::-1])}", cause)

    def read(self, reader: Callable[[str], T]) -> T:
        try:
            return reader(self.content)
        except ValueError as error:
            raise self.fault(str(error)[:200]) from None

    def required(self, *paths: str) -> str:
        if text := self.text(*paths):
            return text
        raise self.fault(f"{paths[0]} is missing")

    def number(self, path: str) -> Decimal:
        self.required(path)
        return self.first(path).read(xml_decimal)

    def day(self, *paths: str) -> date | None:
        """A date is `Dt`, `Dt/Dt` or `Dt/DtTm`, by version and element. A code such as UKWN is none."""
        for path in paths:
            if self.text(f"{path}/Dt"):
                return self.first(f"{path}/Dt").read(xml_day)
        return None

    def unread(self, harmless: Collection[str]) -> list[str]:
        """Each term that nobody has asked for, unless its name, or its name and text, is harmless."""
        begun = {ancestor for element in self.seen for ancestor in element.iterancestors()}

        def within(parent: Element) -> Iterator[str]:
            for element in parent:
                name = name_of(element)
                if element in self.seen or name in harmless:
                    continue
                if element in begun or name.endswith(_GROUPS):
                    yield from within(element)
                elif (text := _text(element)) not in _NOT_KNOWN and f"{name} {text}" not in harmless:
                    words = (word for part in element.iter() for word in (part.get("Ccy"), part.text) if word)
                    yield " ".join(f"{name_of(parent)}/{name} {' '.join(words)}".split())

        return [] if self.element is None else list(within(self.element))


def _text(element: Element | None) -> str:
    return "" if element is None else " ".join("".join(map(str, element.itertext())).split())


def name_of(element: Element) -> str:
    return str(element.tag).rpartition("}")[2]


def xml_decimal(text: str) -> Decimal:
    if not re.fullmatch(r"[+-]?(\d+(\.\d*)?|\.\d+)", text, re.ASCII):
        raise ValueError(f"expected a number with a decimal point, such as 12.50, found {text[:40]!r}")
    return read_number(text)


def xml_day(text: str) -> date:
    found = re.fullmatch(r"(\d{4}-\d\d-\d\d)([TZ+-].*)?", text)
    if not found:
        raise ValueError(f"expected a day such as 2026-12-18, found {text[:40]!r}")
    return read_day(found[1])
