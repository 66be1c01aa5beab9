"""A notice as ISO 20022: seev.031.001.16, or seev.039.001.13 where it calls the event off."""

from collections.abc import Iterator
from typing import Any

from lxml import etree

from workbench.errors import Refusal
from workbench.notices.iso20022_events import Expressed, Tree, coded, dated, express, identified
from workbench.notices.iso20022_supplement import NAMESPACE, SUPPLEMENT, write_supplement
from workbench.rules.events import KINDS
from workbench.rules.events.offers import Offer
from workbench.rules.model import parse
from workbench.rules.terms import Terms
from workbench.store.tables.notices import Kind, Notice

_SCHEMAS = "urn:iso:std:iso:20022:tech:xsd:"
_ALL_ACCOUNTS = {"ForAllAccts": {"IdCd": "GENR"}}
_CONFIRMED = {"EvtCmpltnsSts": "COMP", "EvtConfSts": "CONF"}
_NARRATIVE_CHARACTERS = 8000


def render_message(notice: Notice) -> bytes:
    fields = _event_terms(notice)
    if "events" not in fields or notice.underlying is None:
        raise Refusal(
            f"Notice {notice.number} is not about an event on one share, so it has no ISO 20022 form. "
            "Choose another format."
        )
    terms = parse(Terms, fields)
    share = identified(notice.underlying, notice.isin, notice.company)
    event = express(terms, share, notice.currency, notice.isins)
    if _calls_off(notice):
        return _document("seev.039.001.13", {"CorpActnCxlAdvc": _cancellation(notice, terms, event, share)})
    return _document("seev.031.001.16", {"CorpActnNtfctn": _notification(notice, terms, event, share)})


def _event_terms(notice: Notice) -> dict[str, Any]:
    """A reversing or correcting case has no event of its own. It speaks of its parent's."""
    terms = notice.parent_terms or notice.terms
    if "corrects" not in notice.terms or notice.kind == Kind.CANCELLATION:
        return terms
    offer = {"cash": notice.terms["cash"]}
    return terms | {
        "events": [e | offer if issubclass(KINDS[e["kind"]], Offer) else e for e in terms["events"]]
    }


def _calls_off(notice: Notice) -> bool:
    """Where a reversal or correction is itself withdrawn, the event stands as it was."""
    if notice.kind == Kind.CANCELLATION:
        return notice.parent_terms is None
    return "reverses" in notice.terms


def _general(notice: Notice, event: Expressed) -> Tree:
    return {
        "CorpActnEvtId": f"CASE{notice.parent_case_id or notice.case_id}",
        "EvtTp": coded(event.code),
        "MndtryVlntryEvtTp": coded(event.participation),
    }


def _notification(notice: Notice, terms: Terms, event: Expressed, share: Tree) -> Tree:
    # An event that was called off cannot be replaced, only announced anew.
    replaces = None if "reverses" in notice.terms else notice.replaces or notice.corrects
    supplement = write_supplement(terms, notice.currency)
    return {
        "NtfctnGnlInf": {
            "NtfctnId": notice.number,
            "NtfctnTp": "REPL" if replaces else "NEWM",
            "PrcgSts": {"Cd": _CONFIRMED},
        },
        "PrvsNtfctnId": {"Id": replaces},
        "CorpActnGnlInf": _general(notice, event) | {"UndrlygScty": {"FinInstrmId": share}},
        "AcctDtls": _ALL_ACCOUNTS,
        "CorpActnDtls": event.details,
        "CorpActnOptnDtls": event.option,
        "AddtlInf": {"AddtlTxt": {"Lang": "en", "AddtlInf": list(_narrative(notice, terms))}},
        "SplmtryData": {"PlcAndNm": "Terms of the case", "Envlp": {SUPPLEMENT: supplement}},
    }


def _cancellation(notice: Notice, terms: Terms, event: Expressed, share: Tree) -> Tree:
    reason = notice.reason or notice.terms.get("reason") or ""
    return {
        # Only an issuer withdraws an event (WITH). A venue takes back what it announced.
        "CxlAdvcGnlInf": {"CxlRsnCd": "PROC", "CxlRsn": reason[:140], "PrcgSts": _CONFIRMED},
        "CorpActnGnlInf": _general(notice, event) | {"FinInstrmId": share},
        "AcctsDtls": _ALL_ACCOUNTS,
        "CorpActnDtls": {"DtDtls": {"ExDvddDt": dated(terms.day)}},
        "AddtlTxt": [*_narrative(notice, terms), reason and f"Cancelled: {reason}"],
    }


def _narrative(notice: Notice, terms: Terms) -> Iterator[str]:
    """Every event in words, since the standard's elements can hold only one."""
    yield f"{notice.venue['name']}, notice {notice.number}: {notice.title}"[:_NARRATIVE_CHARACTERS]
    for event in terms.events:
        yield " ".join(str(event.describe(notice.currency or "")).split())[:_NARRATIVE_CHARACTERS]


def _document(schema: str, body: Tree) -> bytes:
    namespace = _SCHEMAS + schema

    def fill(parent: etree._Element, tree: Tree) -> None:
        """A list repeats its element, and an element with nothing in it is left out."""
        for name, content in tree.items():
            for item in content if isinstance(content, list) else [content]:
                foreign = name == SUPPLEMENT
                child = etree.SubElement(
                    parent,
                    name if foreign else f"{{{namespace}}}{name}",
                    nsmap={None: NAMESPACE} if foreign else None,  # type: ignore[dict-item]
                )
                if isinstance(item, dict):
                    fill(child, item)
                elif isinstance(item, tuple):
                    child.set("Ccy", item[0])
                    child.text = item[1]
                else:
                    child.text = item
                if not child.text and not len(child):
                    parent.remove(child)

    root = etree.Element(f"{{{namespace}}}Document", nsmap={None: namespace})  # type: ignore[dict-item]
    fill(root, body)
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)
