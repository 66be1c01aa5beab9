"""Reads ISO 20022 notifications, payment advices and their cancellations, in any envelope or none."""

import re
from decimal import Decimal
from typing import Any

from workbench.errors import Fault, InvalidInput
from workbench.inbox.announcement import (
    OPTION_IS_OFF,
    PRELIMINARY,
    Announcement,
    ExchangeRate,
    Function,
    Link,
    Option,
    Proceeds,
    Proportion,
    Quote,
    Security,
)
from workbench.inbox.formats.common import each_once, few, sent_time
from workbench.inbox.formats.harmless import SEEV_ELEMENTS
from workbench.inbox.formats.safe_xml import Element, read_xml
from workbench.inbox.formats.xml_nodes import Node, name_of, xml_day, xml_decimal
from workbench.notices.iso20022.supplement import CODE_SCHEME, SUPPLEMENT, read_supplement
from workbench.rules.basics.model import read_currency

VERSIONS = range(8, 17)  # of seev.031
FUNCTIONS = {
    "NEWM": Function.NEW,
    "REPL": Function.REPLACEMENT,
    "RMDR": Function.REMINDER,
    "WITH": Function.WITHDRAWAL,
    "PROC": Function.CANCELLATION,
}
_ADVICE, _ADVICE_CANCELLED = "CorpActnMvmntPrlimryAdvc", "CorpActnMvmntPrlimryAdvcCxlAdvc"
_BODIES = {
    "CorpActnNtfctn": "seev.031",
    "CorpActnCxlAdvc": "seev.039",
    _ADVICE: "seev.035",
    _ADVICE_CANCELLED: "seev.044",
}
_TIME = re.compile(
    r"T(?P<h>\d\d):(?P<m>\d\d)(:(?P<s>\d\d)(\.(?P<fraction>\d+))?)?"
    r"((\+|(?P<behind>-))(?P<zone_h>\d\d):?(?P<zone_m>\d\d)?)?",
    re.ASCII,
)


def read_seev(text: str) -> list[Announcement]:
    root = read_xml(text)
    announcements = []
    header = Node(None)
    for element in root.iter("{*}AppHdr", *(f"{{*}}{body}" for body in _BODIES)):
        if name_of(element) == "AppHdr":
            header = Node(element)
        else:
            announcements.append(_announcement(element, header))
            header = Node(None)
    if not announcements:
        other = re.search(r"\b[a-z]{4}\.\d{3}\.\d{3}\.\d\d\b", text)
        found = f"this is {other[0]}" if other else "the XML holds no CorpActnNtfctn or CorpActnCxlAdvc"
        raise InvalidInput.at("", f"{found}; the inbox reads seev.031, 035, 039 and 044")
    return announcements


def _announcement(element: Element, header: Node) -> Announcement:
    body = Node(element)
    named = re.search(r"seev\.\d{3}\.\d{3}\.\d\d", str(element.tag), re.ASCII)
    standard = named[0] if named else _BODIES[name_of(element)]
    details = body.first("CorpActnDtls")
    security = body.first("CorpActnGnlInf/UndrlygScty/FinInstrmId", "CorpActnGnlInf/FinInstrmId")
    if not security:
        raise body.fault("CorpActnGnlInf names no security in FinInstrmId")
    stated_terms, stated_currency = _stated_terms(body)
    offered = few(body.all("CorpActnOptnDtls", "CorpActnMvmntDtls"), "options in a message")
    off = [option for option in offered if option.text("OptnAvlbtySts/Cd") in ("CANC", "INTV")]
    own_id = body.text("NtfctnGnlInf/NtfctnId", "MvmntPrlimryAdvcGnlInf/MvmntPrlimryAdvcId")
    header_id = header.text("BizMsgIdr")
    announcement = Announcement(
        standard=standard,
        function=Function.CANCELLATION if name_of(element) == _ADVICE_CANCELLED else _function(body),
        sender=_sender(header),
        message_id=header_id or own_id,
        other_ids=(own_id,) if own_id and header_id else (),
        previous_id=body.text("PrvsNtfctnId/Id", "PrvsMvmntPrlimryAdvcId/Id", "MvmntPrlimryAdvcId/Id"),
        **_page(body.first("Pgntn")),
        advice=name_of(element) in (_ADVICE, _ADVICE_CANCELLED),
        **(header.first("CreDt").read(_sent) if header.first("CreDt") else {}),
        event_id=body.required("CorpActnGnlInf/CorpActnEvtId"),
        official_id=body.text("CorpActnGnlInf/OffclCorpActnEvtId"),
        links=tuple(
            Link(reference=link.required("EvtId"), position=link.text("LkgTp/Cd"))
            for link in body.all("EvtsLkg")
        ),
        code=body.required("CorpActnGnlInf/EvtTp/Cd", "CorpActnGnlInf/EvtTp/Prtry"),
        following=details.text("FllwngEvtTpInd/Cd", "IntrmdtSctiesDstrbtnTp/Cd"),  # renamed in version 16
        participation=body.text("CorpActnGnlInf/MndtryVlntryEvtTp/Cd"),
        security=_security(security),
        ex_date=details.day("DtDtls/ExDvddDt"),
        effective_date=details.day("DtDtls/FctvDt"),
        announced_on=details.day("DtDtls/AnncmntDt"),
        record_date=details.day("DtDtls/RcrdDt"),
        payment_date=details.day("DtDtls/PmtDt")
        or body.first("CorpActnOptnDtls/CshMvmntDtls", "CorpActnOptnDtls/SctiesMvmntDtls").day(
            "DtDtls/PmtDt"
        ),
        dividend_type=details.text("DvddTp/Cd"),
        change_type=details.first("ChngTp/Cd").content or None,
        partial_offer=_is_partial(body),
        lapsed=details.has("LAPS", "EvtStag/Cd"),
        lapses_on=details.day("DtDtls/LpsdDt"),
        new_name=details.text("AddtlInf/NewCpnyNm/AddtlInf", "AddtlInf/NewCpnyNm"),
        rights=_rights(body.first("IntrmdtScty")),
        options=tuple(_option(option) for option in offered if option not in off),
        narrative="\n".join(
            node.content for node in body.all("CxlAdvcGnlInf/CxlRsn", "AddtlTxt", ".//AddtlInf/*/AddtlInf")
        ),
        stated_terms=stated_terms,
        stated_currency=stated_currency,
        remarks=(*_remarks(body, standard), *(OPTION_IS_OFF.format(o.text("OptnNb")) for o in off)),
    )
    body.seen.update(option.element for option in off if option.element is not None)
    return announcement.model_copy(update={"unread": tuple(body.unread(SEEV_ELEMENTS))})


def _sent(text: str) -> dict[str, Any]:
    day = xml_day(text)
    if "T" not in text:
        return {"sent_on": day}
    time = _TIME.fullmatch(text[len("YYYY-MM-DD") :].replace("Z", "+00:00"))
    if not time:
        raise ValueError(f"expected a time such as 2026-12-18T09:30:00Z, found {text[:40]!r}")
    return {"sent_on": day} | sent_time(time)


def _page(pages: Node) -> dict[str, Any]:
    if not pages:
        return {}
    number, last = pages.required("PgNb"), pages.required("LastPgInd")
    if not re.fullmatch(r"\d{1,5}", number, re.ASCII) or last not in ("true", "1", "false", "0"):
        raise pages.fault("expected a page's number in PgNb, and true or false in LastPgInd")
    is_last = last in ("true", "1")
    return {} if is_last and int(number) <= 1 else {"page": int(number), "last_page": is_last}


def _function(body: Node) -> Function:
    cancellation = body.first("CxlAdvcGnlInf")
    types = ("NtfctnGnlInf/NtfctnTp", "MvmntPrlimryAdvcGnlInf/Tp")
    code = cancellation.required("CxlRsnCd") if cancellation else body.required(*types)
    if code not in FUNCTIONS:
        raise body.fault(f"expected one of {', '.join(FUNCTIONS)} as its function, found {code[:20]!r}")
    return FUNCTIONS[code]


def _sender(header: Node) -> str | None:
    bic = header.first("Fr//BICFI", "Fr//AnyBIC").content
    return bic[:8] or header.first("Fr//Nm", "Fr//Id").content or None  # as an MT564 gives it: no branch


def _remarks(body: Node, standard: str) -> tuple[str, ...]:
    remarks = []
    if standard.startswith("seev.031.") and int(standard[-2:]) not in VERSIONS:
        remarks.append(
            f"Versions {VERSIONS[0]} to {VERSIONS[-1]} of seev.031 are known, and this is {standard}. "
            "Check the terms against the original."
        )
    if body.text("NtfctnGnlInf/PrcgSts/Cd/EvtConfSts") == "UCON":
        remarks.append(PRELIMINARY)
    return tuple(remarks)


def _stated_terms(body: Node) -> tuple[dict[str, Any] | None, str | None]:
    assert body.element is not None
    supplement = next(body.element.iter(SUPPLEMENT), None)
    if supplement is None:
        return None, None
    body.seen.add(supplement)
    try:
        return read_supplement(supplement.text or "")
    except InvalidInput as error:
        raise InvalidInput(Fault(f"SplmtryData {f.place}".strip(), f.cause) for f in error.faults) from None


def _security(node: Node) -> Security:
    other = node.first("OthrId")
    other_id = " ".join(filter(None, (other.text("Tp"), other.text("Id"))))
    code = other.text("Id") if other.text("Tp/Prtry") == CODE_SCHEME else None
    return Security.of(node.text("ISIN"), other_id or None, node.text("Desc"), code)


def _is_partial(body: Node) -> bool:
    sought = body.first("CorpActnDtls/RateAndAmtDtls/PctgSght/Rate")
    partial = body.has("PART", "CorpActnDtls/OfferTp/Cd", "CorpActnOptnDtls/OfferTp/Cd")
    return (bool(sought) and sought.read(xml_decimal) < 100) or partial


def _proportion(node: Node) -> Proportion | None:
    return Proportion.of(node.number("Qty1"), node.number("Qty2")) if node else None


def _rights(node: Node) -> Proceeds | None:
    if not node:
        return None
    ratio = _proportion(node.first("IntrmdtSctiesToUndrlygRatio"))
    return Proceeds(security=_security(node.first("SctyId")), additional=ratio)


def _quotes(places: list[Node], *paths: str) -> tuple[Quote, ...]:
    return each_once(map(_quote, place.all(*paths)) for place in places)


def _quote(node: Node) -> Quote | None:
    if not node.content:
        raise node.fault("holds no amount, rate or code")
    if code := node.text("NotSpcfdRate", "NotSpcfdPric"):
        return Quote(value=Decimal(0)) if code == "NILP" else None
    if percent := node.first("Rate", "PctgPric/PricVal", "RateTpAndRate/Rate"):
        return Quote(value=percent.read(xml_decimal), basis="percent")
    if points := node.first("IndxPts"):
        return Quote(value=points.read(xml_decimal), basis="index points")
    amount = node.first("*/PricVal", "Amt", "*/Amt")
    if amount.element is None:
        raise node.fault("holds no amount, rate or code")
    currency, value = amount.element.get("Ccy", ""), amount.read(xml_decimal)
    if value < 0 or not re.fullmatch("[A-Z]{2}[A-Za-z]", currency):
        raise amount.fault('expected an amount of 0 or more, with a currency such as Ccy="EUR"')
    price_type = node.text("*/AmtPricTp") or "ACTU"
    basis = None if price_type == "ACTU" else f"as price type {price_type}"
    per = node.first("*/FinInstrmQty/Unit")
    if node.first("AmtPricPerAmt") or (node.first("*/FinInstrmQty") and not per):
        basis = "for a nominal amount"
    return Quote(
        value=value,
        currency=read_currency(currency),
        per=per.read(xml_decimal) if per else Decimal(1),
        basis=basis,
        part=node.text("*/RateTp"),
        indicative=node.text("*/RateSts") == "INDI",
    )


def _option(option: Node) -> Option:
    cash = few(option.all("CshMvmntDtls"), "movements in an option")
    moves = few(option.all("SctiesMvmntDtls"), "movements in an option")
    paying = [option, *moves, *(move for move in cash if move.text("CdtDbtInd") != "DBIT")]
    gross = ("RateAndAmtDtls/GrssDstrbtnRate", "RateAndAmtDtls/GrssDvddRate")  # renamed in version 15
    return Option(
        number=option.text("OptnNb") or "001",
        code=option.text("OptnTp"),
        default=option.text("DfltPrcgOrStgInstr/DfltOptnInd") in ("true", "1"),
        currency=option.text("CcyOptn"),
        pays_cash=any(move.text("CdtDbtInd") == "CRDT" for move in cash),
        gross=_quotes(paying, *gross),
        gross_unknown=any(place.has("UKWN", *gross) for place in paying),
        net=_quotes(paying, "RateAndAmtDtls/NetDstrbtnRate", "RateAndAmtDtls/NetDvddRate"),
        price_received=_quotes(paying, "PricDtls/GncCshPricRcvdPerPdct"),
        price_paid=_quotes([option, *moves, *cash], "PricDtls/GncCshPricPdPerPdct"),
        exchange_rates=tuple(
            ExchangeRate(
                unit=fx.required("UnitCcy"), quoted=fx.required("QtdCcy"), rate=fx.number("XchgRate")
            )
            for fx in option.all("RateAndAmtDtls/IssrDclrdXchgRate", "CshMvmntDtls/FXDtls")
        ),
        proceeds=_proceeds(moves),
        debits=tuple(
            _security(move.first("SctyDtls/FinInstrmId"))
            for move in moves
            if move.text("CdtDbtInd") == "DBIT"
        ),
        deadline=option.day("DtDtls/MktDdln", "DtDtls/XpryDt", "PrdDtls/ActnPrd/Prd/EndDt"),
    )


def _proceeds(moves: list[Node]) -> tuple[Proceeds, ...]:
    credited = [move for move in moves if move.text("CdtDbtInd") != "DBIT"]
    shared = moves if len(credited) == 1 else []  # some senders put the ratio on the debit

    def ratio(move: Node, name: str) -> Proportion | None:
        nodes = (part.first(f"RateDtls/{name}/QtyToQty") for part in (move, *shared))
        return next(filter(None, map(_proportion, nodes)), None)

    return tuple(
        Proceeds(
            security=_security(move.first("SctyDtls/FinInstrmId")),
            additional=ratio(move, "AddtlQtyForExstgScties"),
            new_for_old=ratio(move, "NewToOd"),
            for_subscribed=ratio(move, "AddtlQtyForSbcbdRsltntScties"),
            price=next(iter(_quotes([move], "PricDtls/IndctvOrMktPric/*")), None),
            temporary=move.text("TempFinInstrmInd/TempInd") in ("true", "1"),
        )
        for move in credited
    )
