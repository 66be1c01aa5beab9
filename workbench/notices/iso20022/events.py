"""A case's leading event in the elements of seev.031. Keys stand in the order that the schema asks for."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from workbench.errors import Refusal
from workbench.notices.iso20022.supplement import CODE_SCHEME
from workbench.rules.basics.currency import as_booked
from workbench.rules.basics.model import read_isin
from workbench.rules.basics.numbers import plain, shown
from workbench.rules.events.base import Event, InCurrency, Share
from workbench.rules.events.baskets import ComponentRemoval, SpinOff
from workbench.rules.events.board import ReferenceChange
from workbench.rules.events.capital import BonusIssue, RightsIssue, ShareCountChange
from workbench.rules.events.distributions import (
    CashDistribution,
    DividendShortfall,
    RegularDividend,
    ShareDistribution,
    SpecialDividend,
)
from workbench.rules.events.offers import Offer, Takeover, Withdrawal
from workbench.rules.terms import Terms

# Elements by name. A value is text, a tree, a list of either, or an amount as (currency, figure).
Tree = dict[str, Any]

# Any other kind is the venue's own measure, which goes out as OTHR.
CODES = {
    "regular_dividend": "DVCA",
    "special_dividend": "DVCA",
    "capital_repayment": "CAPD",
    "share_distribution": "SOFF",
    "split": "SPLF",
    "bonus_issue": "BONU",
    "consolidation": "SPLR",
    "rights_issue": "RHTS",
    "nominal_reduction": "DECR",
    "spin_off": "SOFF",
    "takeover": "TEND",
    "merger": "MRGR",
    "delisting": "DLST",
    "insolvency": "BRUP",
    "reference_change": "CHAN",
}
_PARTICIPATION = {"RHTS": "CHOS", "TEND": "VOLU", "EXOF": "VOLU"}
_DECLINED = {"RHTS": "LAPS", "TEND": "NOAC", "EXOF": "NOAC"}  # the default, for holders who do nothing
_DIVIDEND_TYPES = {"regular_dividend": "REGR", "special_dividend": "SPEC"}
_WITHOUT_EX_DATE = ("TEND", "EXOF", "MRGR", "DLST", "BRUP", "CHAN", "OTHR")
_UNKNOWN_DAY = {"DtCd": {"Cd": "UKWN"}}
_UNKNOWN_RATE = {"NotSpcfdRate": "UKWN"}


@dataclass(frozen=True)
class Expressed:
    details: Tree
    options: list[Tree]
    rights: Tree | None


def coded(code: str | None) -> Tree:
    return {"Cd": code}


def dated(day: date | None) -> Tree:
    return {"Dt": day and day.isoformat()}


def identified(code: str, isin: str | None = None, name: str | None = None) -> Tree:
    """A security by its ISIN and by the venue's code for it, which may itself be an ISIN."""
    with suppress(ValueError):
        isin = isin or read_isin(code)
    own = {"Id": code, "Tp": {"Prtry": CODE_SCHEME}} if code != isin and len(code) <= 35 else None
    return {"ISIN": isin, "OthrId": own, "Desc": (name or ("" if isin or own else code))[:140]}


def _figure(value: Decimal | Fraction, places: int, digits: int) -> str | None:
    """None if the element is too short for it: a figure is never rounded to fit."""
    number = shown(value, most=places)
    return plain(number) if number == value and len(number.as_tuple().digits) <= digits else None


def _leading(terms: Terms) -> Event:
    """The event that matters most to a contract. A regular dividend or a new name comes last."""
    if isinstance(terms.deciding_event, ComponentRemoval) and (spin_offs := terms.of_kind(SpinOff)):
        return spin_offs[0]
    return terms.deciding_event or min(
        terms.events,
        key=lambda event: (isinstance(event, RegularDividend), isinstance(event, ReferenceChange)),
    )


def event_type(terms: Terms) -> tuple[str, str]:
    """The event's code, and whether holders have a choice."""
    event = _leading(terms)
    code = "EXOF" if isinstance(event, Takeover) and event.shares_after else CODES.get(event.kind, "OTHR")
    return code, _PARTICIPATION.get(code, "MAND")


def issuers_day(terms: Terms) -> date:
    """It may be one on which the exchange is shut. A recovery has only its booking day."""
    return terms.day if terms.of_kind(DividendShortfall) else terms.ex_date or terms.day


def express(terms: Terms, share: Tree, quoted: Share, isins: dict[str, str]) -> Expressed:
    """The comments name the standard's rules that its schema does not hold."""
    event, code = _leading(terms), event_type(terms)[0]
    renamed = next(iter(terms.of_kind(ReferenceChange)), None)
    announced = event.announced_on if isinstance(event, Offer | Withdrawal) else None
    # NameChangeRule: a new name goes only with a CHAN of the type NAME.
    new_name = event.name if isinstance(event, ReferenceChange) and len(event.name or "") <= 350 else None
    details = {
        "DtDtls": {
            "AnncmntDt": {"Dt": dated(announced)},
            "FctvDt": dated(issuers_day(terms) if code in _WITHOUT_EX_DATE else None),  # EffectiveDateRule
            "ExDvddDt": dated(None if code in _WITHOUT_EX_DATE else issuers_day(terms)),
        },
        "DvddTp": coded(_DIVIDEND_TYPES.get(event.kind)),
        "OfferTp": coded("PART" if isinstance(event, Takeover) and event.partial else None),
        "EvtStag": coded("LAPS" if isinstance(event, Offer) and event.lapsed else None),
        "ChngTp": coded(("NAME" if event.name else "TERM") if isinstance(event, ReferenceChange) else None),
        "AddtlInf": {"NewCpnyNm": new_name},
    }
    option, successor = (
        _Option(event, quoted, isins),
        identified(renamed.isin) if renamed and renamed.isin else share,
    )
    option.add_movements(share, successor)
    if isinstance(event, SpinOff):
        option.add_what_comes_with_a_spin_off(terms.events, share, successor)
    options = [tree] if (tree := option.tree()) else []
    if code in _DECLINED:
        default = {"DfltOptnInd": "true"}
        options.append({"OptnNb": "002", "OptnTp": coded(_DECLINED[code]), "DfltPrcgOrStgInstr": default})
    # IntermediateSecurity2Rule: a rights issue names its right, of which a case knows nothing.
    right = {"SctyId": {"Desc": "Subscription right"}, "XpryDt": _UNKNOWN_DAY, "PstngDt": _UNKNOWN_DAY}
    return Expressed(details, options, right if code == "RHTS" else None)


@dataclass
class _Option:
    """What holders of the share receive and pay."""

    event: Event
    quoted: Share  # the share's currency, and its products'
    isins: dict[str, str]  # of other shares, by code
    securities: list[Tree] = field(default_factory=list)
    cash: list[Tree] = field(default_factory=list)

    def add_movements(self, share: Tree, successor: Tree) -> None:
        match event := self.event:
            case CashDistribution():
                self._distribute(event, event.amount)
            case BonusIssue():
                extra = Fraction(event.shares_after) - Fraction(event.shares_before)
                self._credit(share, "AddtlQtyForExstgScties", extra, event.shares_before)
            case ShareCountChange():
                self._exchange(share, successor, event.shares_after, event.shares_before)
            case RightsIssue():
                self._credit(share, "AddtlQtyForExstgScties", event.new_shares, event.shares_held)
                price = self._price(event, event.subscription_price)
                self._pay(event, "DBIT", {"PricDtls": {"GncCshPricPdPerPdct": price}})
            case ShareDistribution():
                other = {"Desc": "Shares of another company"}
                self._credit(other, "AddtlQtyForExstgScties", event.new_shares, event.shares_held)
                self.securities[-1]["PricDtls"] = {
                    "IndctvOrMktPric": {"IndctvPric": self._price(event, event.price)}
                }
            case SpinOff():
                for part in event.components:
                    new = identified(part.underlying, self.isins.get(part.underlying))
                    self._credit(new, "AddtlQtyForExstgScties", part.new_shares, part.shares_held)
            case Offer():
                self._add_offer(event, share)
            case ReferenceChange() if event.isin:
                self._exchange(share, successor, Decimal(1), Decimal(1))

    def add_what_comes_with_a_spin_off(self, events: Sequence[Event], share: Tree, successor: Tree) -> None:
        """An option's figures are all for the old share, so a new number of shares must come last."""
        counts = [event for event in events if isinstance(event, ShareCountChange)]
        steps = [event for event in events if not isinstance(event, ReferenceChange)]
        if counts and counts != steps[-1:]:
            return
        if len(cash := [event for event in events if isinstance(event, SpecialDividend)]) == 1:
            self._distribute(cash[0], cash[0].amount)
        for count in counts:
            self._exchange(share, successor, count.shares_after, count.shares_before)

    def _add_offer(self, offer: Offer, share: Tree) -> None:
        if offer.shares_before and offer.shares_after:
            code = offer.bidder
            bidder = identified(code, self.isins.get(code)) if code else {"Desc": "The bidder's share"}
            self._exchange(share, bidder, offer.shares_after, offer.shares_before)
        else:
            self._move(share, "DBIT")
        if offer.cash:
            self._pay(offer, "CRDT", {"PricDtls": {"GncCshPricRcvdPerPdct": self._price(offer, offer.cash)}})
        if offer.cash and len(offer.extras) == 1:  # an option has room for one rate beside its price
            self._distribute(offer.extras[0], offer.extras[0].amount)

    def _move(self, security: Tree, side: str) -> None:
        self.securities.append(
            {"SctyDtls": {"FinInstrmId": security}, "CdtDbtInd": side, "DtDtls": {"PmtDt": _UNKNOWN_DAY}}
        )

    def _credit(self, security: Tree, ratio: str, new: Decimal | Fraction, old: Decimal) -> None:
        counts = {"Qty1": _figure(new, 17, 18), "Qty2": _figure(old, 17, 18)}
        self._move(security, "CRDT")
        self.securities[-1]["RateDtls"] = {
            ratio: {"QtyToQty": counts} if all(counts.values()) else _UNKNOWN_RATE
        }

    def _exchange(self, old: Tree, new: Tree, after: Decimal, before: Decimal) -> None:
        self._move(old, "DBIT")
        self._credit(new, "NewToOd", after, before)

    def _distribute(self, payer: InCurrency, value: Decimal) -> None:
        amount = self._amount(payer, value)
        rate = {"Amt": amount} if amount else _UNKNOWN_RATE
        self._pay(payer, "CRDT", {"RateAndAmtDtls": {"GrssDstrbtnRate": rate}})

    def _pay(self, payer: InCurrency, side: str, figures: Tree) -> None:
        movement = {
            "CdtDbtInd": side,
            "DtDtls": {"PmtDt": _UNKNOWN_DAY},
            "FXDtls": self._exchange_rate(payer),
        }
        self.cash.append(movement | figures)

    def _amount(self, payer: InCurrency, amount: Decimal) -> tuple[str, str] | None:
        """Pence go out as pounds: GBX is no currency of ISO 4217."""
        value, currency = as_booked(Fraction(amount), payer.currency or self.quoted.currency)
        figure = _figure(value, 13, 18)
        return (currency, figure) if currency and figure else None

    def _price(self, payer: InCurrency, price: Decimal) -> Tree:
        amount = self._amount(payer, price)
        return {"AmtPric": {"AmtPricTp": "ACTU", "PricVal": amount}} if amount else {"NotSpcfdPric": "UKWN"}

    def _exchange_rate(self, payer: InCurrency) -> Tree | None:
        stated = None
        with suppress(Refusal):  # the products may have changed since, and the supplement has the rate
            stated = payer.stated_rate(self.quoted)
        if stated is None or not stated.target:
            return None
        units, unit = as_booked(Fraction(1), stated.source)
        price, quoted = as_booked(Fraction(stated.rate), stated.target)
        rate = _figure(price / units, 13, 14)
        return {"UnitCcy": unit, "QtdCcy": quoted, "XchgRate": rate} if rate else None

    def tree(self) -> Tree | None:
        credits_shares = any(move["CdtDbtInd"] == "CRDT" for move in self.securities)
        if not (credits_shares or self.cash):
            return None
        code = "CASE" if credits_shares and self.cash else "SECU" if credits_shares else "CASH"
        deadline = self.event.period_ends if isinstance(self.event, Takeover) else None
        return {
            "OptnNb": "001",
            "OptnTp": coded("EXER" if isinstance(self.event, RightsIssue) else code),
            "DfltPrcgOrStgInstr": {
                "DfltOptnInd": "false" if isinstance(self.event, RightsIssue | Takeover) else "true"
            },
            "DtDtls": {"MktDdln": {"Dt": dated(deadline)}},
            "SctiesMvmntDtls": self.securities,
            "CshMvmntDtls": self.cash,
        }
