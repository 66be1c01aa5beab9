"""The terms of an offer: cash, a bidder's shares, and what comes with them."""

from workbench.inbox.announcement import NO_ACTION, Option, Quote, Security
from workbench.inbox.terms.picking import Fields, Reading, listed, without_blanks

_EXTRA = "Distribution paid with the offer"


def offer(reading: Reading) -> list[Fields]:
    message = reading.announcement
    # An exchange that no holder can decline needs no stake to be reached.
    merges = message.code == "MRGR" or (message.code == "EXOF" and message.participation == "MAND")
    option = _offered(reading)
    announced = message.announced_on
    event = without_blanks(
        kind="merger" if merges else "takeover", announced_on=announced and announced.isoformat()
    )
    if _has_lapsed(reading):
        event["lapsed"] = True
    if not merges:
        reading.use("partial_offer")
        deadline = next((o.deadline for o in (option, *message.options) if o and o.deadline), None)
        event |= without_blanks(
            period_ends=deadline and deadline.isoformat(), partial=message.partial_offer or None
        )
    return [event | _consideration(reading, option) if option else event]


def _has_lapsed(reading: Reading) -> bool:
    """Only the event's stage says so. A lapse date may be given ahead, in case a condition fails."""
    message = reading.announcement
    reading.use("lapsed", "lapses_on")
    if message.lapses_on and not message.lapsed:
        past = message.sent_on is None or message.lapses_on <= message.sent_on
        reading.remark(
            f"The lapse date is {message.lapses_on}. If the offer has lapsed, say so in the case.",
            doubt=past,
        )
    return message.lapsed


def _offered(reading: Reading) -> Option | None:
    """The one consideration, or the one that holders get who make no choice."""
    options = [option for option in reading.announcement.options if option.code not in NO_ACTION]
    if options and all(option.code == "CASH" for option in options):
        return reading.cash_option()
    candidates = [option for option in options if option.default] or options
    if len(options) > 1:
        reading.pass_over(
            *(option for option in options if len(candidates) > 1 or option is not candidates[0])
        )
        taken = f"The default, {candidates[0].number}, was taken." if len(candidates) == 1 else "Enter one."
        reading.remark(f"Holders can choose: {'; '.join(map(_in_brief, options))}. {taken}")
    return candidates[0] if len(candidates) == 1 else None


def _in_brief(option: Option) -> str:
    shares = [f"{p.new_for_old or p.additional or 'some'} of {p.security}" for p in option.proceeds]
    parts = [*map(str, option.price_received or option.gross), *shares]
    return f"{' and '.join(parts) or option.code} in option {option.number}"


def _consideration(reading: Reading, option: Option) -> Fields:
    cash, extra = _cash(reading, option)
    reading.use(*option.proceeds, *(security for security in option.debits if reading.is_the_share(security)))
    shares = option.proceeds[0] if len(option.proceeds) == 1 else None
    ratio = reading.one_ratio([shares.new_for_old, shares.additional]) if shares else None
    bidder = _bidder(reading, shares.security) if shares else {}
    expects_cash = option.code == "CASE" or option.price_received or option.gross or option.net
    expects_shares = option.code == "CASE" or option.proceeds
    # Either half alone would pass as a whole offer, and be valued too low.
    if (expects_cash and cash is None) or (expects_shares and ratio is None):
        if cash or ratio or len(option.proceeds) > 1:
            reading.pass_over(option)
            reading.remark(f"The offer cannot be entered in full yet. So far: {_in_brief(option)}.")
        return bidder
    counts = without_blanks(shares_before=ratio and ratio.old, shares_after=ratio and ratio.new)
    extras = {"extras": [reading.money("amount", extra) | {"reason": _EXTRA}]} if extra else {}
    return reading.money("cash", cash) | counts | bidder | extras


def _cash(reading: Reading, option: Option) -> tuple[Quote | None, Quote | None]:
    """The offer price, and the distribution that is paid beside it. A tender's rate is never its price."""
    if not option.price_received and reading.announcement.code != "TEND":
        if option.gross:
            reading.remark(f"The distribution rate of {listed(option.gross)} was taken as the offer's cash.")
        return reading.payment(option), None
    price = reading.amount(option.price_received, option)
    extra = reading.amount(option.gross, option) if price else None
    if not (extra and extra.value):
        return price, None
    reading.remark(
        f"The distribution of {extra} was taken as an extra that comes with the offer. "
        "Take it out if the share goes ex before the contracts end.",
        doubt=True,
    )
    return price, extra


def _bidder(reading: Reading, security: Security) -> Fields:
    return without_blanks(bidder=reading.code_of(security) or security.reference)
