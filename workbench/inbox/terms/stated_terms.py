"""The terms of a message from a workbench, whose supplement gives the whole case."""

from workbench.inbox.filing.merging import merge
from workbench.inbox.terms.mapping import terms_of
from workbench.inbox.terms.picking import Fields, Reading, listed
from workbench.rules.events import KINDS
from workbench.rules.events.base import EventWithAmounts

_IN_THE_PRODUCTS_CURRENCY = ("close", "valuation")


def stated_terms(reading: Reading, stated: Fields) -> Fields:
    """Where the two differ the standard's elements count, since every other reader goes by them."""
    message = reading.announcement
    terms = {name: value for name, value in stated.items() if name != "underlying"}
    standard = terms_of(Reading(message, message.stated_currency))
    kinds = {event["kind"] for event in terms["events"]}
    standard["events"] = [event for event in standard["events"] if event["kind"] in kinds]
    merged = merge(terms, standard, None, message.stated_currency, restates=False)
    if standard["events"] and any(change.contested for change in merged.changes):
        reading.remark(f"The message's own elements overrule its supplement: {listed(merged.changes)}.")
        terms = merged.terms
    if message.stated_currency in (None, reading.currency, terms.get("currency")):
        return terms
    kept = {name: value for name, value in terms.items() if name not in _IN_THE_PRODUCTS_CURRENCY}
    if reading.currency:
        reading.remark(
            f"The sender has the share in {message.stated_currency} and we in {reading.currency}. "
            "Its close, valuation and exchange rates were not taken."
        )
    return kept | {"events": [_with_currency(event, message.stated_currency) for event in terms["events"]]}


def _with_currency(event: Fields, currency: str | None) -> Fields:
    if not issubclass(KINDS[event["kind"]], EventWithAmounts):
        return event
    own = [event, *event.get("extras", ())]
    event, *extras = (
        {"currency": currency} | {k: v for k, v in each.items() if k != "fx_rate"} for each in own
    )
    return event | ({"extras": extras} if extras else {})
