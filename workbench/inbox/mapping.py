"""From an announcement to a case's terms. A term that the message does not settle stays blank."""

from collections.abc import Callable
from fractions import Fraction

from workbench.inbox.announcement import Proceeds, Proportion
from workbench.inbox.mapping_offers import offer, rights_issue
from workbench.inbox.reading import Fields, Reading, exactly, without_blanks

CASH_CODES = ("DVCA", "DVOP", "DRIP", "CAPD")
# Events that can touch a contract, but whose message does not say how.
CODES_TO_REVIEW = ("BRUP", "CAPG", "CONV", "DVSC", "LIQU", "OTHR", "PRIO", "REDO", "SHPR", "WRTH")


def terms_of(reading: Reading) -> Fields:
    """The terms without the share. They have no events if the message is of no concern to a contract."""
    message = reading.announcement
    events = _EVENTS[message.code](reading) if message.code in _EVENTS else []
    # Nothing but the ex-date says who is still entitled to a payment or a right.
    needs_ex_date = message.code in (*CASH_CODES, "RHTS", "RHDI", "EXRI")
    day = message.ex_date or (None if needs_ex_date else message.effective_date)
    if reading.partner and (message.code == "EXRI" or day is None):
        day = reading.partner.ex_date or day
    return without_blanks(effective_date=day and day.isoformat(), events=events)


def _cash_event(reading: Reading, kind: str) -> Fields:
    return {"kind": kind, **reading.money("amount", reading.payment(reading.cash_option()))}


def _dividend(reading: Reading) -> list[Fields]:
    special = reading.announcement.dividend_type in ("SPEC", "SPRE")
    return [_cash_event(reading, "special_dividend" if special else "regular_dividend")]


def _capital_distribution(reading: Reading) -> list[Fields]:
    reading.remark("If this repayment stands in for the dividend, record it as a regular dividend.")
    return [_cash_event(reading, "capital_repayment")]


def _whole_holding(proceeds: Proceeds) -> list[Proportion | None]:
    """Shares after for shares before. One additional share for ten makes eleven for ten."""
    extra = proceeds.additional
    after = extra and exactly(Fraction(extra.new) + Fraction(extra.old))
    return [Proportion.of(after, extra.old) if extra and after else None, proceeds.new_for_old]


def _holding_ratio(reading: Reading) -> Proportion | None:
    return reading.one_ratio([r for p in reading.announcement.proceeds for r in _whole_holding(p)])


def _count_event(reading: Reading, kind: str, ratio: Proportion | None) -> Fields:
    if ratio and (ratio.value == 1 or (ratio.value < 1) != (kind == "consolidation")):
        reading.remark(
            f"The ratio of {ratio} (after for before) does not fit a {kind.replace('_', ' ')}. "
            "Ask the sender which way it is meant."
        )
        ratio = None
    return without_blanks(kind=kind, shares_before=ratio and ratio.old, shares_after=ratio and ratio.new)


def _new_reference(reading: Reading) -> list[Fields]:
    """Shares that replace the old ones may come under a new ISIN. Additional shares leave it as it is."""
    message = reading.announcement
    isins = {p.security.isin for p in message.proceeds if not p.additional} - {None, message.security.isin}
    if len(isins) > 1:
        reading.remark("Holders receive several securities, so no new ISIN was taken.")
    fields = without_blanks(name=message.new_name, isin=isins.pop() if len(isins) == 1 else None)
    return [{"kind": "reference_change", **fields}] if fields else []


def _repayment(reading: Reading) -> list[Fields]:
    """Cash for fractions is a cash movement too, so only a rate or a cash option means a repayment."""
    options = reading.announcement.options
    pays = any(
        option.code in ("CASH", "CASE")
        or option.gross
        or option.net
        or option.price_received
        or (option.pays_cash and not option.proceeds)
        for option in options
    )
    event = _cash_event(reading, "capital_repayment") if pays else None
    return [event] if event and Fraction(event.get("amount", 1)) else []


def _share_count(kind: str) -> Callable[[Reading], list[Fields]]:
    def events(reading: Reading) -> list[Fields]:
        repayment = _repayment(reading)
        if repayment:
            reading.remark("The cash that comes with it was taken as a repayment for each old share.")
        return [*repayment, _count_event(reading, kind, _holding_ratio(reading)), *_new_reference(reading)]

    return events


def _bonus_issue(reading: Reading) -> list[Fields]:
    message = reading.announcement
    for proceeds in message.proceeds:
        if proceeds.security.isin not in (None, message.security.isin):
            reading.remark(
                f"The new shares come as {proceeds.security.isin}. If they are another company's or of "
                "another class, record a share distribution."
            )
    return [_count_event(reading, "bonus_issue", _holding_ratio(reading))]


def _stock_dividend(reading: Reading) -> list[Fields]:
    reading.remark("If these shares stand in for the dividend, record a regular dividend of their value.")
    own = reading.announcement.security
    others = [p for p in reading.announcement.proceeds if p.security.isin not in (None, own.isin)]
    if len(others) != 1 or len(reading.announcement.proceeds) != 1:
        return _bonus_issue(reading)
    reading.remark(
        f"Holders receive {others[0].security.isin}, which is not this share. If it is only a temporary "
        "line of this share, record a bonus issue."
    )
    price = others[0].price if others[0].price and others[0].price.basis is None else None
    return [{"kind": "share_distribution", **_received(reading, others[0]), **reading.money("price", price)}]


def _received(reading: Reading, proceeds: Proceeds) -> Fields:
    """For shares of another company both kinds of ratio mean the same, since the old shares stay."""
    ratio = reading.one_ratio([proceeds.additional, proceeds.new_for_old])
    return without_blanks(shares_held=ratio and ratio.old, new_shares=ratio and ratio.new)


def _capital_reduction(reading: Reading) -> list[Fields]:
    ratio = _holding_ratio(reading)
    events = _repayment(reading)
    # New shares without a usable ratio may be fewer than the old: that must not pass as "no change".
    if reading.announcement.proceeds and (ratio is None or ratio.value != 1):
        events.append(_count_event(reading, "consolidation", ratio))
    return (events or [{"kind": "nominal_reduction"}]) + _new_reference(reading)


def _spin_off(reading: Reading) -> list[Fields]:
    message = reading.announcement
    components: list[Fields] = []
    for proceeds in message.proceeds:
        if proceeds.security.reference and proceeds.security.reference == message.security.reference:
            if any(ratio and ratio.value != 1 for ratio in _whole_holding(proceeds)):
                reading.remark("The number of the old shares changes too. Add that event to the case.")
            continue
        code = reading.code_of(proceeds.security) or proceeds.security.reference
        component = without_blanks(underlying=code) | _received(reading, proceeds)
        if component not in components:
            components.append(component)
    if _repayment(reading):
        reading.remark("The message offers cash as well. If all holders get it, add a special dividend.")
    return [without_blanks(kind="spin_off", components=components or None)]


def _delisting(reading: Reading) -> list[Fields]:
    reading.remark("Check that the share leaves the cash market that the contracts refer to.")
    day = reading.announcement.announced_on
    return [without_blanks(kind="delisting", announced_on=day and day.isoformat())]


def _change(reading: Reading) -> list[Fields]:
    ratio = _holding_ratio(reading)
    events = _new_reference(reading)
    if ratio and ratio.value != 1:
        events.insert(0, _count_event(reading, "split" if ratio.value > 1 else "consolidation", ratio))
    if not events and reading.announcement.change_type in (None, "NAME"):
        return [{"kind": "reference_change"}]
    return events


_EVENTS: dict[str, Callable[[Reading], list[Fields]]] = {
    "DVCA": _dividend,
    "DVOP": _dividend,
    "DRIP": _dividend,
    "CAPD": _capital_distribution,
    "SPLF": _share_count("split"),
    "SPLR": _share_count("consolidation"),
    "BONU": _bonus_issue,
    "DVSE": _stock_dividend,
    "DECR": _capital_reduction,
    "RHTS": rights_issue,
    "RHDI": rights_issue,
    "EXRI": rights_issue,
    "SOFF": _spin_off,
    "TEND": offer,
    "EXOF": offer,
    "MRGR": offer,
    "DLST": _delisting,
    "CHAN": _change,
}
