"""What a message says, in one form for ISO 15022 and ISO 20022. Nothing here is interpreted yet."""

from datetime import date
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from typing import Any

from workbench.rules.basics.model import Figure, Frozen, read_isin
from workbench.rules.basics.numbers import plain

PRELIMINARY = "The sender has not confirmed these terms yet."
ADVICE_CANCELLED = "Kept: it cancels the advice of a payment. The event stands."
OPTION_IS_OFF = "Option {} is cancelled or inactive, and was not read."
MOST_OPTIONS = 100  # in a message, and movements in an option

NO_ACTION = ("NOAC", "LAPS", "CONN", "CONY", "ABST")  # codes of options
DIVIDEND_CODES = ("DVCA", "DVOP", "DRIP")
CASH_CODES = (*DIVIDEND_CODES, "CAPD")
# What the rights of an RHDI can lead to, as a second event that is announced on them.
USES_OF_RIGHTS = (*DIVIDEND_CODES, "EXRI", "BONU", "DVSE", "DVSC", "SPLF", "SOFF")

_EVENT_NAMES = {
    "BONU": "bonus issue",
    "CAPD": "capital distribution",
    "CHAN": "change",
    "DECR": "capital reduction",
    "DLST": "delisting",
    "DRIP": "dividend reinvestment",
    "DVCA": "cash dividend",
    "DVOP": "dividend option",
    "DVSE": "stock dividend",
    "EXOF": "exchange offer",
    "EXRI": "exercise of rights",
    "MRGR": "merger",
    "RHDI": "distribution of rights",
    "RHTS": "rights issue",
    "SOFF": "spin-off",
    "SPLF": "split",
    "SPLR": "reverse split",
    "TEND": "tender offer",
}


class Function(StrEnum):
    NEW = "new"
    REPLACEMENT = "replacement"
    REMINDER = "reminder"
    WITHDRAWAL = "withdrawal"  # the issuer calls the event off
    CANCELLATION = "cancellation"  # the sender takes its announcement back


class Quote(Frozen):
    """A rate or a price. Only one with no `basis` is an amount of money for `per` shares."""

    value: Figure
    currency: str | None = None
    per: Figure = Decimal(1)
    basis: str | None = None  # such as "percent"
    part: str | None = None  # the code of a part of the whole, such as TXFR for the tax-free one
    indicative: bool = False

    def __str__(self) -> str:
        words = [self.currency, plain(self.value), self.basis, self.part and f"({self.part})"]
        return " ".join(filter(None, words)) + (f" for {plain(self.per)} shares" if self.per != 1 else "")


class Proportion(Frozen):
    """`new` for every `old`: both standards put what is received first."""

    new: Figure
    old: Figure

    @classmethod
    def of(cls, new: Decimal, old: Decimal) -> "Proportion | None":
        """Some senders write zeros for a ratio that is not fixed yet."""
        return cls(new=new, old=old) if new > 0 and old > 0 else None

    @property
    def value(self) -> Fraction:
        return Fraction(self.new) / Fraction(self.old)

    def __str__(self) -> str:
        return f"{plain(self.new)} for {plain(self.old)}"


class ExchangeRate(Frozen):
    """One `unit` costs `rate` of `quoted`."""

    unit: str
    quoted: str
    rate: Figure


class Security(Frozen):
    isin: str | None = None
    other_id: str | None = None
    name: str | None = None
    code: str | None = None  # of the underlying, where a workbench sent the message

    @classmethod
    def of(
        cls, isin: str | None, other_id: str | None, name: str | None, code: str | None = None
    ) -> "Security":
        """An ISIN that fails its check is kept as text, so that it can never find a share."""
        try:
            return cls(isin=isin and read_isin(isin), other_id=other_id, name=name, code=code)
        except ValueError:
            return cls(other_id=f"{isin} (not a valid ISIN)", name=name)

    @property
    def reference(self) -> str | None:
        return self.code or self.isin

    @property
    def label(self) -> str:
        return self.isin or self.code or self.other_id or self.name or "an unnamed security"

    def may_be(self, other: "Security | None") -> bool:
        """By the best identifier that both have. One that has none at all may be anything."""
        for name in ("isin", "other_id", "name") if other else ():
            ours, theirs = getattr(self, name), getattr(other, name)
            if ours and theirs:
                return bool(ours == theirs)
        return other is None or Security() in (self, other)

    def __str__(self) -> str:
        return self.name or self.isin or self.other_id or "an unnamed security"


class Proceeds(Frozen):
    """Securities that holders receive."""

    security: Security = Security()
    additional: Proportion | None = None  # ADEX: on top of the old ones, which stay
    new_for_old: Proportion | None = None  # NEWO: in place of the old ones
    for_subscribed: Proportion | None = None  # ADSR: an extra for those who subscribe
    price: Quote | None = None
    temporary: bool = False  # a line that stands in for the share for a while


class Option(Frozen):
    """One of the things that holders get or may choose."""

    number: str = "001"
    code: str | None = None  # CASH, SECU, CASE (both), EXER, NOAC and so on
    default: bool = False
    currency: str | None = None
    pays_cash: bool = False
    gross: tuple[Quote, ...] = ()
    gross_unknown: bool = False  # a gross rate is given as not yet known
    net: tuple[Quote, ...] = ()
    price_received: tuple[Quote, ...] = ()
    price_paid: tuple[Quote, ...] = ()
    exchange_rates: tuple[ExchangeRate, ...] = ()
    proceeds: tuple[Proceeds, ...] = ()
    debits: tuple[Security, ...] = ()  # what holders give up
    deadline: date | None = None


class Link(Frozen):
    """Another event that the message names."""

    reference: str  # the sender's own, or the official one
    position: str | None = None  # this event comes after it (AFTE), before it (BEFO) or with it


class Announcement(Frozen):
    standard: str  # MT564, or a name such as seev.031.001.16
    function: Function
    sender: str | None = None
    message_id: str | None = None
    other_ids: tuple[str, ...] = ()  # by which a later message may name it, such as those of its pages
    previous_id: str | None = None
    page: int | None = None  # of a message that is split
    last_page: bool = False
    advice: bool = False  # it is about the advice of a payment to an account, not about the event
    sent_on: date | None = None
    sent_time: str | None = None
    sent_offset: int | None = None  # minutes ahead of UTC
    event_id: str  # the sender's own
    official_id: str | None = None  # the same for all senders
    links: tuple[Link, ...] = ()
    code: str
    following: str | None = None  # the code of the event that an RHDI's rights are for
    participation: str | None = None  # MAND, CHOS or VOLU
    security: Security
    ex_date: date | None = None
    effective_date: date | None = None
    announced_on: date | None = None
    record_date: date | None = None
    payment_date: date | None = None
    dividend_type: str | None = None
    change_type: str | None = None
    partial_offer: bool = False
    lapsed: bool = False
    lapses_on: date | None = None
    new_name: str | None = None
    rights: Proceeds | None = None  # the intermediate security of a rights issue
    options: tuple[Option, ...] = ()
    narrative: str = ""
    stated_terms: dict[str, Any] | None = None  # from the supplement of a workbench's own message
    stated_currency: str | None = None  # of the products that those terms were made for
    remarks: tuple[str, ...] = ()
    unread: tuple[str, ...] = ()  # fields that may bear on the terms and have no place above
    conflicts: tuple[str, ...] = ()  # terms on which its pages differ

    @property
    def title(self) -> str:
        event = f"{_EVENT_NAMES.get(self.code, 'event')} ({self.code[:20]})"
        function = "" if self.function is Function.NEW else f", {self.function}"
        return f"{str(self.security)[:140]}: {event}{', payment advice' * self.advice}{function}"

    @property
    def is_abridged(self) -> bool:
        """Whether a term that is absent may just have been left out."""
        return self.function is Function.REMINDER or self.advice or self.lapsed

    @property
    def calls_off(self) -> bool:
        return self.function in (Function.WITHDRAWAL, Function.CANCELLATION)

    @property
    def day(self) -> date | None:
        return self.ex_date or self.effective_date

    @property
    def ids(self) -> set[str]:
        return {*filter(None, [self.message_id]), *self.other_ids}

    @property
    def is_choice_on_a_dividend(self) -> bool:
        """Holders may take shares for a dividend, which may also be announced by itself."""
        return (self.following if self.code == "RHDI" else self.code) in ("DRIP", "DVOP")

    def link_to(self, other: "Announcement") -> Link | None:
        return next((k for k in self.links if k.reference in (other.event_id, other.official_id)), None)

    @property
    def proceeds(self) -> list[Proceeds]:
        return [proceeds for option in self.options for proceeds in option.proceeds]
