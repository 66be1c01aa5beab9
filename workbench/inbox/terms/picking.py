"""Picks the one amount, ratio and exchange rate that a message means, or leaves a blank and says why."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import Any

from workbench import limits
from workbench.inbox.announcement import (
    CASH_CODES,
    Announcement,
    Option,
    Proceeds,
    Proportion,
    Quote,
    Security,
)
from workbench.inbox.terms.unused import Fact, facts_of, facts_of_option, in_one_sentence
from workbench.rules.basics.currency import PENCE, fixed_rate, major
from workbench.rules.basics.numbers import plain, shown

# An event or a case's terms as JSON, in which whatever is unknown is absent.
Fields = dict[str, Any]

INVERTED_RATE_PLACES = 12


def exactly(value: Fraction, like: Decimal = Decimal(0)) -> Decimal | None:
    """With at least the places of `like`, or None if no decimal within the limits equals the value."""
    number = shown(value, max(-int(like.as_tuple().exponent), 0), limits.DIGITS)
    return number if number == value and abs(value) < 10**limits.DIGITS else None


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
    currency: str | None = None  # the share's, and so that of amounts that name none
    code_of: Callable[[Security], str | None] = lambda security: None  # of a listed share
    partner: Announcement | None = None  # the other half of an event that comes as rights and their use
    share: str | None = None  # as `code_of` gives it
    product_currencies: tuple[str, ...] = ()  # if they are not all the share's
    remarks: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # the remarks that the case has to wait for
    _used: dict[object, object] = field(default_factory=dict)

    def remark(self, text: str, doubt: bool = False) -> None:
        text = text[: limits.TEXT_CHARACTERS]
        if text not in self.remarks:
            self.remarks.append(text)
            self.doubts += [text] * doubt

    def use(self, *parts: object) -> None:
        """Marks parts of the announcement, or its fields by name, as in the terms or in a remark."""
        self._used |= {part if isinstance(part, str) else id(part): part for part in parts}

    def pass_over(self, *options: Option) -> None:
        """For what the rules leave aside, such as the shares that holders may take for a dividend."""
        self.use(*(fact.source for option in options for fact in facts_of_option(option)))

    def remark_on_the_unused(self, *messages: Announcement) -> None:
        def is_used(fact: Fact) -> bool:
            return (fact.source if isinstance(fact.source, str) else id(fact.source)) in self._used

        facts = [fact for message in messages for fact in facts_of(message)]
        told = {fact.text for fact in facts if is_used(fact)}  # options often repeat each other
        if unused := [fact for fact in facts if fact.text not in told]:
            sentence = in_one_sentence("In the message, but not in the terms", [f.text for f in unused])
            self.remark(sentence, doubt=any(fact.weighty for fact in unused))

    @property
    def halves(self) -> list[Announcement]:
        return [self.announcement, *filter(None, [self.partner])]

    @property
    def distribution(self) -> Announcement | None:
        return next((message for message in self.halves if message.code == "RHDI"), None)

    @property
    def exercise(self) -> Announcement | None:
        return next((message for message in self.halves if message.code != "RHDI"), None)

    def is_the_share(self, security: Security) -> bool:
        """Whether it is the share that the event is on, for all that the message says."""
        code = self.code_of(security)
        if code and (self.share or self.announcement.code == "EXRI"):
            return self.share in (None, code)
        on_the_share = self.distribution or self.announcement
        return (
            security.may_be(on_the_share.security) if on_the_share.code != "EXRI" else security == Security()
        )

    def is_named_share(self, security: Security) -> bool:
        return security != Security() and self.is_the_share(security)

    def expect_the_share(self, proceeds: Proceeds, lead: str, otherwise: str) -> None:
        """New shares often come on a temporary line, which only its indicator tells from another security."""
        self.use(proceeds)
        if self.is_the_share(proceeds.security):
            return
        if proceeds.temporary:
            self.remark(f"{lead} {proceeds.security.label}, a temporary line that was taken as this share.")
        else:
            self.remark(
                f"{lead} {proceeds.security.label}, which is not this share. {otherwise}, "
                "unless that is only a temporary line of it.",
                doubt=True,
            )

    def _is_own(self, currency: str | None) -> bool:
        """Whether the products have it: those in the share's currency, if there are any."""
        own = [each for each in self._products if each == self.currency] or self._products
        return bool(currency) and any(fixed_rate(currency or "", each) for each in own)

    @property
    def _products(self) -> list[str]:
        return list(self.product_currencies or filter(None, [self.currency]))

    def cash_option(self) -> Option | None:
        """Where holders can choose, the cash counts (1.27.9), and in the product's currency if offered."""
        options = self.announcement.options
        cash = [option for option in options if option.code == "CASH"] or [
            option for option in options if option.pays_cash or _payments(option)
        ]
        own = [o for o in cash if any(self._is_own(quote.currency) for quote in _payments(o))]
        candidates = [option for option in own or cash if option.default] or own or cash
        if len({_payments(option) for option in candidates}) > 1:
            self.pass_over(*candidates)
            self.remark(f"Several cash options differ, and none is the default: {_offers(candidates)}.")
            return None
        if candidates and not _payments(candidates[0]) and any(map(_payments, options)):
            self.remark(
                f"The cash option {candidates[0].number} has no rate yet. "
                f"Other options were not taken in its place: {_offers(options)}."
            )
        chosen = next(iter(candidates), None)
        paid_in = {quote.currency for quote in _payments(chosen)} if chosen else set()
        # The same payment in another currency is no further term. Another amount in the same one is.
        self.pass_over(
            *(o for o in cash if o is not chosen and not paid_in & {quote.currency for quote in _payments(o)})
        )
        return chosen

    def payment(self, option: Option | None) -> Quote | None:
        """What one share is paid, before tax."""
        if option and option.net and not _payments(option):
            self.use(*option.net)
            self.remark(f"Only a net rate is given ({listed(option.net)}). Contracts need the gross amount.")
        return self.amount(_payments(option), option) if option else None

    def amount(self, quotes: Sequence[Quote], option: Option) -> Quote | None:
        self.use(*quotes)
        money = [quote for quote in quotes if quote.basis is None]
        if quotes and not money:
            self.remark(f"The message gives {listed(quotes)}, which is not an amount per share.")
        if not money:
            return None
        taken = self._in_one_currency(money, option)
        if others := [quote for quote in quotes if quote not in taken]:
            self.remark(
                f"The message also gives {listed(others)}. That was not taken as a further payment.",
                doubt=self.announcement.code not in CASH_CODES or any(quote.basis for quote in others),
            )
        # A firm figure takes the place of an indicative one for the same part, and for no other.
        firm = {quote.part for quote in taken if not quote.indicative}
        taken = [quote for quote in taken if not (quote.indicative and quote.part in firm)]
        total = self._total(taken)
        if total and total.indicative:
            parts = [quote for quote in taken if quote.indicative and quote.part]
            which = f", in its part {listed(parts)}" if parts and len(taken) > 1 else ""
            self.remark(f"The amount of {total} is only indicative{which}.")
        if total and len(set(taken)) < len(taken):
            self.remark(f"Several movements give {listed(taken)}. It was taken as one payment.", doubt=True)
        if total and option.gross_unknown and all(quote.part for quote in taken):
            self.remark(f"Only parts of the rate are known, so {total} may not be all of it.", doubt=True)
        return total

    def _in_one_currency(self, quotes: list[Quote], option: Option) -> list[Quote]:
        """The amounts in the product's currency, else in the option's, if they leave out no part."""
        for kept in (
            [quote for quote in quotes if self._is_own(quote.currency)],
            [quote for quote in quotes if quote.currency == option.currency],
        ):
            parts = {quote.part for quote in kept}
            if None in parts or (kept and parts >= {quote.part for quote in quotes} - {None}):
                return kept
        return quotes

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
        counted = [quote for quote in quotes if whole is None or quote.part is None]
        return Quote(value=total, currency=currency, indicative=any(quote.indicative for quote in counted))

    def money(self, name: str, quote: Quote | None) -> Fields:
        """An event's amount under `name`, with its currency and exchange rate where it needs them."""
        if quote is None:
            return {}
        currency = None if quote.currency == self.currency else quote.currency
        rate = self._exchange_rate(quote.currency) if quote.currency else None
        return without_blanks(**{name: quote.value}, currency=currency, fx_rate=rate)

    def _exchange_rate(self, source: str) -> Decimal | None:
        """Units of the product's currency for one of `source`. Rates are quoted in pounds, never pence."""
        rates = [rate for option in self.announcement.options for rate in option.exchange_rates]
        foreign = [each for each in self._products if fixed_rate(source, each) is None]
        if not foreign:  # a rate can then only be for the holder's own account
            self.use(*rates)
            return None
        # An event holds one rate, and the rules take it to lead to this currency.
        target = next(each for each in (self.currency, PENCE, *foreign) if each in foreign)
        is_clear = target == self.currency or len(set(map(major, foreign))) == 1
        for given in rates if is_clear else ():
            for first, second, power in ((given.unit, given.quoted, 1), (given.quoted, given.unit, -1)):
                into, out_of = fixed_rate(source, first), fixed_rate(second, target)
                if into and out_of and given.rate > 0:
                    self.use(given)
                    rate = into * Fraction(given.rate) ** power * out_of
                    if (exact := exactly(rate)) is not None:
                        return exact
                    self.remark(
                        f"The message quotes 1 {given.unit} = {plain(given.rate)} {given.quoted}. "
                        f"The exchange rate is its inverse, rounded to {INVERTED_RATE_PLACES} places."
                    )
                    return shown(rate, most=INVERTED_RATE_PLACES)
        self.remark(
            f"The amount is in {source}, and the message gives no exchange rate to {major(target)}. "
            "The stored rate of the cum day applies, unless you enter the issuer's."
        )
        return None

    def one_ratio(self, ratios: Sequence[Proportion | None]) -> Proportion | None:
        given = [ratio for ratio in ratios if ratio]
        self.use(*given)
        if len({ratio.value for ratio in given}) > 1:
            self.remark(f"The message gives ratios that differ: {listed(given)}.")
            return None
        return next(iter(given), None)


def _payments(option: Option) -> tuple[Quote, ...]:
    return option.gross or option.price_received


def _offers(options: Sequence[Option]) -> str:
    return "; ".join(f"{listed(_payments(o))} in option {o.number}" for o in options if _payments(o))
