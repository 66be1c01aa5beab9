"""Whether two events, or two amounts, are the same however they are written."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from workbench.errors import Refusal
from workbench.rules.basics.currency import Rates, major
from workbench.rules.events.base import Event, InCurrency, Share, Worth

E = TypeVar("E", bound=Event)


def is_same(one: E, other: E, share: Share, essence: Callable[[E, Worth], object] | None = None) -> bool:
    """In the currency stated, whatever the rate, or else once converted. `essence` is the part to compare."""
    part = essence or (lambda event, worth: event.essence(worth))
    for worth in (_as_stated, _converted):
        with suppress(Refusal):
            if part(one, worth(one, share)) == part(other, worth(other, share)):
                return True
    return False


def _as_stated(event: Event, share: Share) -> Worth:
    stating = event if isinstance(event, InCurrency) else InCurrency()
    currency = major(stating.currency or share.currency)
    return lambda amount: amount and (Rates().convert(stating.money(amount, share), currency), currency)


def _converted(event: Event, share: Share) -> Worth:
    stating = event if isinstance(event, InCurrency) else InCurrency()
    return lambda amount: stating.converted(amount, share, share.product_currency)
