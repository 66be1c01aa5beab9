"""The single terms in a case's JSON, complete or not: what each means, is called and looks like."""

import json
from collections.abc import Hashable
from datetime import date
from fractions import Fraction

from workbench.inbox.terms.picking import Fields
from workbench.rules.basics.currency import as_booked
from workbench.rules.basics.ex_dates import exchange_day_from
from workbench.rules.basics.numbers import read_number
from workbench.rules.events import KINDS
from workbench.rules.terms import Terms

# The fields that make one term: a ratio has two, which only ever change together.
Term = tuple[str, ...]

AMOUNTS = (
    "amount",
    "bidder_close",
    "cash",
    "declared",
    "dividend_disadvantage",
    "dividends_paid",
    "index_correction",
    "paid",
    "price",
    "share_price",
    "subscription_price",
)
_RATIOS = {
    ("shares_before", "shares_after"): "{} → {} shares",
    ("shares_held", "new_shares"): "{1} new for {0} held",
}
# An event on a day that the exchange is shut is the same under either date.
_DAYS = ("effective_date", "ex_date")


def naming_currency(terms: Fields, currency: str | None) -> Fields:
    """The terms, with `currency` on each amount that names none."""

    def named(part: Fields) -> Fields:
        extras = {"extras": [named(extra) for extra in part["extras"]]} if "extras" in part else {}
        return ({"currency": currency} if currency and part.keys() & set(AMOUNTS) else {}) | part | extras

    return terms | {"events": [named(event) for event in terms["events"]]}


def terms_in(*sides: Fields) -> list[Term]:
    """The currency is part of each amount, and the exchange rate follows the amounts."""
    names = sorted((name for side in sides for name in side if name != "currency"), key="fx_rate".__eq__)
    # A recovery has an ex-date of its own.
    pairs = [*_RATIOS, *([] if any("kind" in side for side in sides) else [_DAYS])]
    return list(dict.fromkeys(next((pair for pair in pairs if name in pair), (name,)) for name in names))


def _number(value: object) -> Fraction | None:
    try:
        return Fraction(read_number(value))
    except ValueError:
        return None


def meaning(term: Term, fields: Fields, currency: str | None) -> Hashable:
    """Equal for terms that say the same, and None for a blank."""
    values = [fields.get(name) for name in term]
    if all(value is None for value in values):
        return None
    if term == _DAYS:
        return values[0] or str(exchange_day_from(date.fromisoformat(str(values[1]))))
    numbers = [_number(value) for value in values]
    if term in _RATIOS and numbers[0] and numbers[1]:
        return numbers[1] / numbers[0]
    if term[0] in AMOUNTS and numbers[0] is not None:
        return as_booked(numbers[0], fields.get("currency") or currency or "")
    if term == ("fx_rate",):
        return numbers[0], fields.get("currency")
    if term == ("components",):
        ratio = ("shares_held", "new_shares")
        return frozenset(
            (part.get("underlying"), meaning(ratio, part, None)) for part in fields["components"]
        )
    if term == ("extras",):  # their reasons are free text
        return tuple(sorted(str(meaning(("amount",), part, currency)) for part in fields["extras"]))
    return json.dumps(values, sort_keys=True)


def shown_term(term: Term, fields: Fields, currency: str | None) -> str | None:
    values = [fields.get(name) for name in term]
    value = values[0]
    if all(value is None for value in values):
        return None
    if term == _DAYS:
        return f"{value} (ex-date {values[1]})" if value and values[1] else str(value or values[1])
    if term in _RATIOS:
        return _RATIOS[term].format(*(value or "?" for value in values))
    if term[0] in AMOUNTS:
        return f"{fields.get('currency') or currency or ''} {value}".strip()
    if term == ("kind",):
        return str(KINDS[fields["kind"]].label)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list | dict):
        parts = value if isinstance(value, list) else [value]
        words = ([shown_term(inner, part, currency) for inner in terms_in(part)] for part in parts)
        return "; ".join(", ".join(filter(None, part)) for part in words) or None
    return str(value)


def label_of(term: Term, fields: Fields, event: str | None) -> str:
    """As the case form calls it. `event` is the kind to name where a case has several."""
    known = (KINDS[fields["kind"]] if "kind" in fields else Terms).model_fields
    title = known[term[0]].title if term[0] in known else None
    label = "Ratio" if term in _RATIOS else "Event" if term == ("kind",) else title or term[0]
    return f"{label} ({str(KINDS[event].label).lower()})" if event and term != ("kind",) else label


def rows_of(terms: Fields, currency: str | None) -> dict[tuple[str, Term], tuple[str, str | None, Hashable]]:
    """Label, text and meaning of the day and of each event's terms, keyed to line up with another's."""
    parts = [("", {name: terms.get(name) for name in _DAYS})]
    several = len(terms["events"]) > 1
    parts += [(str(place), event) for place, event in enumerate(terms["events"]) if event]
    return {
        (place, term): (
            label_of(term, fields, fields.get("kind") if several else None),
            shown_term(term, fields, currency),
            meaning(term, fields, currency),
        )
        for place, fields in parts
        for term in terms_in(fields)
    }
