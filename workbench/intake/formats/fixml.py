"""FIXML position reports (`PosRpt`), singly or in a batch."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING

from workbench.errors import Fault, InvalidInput
from workbench.intake.loaders.common import DATE, MEMBER, PRODUCT, REPLACE_WHOSE, SKIP_UNLISTED
from workbench.intake.reader import cells
from workbench.intake.reader.layout import Column, Layout
from workbench.intake.reader.records import Format, Records
from workbench.intake.reader.table import MOST_FAULTS
from workbench.intake.reader.xml_elements import closed_elements, has_element, local_name
from workbench.rules.basics.numbers import read_number

if TYPE_CHECKING:
    from lxml.etree import _Element as Element

STRIKE_DECIMALS = "strike_decimals:"  # a choice, for the product whose code follows
SCALES = range(7)

_EXECUTING_FIRM, _CLEARING_FIRM, _POSITION_ACCOUNT = "1", "4", "38"  # PartyRole
_ACCOUNT_TYPE = "26"  # PartySubIDType: at Eurex the account, such as A1
_HELD = ("FIN", "XM")  # PosType: the end of the day, else what Eurex reports for cross margining
_ENVELOPE = ("FIXML", "Batch")
_NAMES = (
    "date",
    "member",
    "account",
    "product",
    "expiry",
    "type",
    "stated_strike",
    "version",
    "long",
    "short",
)


def _stated_strike(text: str) -> str:
    if not re.fullmatch(r"[0-9]+\.?[0-9]*|\.[0-9]+", text) or read_number(Decimal(text)) < 0:
        raise ValueError(f"expected a number, found {text!r}")
    return text


LAYOUT = Layout(
    (
        DATE,
        MEMBER,
        Column("account", cells.CODE),
        PRODUCT,
        Column("expiry", cells.EXPIRY),
        Column("type", cells.one_of({"put": "0", "call": "1"}), may_be_empty=True),
        Column("stated_strike", cells.textual(_stated_strike), may_be_empty=True),  # 003500 has no scale yet
        Column("version", cells.COUNT, may_be_empty=True, may_be_absent=True),
        Column("long", cells.COUNT, may_be_empty=True),
        Column("short", cells.COUNT, may_be_empty=True),
    ),
    title="FIXML position reports",
    choices=(SKIP_UNLISTED, REPLACE_WHOSE, (STRIKE_DECIMALS, tuple(map(str, SCALES)))),
)


@dataclass
class _Answer:
    """The reports that answer one request, and how many they say that there are."""

    reports: Counter[str] = field(default_factory=Counter)  # by the total that each states
    seen: set[int] = field(default_factory=set)
    awaits_more: bool | None = None  # by `LastRptReqed`

    def note(self, message: "Element", row: list[str] | None) -> None:
        total = message.get("TotRpts") or message.get("TotNumRpts") or ""
        mark = hash((message.get("RptID"), *(row or ())))
        is_repeat = bool(total and message.get("RptID")) and mark in self.seen
        self.seen.update([mark] if total else ())
        self.reports[total.strip().lstrip("0")] += local_name(message) == "PosRpt" and not is_repeat
        if (last := message.get("LastRptReqed")) and self.awaits_more is not False:
            self.awaits_more = last != "Y"

    def causes(self) -> Iterator[str]:
        totals = [total for total in self.reports if total]
        for total in totals:
            # One report, or the acknowledgement, may state it for all. A file may join several answers.
            counts = {self.reports[total], self.reports[total] + self.reports[""]} - {0}
            if not re.fullmatch("[0-9]{1,12}", total):
                yield f"expected a count in TotRpts, found {total[:20]!r}"
            elif all(count % int(total) for count in counts):
                found = max(counts, default=0)
                yield f"should be {int(total):,} by TotRpts, but are {found:,}; is the file cut short?"
        if self.awaits_more:
            yield "lack the one that is marked as the last (LastRptReqed); is the file cut short?"


@dataclass
class _Walk:
    """What a walk through the file has met besides positions."""

    faults: list[Fault] = field(default_factory=list)
    messages: Counter[str] = field(default_factory=Counter)
    quantities: Counter[str] = field(default_factory=Counter)  # the types that were read
    unread: set[str] = field(default_factory=set)
    intraday: int = 0
    answers: dict[str, _Answer] = field(default_factory=lambda: defaultdict(_Answer))  # by request

    def reports(self, data: bytes) -> Iterator[tuple[int, list[str]]]:
        in_batch = 0
        for element in closed_elements(data):
            name, parent = local_name(element), element.getparent()
            if name == "Batch":
                if element.get("TotMsg", str(in_batch)).strip().lstrip("0") != str(in_batch).lstrip("0"):
                    cause = f"counts {element.get('TotMsg', '')[:20]} messages, but has {in_batch:,}"
                    self.faults.append(Fault("the batch", cause))
                in_batch = 0
            elif parent is not None and local_name(parent) in _ENVELOPE and name not in ("Hdr", *_ENVELOPE):
                self.messages[name] += 1
                in_batch += local_name(parent) == "Batch"
                row = self._checked(element) if name == "PosRpt" else None
                if name in ("PosRpt", "ReqForPossAck"):
                    self.answers[element.get("ReqID", "")].note(element, row)
                if row:
                    yield self.messages[name], row
                element.clear()
                while element.getprevious() is not None:
                    del parent[0]
            elif name == "PosRpt":
                self.faults.append(
                    Fault(f"line {element.sourceline}", "a PosRpt stands outside FIXML and Batch")
                )
            if len(self.faults) >= MOST_FAULTS:
                return

    def _checked(self, report: "Element") -> list[str] | None:
        try:
            return self._row(report)
        except ValueError as error:
            self.faults.append(Fault(f"report {self.messages['PosRpt']}", str(error)))
            return None

    def _row(self, report: "Element") -> list[str]:
        if report.get("Rslt", "0") != "0":
            raise ValueError(f"answers a request that failed (Rslt {report.get('Rslt', '')[:20]})")
        if len(instruments := _children(report, "Instrmt")) != 1:
            raise ValueError(f"expected one Instrmt, found {len(instruments)}")
        self.intraday += report.get("SetSesID") == "ITD"
        self.unread |= {local_name(child) for child in report} - {"Hdr", "Pty", "Instrmt", "Qty"}
        terms, held = instruments[0], self._held(report)
        # In a CFI code, OC is a call and OP a put.
        kind = terms.get("PutCall") or {"OC": "1", "OP": "0"}.get(terms.get("CFI", "")[:2], "")
        expiry: str = terms.get("MatDt", "") or terms.get("MMY", "")
        return [
            report.get("BizDt", ""),
            *_holder(report),
            terms.get("Sym", ""),
            expiry,
            kind,
            terms.get("StrkPx", ""),
            terms.get("OptAt", ""),
            held.get("Long", ""),
            held.get("Short", ""),
        ]

    def _held(self, report: "Element") -> "Element":
        quantities = _children(report, "Qty")
        types = [each.get("Typ", "")[:20] for each in quantities]
        kind = next((each for each in _HELD if each in types), None)
        if kind is None or types.count(kind) > 1:
            found = ", ".join(types[:10]) or "none"
            raise ValueError(
                f"expected one Qty of the type {' or '.join(_HELD)}, which is what is held; found {found}"
            )
        self.quantities[kind] += 1
        self.unread |= {f"Qty {each}" for each in types if each != kind}
        return quantities[types.index(kind)]

    @property
    def notes(self) -> Iterator[str]:
        if self.quantities:
            yield f"The positions are the quantities of the type {' and '.join(self.quantities)}."
        if self.intraday:
            yield f"Reports marked intraday: {self.intraday:,}. Check that they are the closing positions."
        if self.unread:
            yield f"Not read: {', '.join(sorted(self.unread)[:50])}."
        if others := [
            f"{count:,} {name}" for name, count in self.messages.most_common(50) if name != "PosRpt"
        ]:
            yield f"Left out, as they are no position reports: {', '.join(others)}."


def _children(element: "Element", name: str) -> list["Element"]:
    return [child for child in element if local_name(child) == name]


def _holder(report: "Element") -> tuple[str, str]:
    """The member is the executing firm. A clearing firm that is named alone holds the position itself."""
    parties: dict[str | None, Element] = {}
    for party in _children(report, "Pty"):
        role = party.get("R")
        if parties.setdefault(role, party).get("ID") != party.get("ID") and role in (
            _EXECUTING_FIRM,
            _CLEARING_FIRM,
            _POSITION_ACCOUNT,
        ):
            raise ValueError(f"names two parties in the role {role}")
    member = parties.get(_EXECUTING_FIRM, parties.get(_CLEARING_FIRM))
    if member is None:
        raise ValueError(
            f"names no executing firm (Pty R={_EXECUTING_FIRM}) and no clearing firm (R={_CLEARING_FIRM})"
        )
    accounts = [sub.get("ID") for sub in _children(member, "Sub") if sub.get("Typ") == _ACCOUNT_TYPE]
    accounts += [parties[_POSITION_ACCOUNT].get("ID")] if _POSITION_ACCOUNT in parties else []
    return member.get("ID", ""), next(filter(None, [*accounts, report.get("Acct")]), "")


def _read(data: bytes) -> Records:
    walk = _Walk()
    records = Records.of(_NAMES, walk.reports(data))
    for request, answer in walk.answers.items() if len(walk.faults) < MOST_FAULTS else ():
        place = f"the reports for request {request[:40]}" if request else "the reports"
        walk.faults += [Fault(place, cause) for cause in answer.causes()]
    if walk.faults:
        raise InvalidInput(walk.faults)
    if not len(records.numbers):
        raise InvalidInput.at("file", "is FIXML, but has no position report (PosRpt)")
    # What no report states is absent, and can be set.
    stated = {
        n: each for n, each in records.columns.items() if n not in ("account", "version") or each[0] != [""]
    }
    return Records(records.numbers, stated, list(walk.notes))


FORMAT = Format(
    "FIXML position reports",
    lambda data: has_element(data, "FIXML"),
    _read,
    LAYOUT,
    place="report",
    takes_layouts=True,
)
