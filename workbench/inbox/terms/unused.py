"""What a message says and its terms do not hold. The mapping marks each fact that it deals with."""

from collections.abc import Iterator
from dataclasses import dataclass

from workbench.inbox.announcement import Announcement, Option, Proceeds
from workbench.rules.basics.numbers import plain

MOST_NAMED = 12  # in one remark


@dataclass(frozen=True)
class Fact:
    source: object  # the part of the announcement, or the name of its field
    text: str
    weighty: bool = True  # holders get, pay or lose something by it


def facts_of(message: Announcement) -> Iterator[Fact]:
    for option in message.options:
        yield from facts_of_option(option)
    if message.rights and message.rights.additional:
        yield Fact(message.rights.additional, f"rights at {message.rights.additional}")
    if message.new_name:
        yield Fact("new_name", f"the new name {message.new_name}", weighty=False)
    if message.dividend_type in ("SPEC", "SPRE"):
        yield Fact("dividend_type", "that it is a special dividend", weighty=False)
    if message.partial_offer:
        yield Fact("partial_offer", "that the offer is for a part of the shares only")
    if message.lapsed:
        yield Fact("lapsed", "that the event has lapsed")
    if message.lapses_on:
        yield Fact("lapses_on", f"a lapse on {message.lapses_on}", weighty=False)
    if message.following:
        yield Fact("following", f"that a {message.following} event follows", weighty=False)


def facts_of_option(option: Option) -> Iterator[Fact]:
    for quote in (*option.gross, *option.price_received):
        yield Fact(quote, f"that holders receive {quote}", weighty=bool(quote.value))
    for quote in () if option.gross or option.price_received else option.net:
        yield Fact(quote, f"that holders receive {quote} net", weighty=bool(quote.value))
    for quote in option.price_paid:
        yield Fact(quote, f"that holders pay {quote}", weighty=bool(quote.value))
    for rate in option.exchange_rates:
        yield Fact(rate, f"the rate 1 {rate.unit} = {plain(rate.rate)} {rate.quoted}", weighty=False)
    for security in option.debits:
        yield Fact(security, f"that holders give up {security.label}")
    for proceeds in option.proceeds:
        yield from _facts_of_proceeds(proceeds)


def _facts_of_proceeds(proceeds: Proceeds) -> Iterator[Fact]:
    security = proceeds.security
    yield Fact(proceeds, f"that holders receive {security.label}", weighty=not proceeds.temporary)
    ratios = {
        "additional": proceeds.additional,
        "new for old": proceeds.new_for_old,
        "for those subscribed": proceeds.for_subscribed,
    }
    for name, ratio in ratios.items():
        if ratio:
            yield Fact(ratio, f"a ratio of {ratio} ({name}) in {security.label}")
    if proceeds.price:
        yield Fact(proceeds.price, f"a price of {proceeds.price} for {security.label}", weighty=False)


def in_one_sentence(opening: str, things: list[str]) -> str:
    things = list(dict.fromkeys(things))
    more = [f"and {len(things) - MOST_NAMED} more"] if len(things) > MOST_NAMED else []
    return f"{opening}: {'; '.join([*(text[:150] for text in things[:MOST_NAMED]), *more])}."
