"""Picks the one amount, ratio and exchange rate that a message means, or leaves a blank and says why."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import Any

from workbench import limits
from workbench.inbox.announcement import Announcement, Option, Proportion, Quote, Security
from workbench.rules.currency import PENCE, POUNDS, fixed_rate
from workbench.rules.numbers import plain, shown

# An event or a case's terms as JSON, in which whatever is unknown is absent.
Fields = dict[str, Any]

INVERTED_RATE_PLACES = 12


def exactly(value: Fraction, like: Decimal = Decimal(0)) -> Decimal | None:
    """With at least the places of `like`, or None if no decimal within the limits equals the value."""
    number = shown(value, max(-int(like.as_tuple().exponent), 0), limits.DIGITS)
    return number if number == value else None


def without_blanks(**fields: object) -> Fields:
    return {
        name: plain(value) if isinstance(value, Decimal) else value
        for name, value in fields.items()
        if value is not None
    }


def listed(things: Sequence[object]) -> str:
    return ", ".join(map(str, things))


@dataclass
class Reading:
    """One announcement on its way to a case's terms. `remarks` gathers what an operator should check."""

    announcement: Announcement
    currency: str | None = None  # of the share's products, if they have just one
    code_of: Callable[[Security], str | None] = lambda security: None  # of a listed share
    partner: Announcement | None = None  # the other half of a rights issue that comes as two events
    remarks: list[str] = field(default_factory=list)

    def remark(self, text: str) -> None:
        if text not in self.remarks:
            self.remarks.append(text)

    def _is_own(self, currency: str | None) -> bool:
        return bool(currency and self.currency and fixed_rate(currency, self.currency))

    def cash_option(self) -> Option | None:
        """Where holders can choose, the cash counts (1.27.9), and in the product's currency if offered."""
        options = self.announcement.options
        cash = [option for option in options if option.code == "CASH"] or [
            option for option in options if option.pays_cash or _payments(option)
        ]
        own = [o for o in cash if any(self._is_own(quote.currency) for quote in _payments(o))]
        candidates = [option for option in own or cash if option.default] or own or cash
        if len({_payments(option) for option in candidates}) > 1:
            self.remark(f"Several cash options differ, and none is the default: {_offers(candidates)}.")
            return None
        if candidates and not _payments(candidates[0]) and any(map(_payments, options)):
            self.remark(
                f"The cash option {candidates[0].number} has no rate yet. "
                f"Other options were not taken in its place: {_offers(options)}."
            )
        return next(iter(candidates), None)

    def payment(self, option: Option | None) -> Quote | None:
        """What one share is paid, before tax."""
        if option and option.net and not _payments(option):
            self.remark(f"Only a net rate is given ({listed(option.net)}). Contracts need the gross amount.")
        return self.amount(_payments(option), option) if option else None

    def amount(self, quotes: Sequence[Quote], option: Option) -> Quote | None:
        money = [quote for quote in quotes if quote.basis is None]
        if quotes and not money:
            self.remark(f"The message gives {listed(quotes)}, which is not an amount per share.")
        money = (
            [quote for quote in money if self._is_own(quote.currency)]
            or [quote for quote in money if quote.currency == option.currency]
            or money
        )
        money = [quote for quote in money if not quote.indicative] or money
        if not money:
            return None
        total = self._total(money)
        if total and total.indicative:
            self.remark(f"The amount of {total} is only indicative.")
        return total

    def _total(self, quotes: list[Quote]) -> Quote | None:
        """The amount for one share: the whole where it is given, else the sum of its parts."""
        currency = quotes[0].currency
        by_part: dict[str | None, Fraction] = {}
        for quote in quotes:
            rate = fixed_rate(quote.currency or "", currency or "")
            value = Fraction(quote.value) * rate / Fraction(quote.per) if rate and quote.per > 0 else None
            if value is None or by_part.setdefault(quote.part, value) != value:
                self.remark(f"The message gives no single amount per share: {listed(quotes)}.")
                return None
        whole = by_part.pop(None, None)
        parts = sum(by_part.values(), Fraction(0))
        if whole is not None and by_part and parts != whole:
            self.remark(f"The parts do not add up to the whole, which was taken: {listed(quotes)}.")
        elif whole is None and len(by_part) > 1:
            self.remark(f"The amount is the sum of its parts: {listed(quotes)}.")
        total = exactly(parts if whole is None else whole, like=quotes[0].value)
        if total is None:
            self.remark(f"The message gives {listed(quotes)}, which has no exact amount for one share.")
            return None
        return Quote(value=total, currency=currency, indicative=any(quote.indicative for quote in quotes))

    def money(self, name: str, quote: Quote | None) -> Fields:
        """An event's amount under `name`, with its currency and exchange rate where it needs them."""
        if quote is None:
            return {}
        currency = None if quote.currency == self.currency else quote.currency
        rate = self._exchange_rate(currency) if currency and not self._is_own(currency) else None
        return without_blanks(**{name: quote.value}, currency=currency, fx_rate=rate)

    def _exchange_rate(self, source: str) -> Decimal | None:
        """Units of the product's currency for one of `source`. Rates are quoted in pounds, never pence."""
        if self.currency is None:
            return None
        for given in (rate for option in self.announcement.options for rate in option.exchange_rates):
            for first, second, power in ((given.unit, given.quoted, 1), (given.quoted, given.unit, -1)):
                into, out_of = fixed_rate(source, first), fixed_rate(second, self.currency)
                if into and out_of and given.rate > 0:
                    rate = into * Fraction(given.rate) ** power * out_of
                    if (exact := exactly(rate)) is not None:
                        return exact
                    self.remark(
                        f"The message quotes 1 {given.unit} = {plain(given.rate)} {given.quoted}. "
                        f"The exchange rate is its inverse, rounded to {INVERTED_RATE_PLACES} places."
                    )
                    return shown(rate, most=INVERTED_RATE_PLACES)
        target = POUNDS if self.currency == PENCE else self.currency
        self.remark(f"The amount is in {source}, and the message gives no exchange rate to {target}.")
        return None

    def one_ratio(self, ratios: Sequence[Proportion | None]) -> Proportion | None:
        given = [ratio for ratio in ratios if ratio]
        if len({ratio.value for ratio in given}) > 1:
            self.remark(f"The message gives ratios that differ: {listed(given)}.")
            return None
        return next(iter(given), None)


def _payments(option: Option) -> tuple[Quote, ...]:
    return option.gross or option.price_received


def _offers(options: Sequence[Option]) -> str:
    return "; ".join(f"{listed(_payments(o))} in option {o.number}" for o in options if _payments(o))
