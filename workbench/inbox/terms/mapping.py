"""From an announcement to a case's terms. A term that the message does not settle stays blank."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from workbench.inbox.announcement import (
    CASH_CODES,
    NO_ACTION,
    USES_OF_RIGHTS,
    Proceeds,
    Proportion,
)
from workbench.inbox.terms.offers import offer
from workbench.inbox.terms.picking import Fields, Reading, exactly, without_blanks
from workbench.inbox.terms.rights import for_one_share, rights_issue
from workbench.inbox.terms.unused import in_one_sentence
from workbench.rules.basics.ex_dates import exchange_day_from

# Events that can touch a contract, but whose message does not say how.
CODES_TO_REVIEW = ("BRUP", "CAPG", "CONV", "DVSC", "LIQU", "OTHR", "PRIO", "REDO", "RHDI", "SHPR", "WRTH")


def terms_of(reading: Reading) -> Fields:
    """The terms without the share. They have no events if the message is of no concern to a contract."""
    message = reading.announcement
    events = _events_of(reading)
    if events:
        if message.unread:
            reading.remark(in_one_sentence("In the message, but not read", list(message.unread)))
        if message.conflicts:
            reading.remark(in_one_sentence("The pages differ in", list(message.conflicts)), doubt=True)
    return _days(reading) | {"events": events}


def _days(reading: Reading) -> Fields:
    message, distribution = reading.announcement, reading.distribution
    # Nothing but the ex-date says who is still entitled to a payment or a right.
    needs_ex_date = distribution or message.code in (*CASH_CODES, "RHTS", "EXRI")
    days = [half.ex_date for half in (distribution, *reading.halves) if half]
    day = next(filter(None, days), None if needs_ex_date else message.effective_date)
    if day is None:
        return {}
    takes_effect = exchange_day_from(day)
    return {"effective_date": str(takes_effect)} | ({} if takes_effect == day else {"ex_date": str(day)})


def _events_of(reading: Reading) -> list[Fields]:
    message, distribution = reading.announcement, reading.distribution
    code, read = message.code, [message]
    if distribution:
        reading.use("following")
        stated = distribution.following if distribution.following not in (None, "UKWN") else "EXRI"
        code = reading.exercise.code if reading.exercise else stated
        if code not in USES_OF_RIGHTS:
            reading.remark(f"The rights are for a {code} event, which no term can be read from.")
            return []
    if distribution and code != "EXRI":
        read.append(for_one_share(reading, distribution, code))
        # The copy shares the lists in which remarks and used parts are gathered.
        events = _EVENTS["DVOP" if code == "DVSC" else code](
            replace(reading, announcement=read[1], partner=None)
        )
    else:
        events = _EVENTS[code](reading) if code in _EVENTS else []
    if events:
        reading.pass_over(*(o for each in read for o in each.options if o.code in NO_ACTION and not o.gross))
        reading.remark_on_the_unused(*read)
    return events


def _cash_event(reading: Reading, kind: str) -> Fields:
    return {"kind": kind, **reading.money("amount", reading.payment(reading.cash_option()))}


def _dividend(reading: Reading) -> list[Fields]:
    message = reading.announcement
    special = message.dividend_type in ("SPEC", "SPRE")
    reading.use("dividend_type")
    # Where holders can choose, the cash dividend counts (1.27.9), whatever they may do with it.
    for option in message.options if message.code != "DVCA" or message.participation != "MAND" else ():
        if option.code not in ("CASH", "CASE") or message.code == "DRIP":
            reading.use(*option.price_paid, *option.debits, *option.net)
            reading.use(
                *(
                    p
                    for each in option.proceeds
                    for p in (each, each.additional, each.new_for_old, each.price)
                )
            )
    return [_cash_event(reading, "special_dividend" if special else "regular_dividend")]


def _capital_distribution(reading: Reading) -> list[Fields]:
    reading.remark("If this repayment stands in for the dividend, record it as a regular dividend.")
    return [_cash_event(reading, "capital_repayment")]


def _whole_holding(proceeds: Proceeds) -> list[Proportion | None]:
    """Shares after for shares before. One additional share for ten makes eleven for ten."""
    extra = proceeds.additional
    after = extra and exactly(Fraction(extra.new) + Fraction(extra.old))
    return [Proportion.of(after, extra.old) if extra and after else None, proceeds.new_for_old]


def _holding_ratio(reading: Reading, proceeds: list[Proceeds] | None = None) -> Proportion | None:
    """New shares for old ones account for the debit of the old."""
    message = reading.announcement
    proceeds = message.proceeds if proceeds is None else proceeds
    for each in proceeds:
        reading.use(each.additional, each if reading.is_the_share(each.security) else None)
    if any(sum(bool(p.additional) for p in o.proceeds if p in proceeds) > 1 for o in message.options):
        reading.remark("One option credits additional shares more than once. They may add up.", doubt=True)
    if any(each.new_for_old or not each.additional for each in proceeds):
        reading.use(*(s for option in message.options for s in option.debits if reading.is_the_share(s)))
    return reading.one_ratio([ratio for each in proceeds for ratio in _whole_holding(each)])


def _count_event(reading: Reading, kind: str, ratio: Proportion | None) -> Fields:
    if ratio and (ratio.value == 1 or (ratio.value < 1) != (kind == "consolidation")):
        reading.remark(
            f"The ratio of {ratio} (after for before) does not fit a {kind.replace('_', ' ')}. "
            "Ask the sender which way it is meant."
        )
        ratio = None
    return without_blanks(kind=kind, shares_before=ratio and ratio.old, shares_after=ratio and ratio.new)


def _new_reference(reading: Reading, proceeds: list[Proceeds] | None = None) -> list[Fields]:
    """Shares that replace the old ones may come under a new ISIN. Additional shares leave it as it is."""
    message = reading.announcement
    offered = message.proceeds if proceeds is None else proceeds
    replacing = [p for p in offered if p.security.isin and not (p.additional or p.temporary)]
    reading.use("new_name", *replacing)
    isins = {p.security.isin for p in replacing} - {message.security.isin}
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
    for proceeds in reading.announcement.proceeds:
        reading.expect_the_share(proceeds, "The new shares come as", "Record a share distribution")
    return [_count_event(reading, "bonus_issue", _holding_ratio(reading))]


def _stock_dividend(reading: Reading) -> list[Fields]:
    reading.remark("If these shares stand in for the dividend, record a regular dividend of their value.")
    others = [
        p for p in reading.announcement.proceeds if not (p.temporary or reading.is_the_share(p.security))
    ]
    if len(others) != 1 or len(reading.announcement.proceeds) != 1:
        return _bonus_issue(reading)
    reading.remark(
        f"Holders receive {others[0].security.label}, which is not this share. If it is only a temporary "
        "line of this share, record a bonus issue."
    )
    price = others[0].price if others[0].price and others[0].price.basis is None else None
    price = price and reading.amount([price], reading.announcement.options[0])
    return [{"kind": "share_distribution", **_received(reading, others[0]), **reading.money("price", price)}]


def _received(reading: Reading, proceeds: Proceeds) -> Fields:
    """For shares of another company both kinds of ratio mean the same, since the old shares stay."""
    reading.use(proceeds)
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
    """Cash and the new company's shares are for each old share, so a new number of shares comes last."""
    message = reading.announcement
    kept = [p for p in message.proceeds if reading.is_named_share(p.security)] or _successor(reading)
    components: list[Fields] = []
    for proceeds in (p for p in message.proceeds if not any(p is each for each in kept)):
        code = reading.code_of(proceeds.security) or proceeds.security.reference
        component = without_blanks(underlying=code) | _received(reading, proceeds)
        if component not in components:
            components.append(component)
    events = [without_blanks(kind="spin_off", components=components or None)]
    if all(option.proceeds for option in message.options) and (cash := _repayment(reading)):
        reading.remark("The cash that comes with it was taken as a special dividend for each old share.")
        events.insert(0, cash[0] | {"kind": "special_dividend"})
    if not kept:
        return events
    ratio = _holding_ratio(reading, kept)
    if ratio and ratio.value != 1:
        events.append(_count_event(reading, "split" if ratio.value > 1 else "consolidation", ratio))
    elif ratio is None:
        reading.remark("Holders get the old share anew, at a ratio that is not known.", doubt=True)
    return events + _new_reference(reading, kept)


def _successor(reading: Reading) -> list[Proceeds]:
    """Where the old share is debited: the one security that takes its place, beside additional ones."""
    message = reading.announcement
    debits = [s for option in message.options for s in option.debits if reading.is_the_share(s)]
    if not debits:
        return []
    reading.use(*debits)
    replacing = [p for p in message.proceeds if p.new_for_old and not p.additional]
    if len(replacing) == 1 and replacing[0].security.isin and any(p.additional for p in message.proceeds):
        taken = replacing[0].security.isin
        reading.remark(f"The old share is debited, and {taken} was taken as its new line.", doubt=True)
        return replacing
    reading.remark(
        "The old share is debited, but a spin-off keeps it in the basket. If one of the new shares takes "
        "its place, record that as a new ISIN and the others as the components.",
        doubt=True,
    )
    return []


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
    "EXRI": rights_issue,
    "SOFF": _spin_off,
    "TEND": offer,
    "EXOF": offer,
    "MRGR": offer,
    "DLST": _delisting,
    "CHAN": _change,
}
