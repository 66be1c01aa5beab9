"""What a fact is called, in words that a notice can give in either language."""

from collections.abc import Sequence
from datetime import date

from workbench.rules.basics.phrases import Phrase, say
from workbench.store.facts import Kind, Value

_NAMED = 3
PLAIN_COLUMNS = {
    "close",
    "distribution_index",
    "rate",
    "price",
    "value",
}  # the fact's name says what they are
_ON_A_DAY: dict[str, Phrase] = {
    Kind.POSITIONS: say("Positions in {name} at the close of {day}"),
    Kind.CLOSE: say("Close of {name} on {day}"),
    Kind.INDEX: say("Distribution index of {name} on {day}"),
    Kind.CLOSED_DAY: say("Closed day of the cash market {name} on {day}"),
    Kind.FX: say("Exchange rate of {name} on {day}, for one euro"),
    Kind.PRICE: say("Settlement price of {name} on {day}"),
    Kind.RATE: say("Overnight rate for {name} on {day}"),
    Kind.ACCRUALS: say("Opening balances of {name} on {day}"),
    Kind.DIVIDEND: say("Declared dividend of {name} with ex-date {day}"),
    Kind.PAYMENT: say("Payment of the dividend of {name} with ex-date {day}"),
    Kind.TRADE: say("Trades in {name} on {day}"),
    Kind.SERIES: say("Terms of the series {name}"),
    Kind.PRODUCT: say("Terms of the product {name}"),
    Kind.SHARE: say("Currency of {name}"),
    Kind.SETTLER: say("Who settles for {name}"),
}


def fact_name(kind: str, name: str, day: date) -> Phrase:
    return _ON_A_DAY[kind].model_copy(update={"words": {"name": name}, "days": {"day": day}})


def name_of_many(kind: str, names: Sequence[str], days: Sequence[date]) -> str:
    """For staff, and so in English."""
    more = f" and {len(names) - _NAMED:,} more" if names[_NAMED:] else ""
    first, last = min(days), max(days)
    text = str(fact_name(kind, ", ".join(names[:_NAMED]) + more, first))
    return text if first == last else text.replace(f"on {first}", f"from {first} to {last}")


def value_text(kind: str, value: Value | None, columns: Sequence[str] = ()) -> str:
    """A fact's values in these columns, or in all. A lone figure goes without its column's name."""
    if value is None:
        return "none"
    if kind == Kind.POSITIONS:
        return f"{value['long']:,} long, {value['short']:,} short"
    shown = {name: value.get(name, "none") for name in columns or value}
    if len(shown) == 1 and (shown.keys() <= PLAIN_COLUMNS or kind == Kind.SHARE):
        return str(*shown.values())
    return ", ".join(f"{name.replace('_', ' ')} {_figure(each)}" for name, each in shown.items())


def _figure(value: object) -> str:
    return " + ".join(f"{w} {share}" for share, w in value.items()) if isinstance(value, dict) else str(value)
