"""A notice as ISO 20022: seev.031.001.16, or seev.039.001.13 where it calls the event off."""

from collections.abc import Iterator, Sequence

from lxml import etree
from sqlmodel import Session

from workbench.catalogue.products import products_on_share
from workbench.catalogue.shares import current_key
from workbench.notices.iso20022.events import Tree, coded, dated, event_type, express, identified, issuers_day
from workbench.notices.iso20022.history import Announced, announced, earlier_notices
from workbench.notices.iso20022.supplement import NAMESPACE, SUPPLEMENT, write_supplement
from workbench.rules.basics.calendar import previous_exchange_day
from workbench.rules.events.base import Share
from workbench.store.tables.notices import Notice

_SCHEMAS = "urn:iso:std:iso:20022:tech:xsd:"
_ALL_ACCOUNTS = {"ForAllAccts": {"IdCd": "GENR"}}
_CONFIRMED = {"EvtCmpltnsSts": "COMP", "EvtConfSts": "CONF"}
_NARRATIVE_CHARACTERS = 8000


def messages_of(session: Session, notice: Notice) -> list[tuple[str, bytes]]:
    """File names and contents: the notice's message, then the cancellation of an event that it displaces."""
    earlier = earlier_notices(session, notice)
    share = current_key(session, notice.underlying or "")
    products = products_on_share(session, share, previous_exchange_day(notice.effective_date))
    currencies = tuple(sorted({product.currency for product in products}))
    messages = [(f"{notice.number}.xml", render_message(notice, earlier, currencies))]
    if displaced := render_displaced(notice, earlier):
        messages.append((f"{notice.number}-cancellation.xml", displaced))
    return messages


def render_message(notice: Notice, earlier: Sequence[Notice] = (), currencies: tuple[str, ...] = ()) -> bytes:
    """`earlier` are the notices on its event before it, and `currencies` those of the products."""
    event = announced(notice, earlier)
    if event.called_off:
        return _cancellation(event, notice.reason or notice.terms.get("reason") or "")
    return _notification(event, Share(notice.currency or "", product_currencies=currencies))


def render_displaced(notice: Notice, earlier: Sequence[Notice]) -> bytes | None:
    """The cancellation that goes with a notice whose event takes the place of one of another type."""
    event = announced(notice, earlier)
    if event.displaces is None:
        return None
    return _cancellation(
        event.displaces, f"Notice {notice.number} announces the event {event.reference} in its place."
    )


def _share(notice: Notice) -> Tree:
    return identified(notice.underlying or "", notice.isin, notice.company)


def _general(event: Announced) -> Tree:
    code, participation = event_type(event.terms)
    return {"CorpActnEvtId": event.reference, "EvtTp": coded(code), "MndtryVlntryEvtTp": coded(participation)}


def _notification(event: Announced, quoted: Share) -> bytes:
    notice, share = event.notice, _share(event.notice)
    elements = express(event.terms, share, quoted, notice.isins)
    former = event.displaces.reference if event.displaces else None
    narrative = [
        *_narrative(event),
        former and f"This takes the place of the event {former}, which is cancelled.",
    ]
    supplement = write_supplement(event.terms, notice.currency)
    body = {
        "NtfctnGnlInf": {
            "NtfctnId": notice.number,
            "NtfctnTp": "REPL" if event.replaces else "NEWM",
            "PrcgSts": {"Cd": _CONFIRMED},
        },
        "PrvsNtfctnId": {"Id": event.replaces},
        "EvtsLkg": former and {"EvtId": {"LkdCorpActnId": former}, "LkgTp": coded("INFO")},
        "CorpActnGnlInf": _general(event) | {"UndrlygScty": {"FinInstrmId": share}},
        "AcctDtls": _ALL_ACCOUNTS,
        "IntrmdtScty": elements.rights,
        "CorpActnDtls": elements.details,
        "CorpActnOptnDtls": elements.options,
        "AddtlInf": {"AddtlTxt": {"Lang": "en", "AddtlInf": narrative}},
        "SplmtryData": {"PlcAndNm": "Terms of the case", "Envlp": {SUPPLEMENT: supplement}},
    }
    return _document("seev.031.001.16", {"CorpActnNtfctn": body})


def _cancellation(event: Announced, reason: str) -> bytes:
    body = {
        # Only an issuer withdraws an event (WITH). A venue takes back what it announced.
        "CxlAdvcGnlInf": {"CxlRsnCd": "PROC", "CxlRsn": reason[:140], "PrcgSts": _CONFIRMED},
        "CorpActnGnlInf": _general(event) | {"FinInstrmId": _share(event.notice)},
        "AcctsDtls": _ALL_ACCOUNTS,
        "CorpActnDtls": {"DtDtls": {"ExDvddDt": dated(issuers_day(event.terms))}},
        "AddtlTxt": [*_narrative(event), reason and f"Cancelled: {reason}"],
    }
    return _document("seev.039.001.13", {"CorpActnCxlAdvc": body})


def _narrative(announced: Announced) -> Iterator[str]:
    """Every event in words, since the standard's elements can hold only one."""
    notice = announced.notice
    yield f"{notice.venue['name']}, notice {notice.number}: {notice.title}"[:_NARRATIVE_CHARACTERS]
    terms, currency = announced.terms, notice.currency or ""
    for event in terms.events:
        for sentence in (event.describe(currency), *event.remarks(currency)):
            yield " ".join(str(sentence).split())[:_NARRATIVE_CHARACTERS]
    if issuers_day(terms) != terms.day:
        yield f"The exchange is shut on {issuers_day(terms)}, so this takes effect on {terms.day}."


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
