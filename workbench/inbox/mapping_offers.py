"""The terms of what holders are offered: new shares by right, or cash and a bidder's shares."""

from fractions import Fraction

from workbench.inbox.announcement import Announcement, Option, Proportion, Quote, Security
from workbench.inbox.reading import Fields, Reading, listed, without_blanks
from workbench.rules.numbers import shown

_NO_ACTION = ("NOAC", "LAPS", "CONN", "CONY", "ABST")
_NOT_THE_SUBSCRIPTION = (*_NO_ACTION, "OVER", "SLLE", "BUYA")


def rights_of(message: Announcement) -> Security | None:
    """The right itself: what an RHDI hands out, and what an EXRI is announced on."""
    if message.code == "EXRI":
        return message.security
    rights = message.rights or next(iter(message.proceeds), None)
    return rights.security if rights and message.code == "RHDI" else None


def rights_issue(reading: Reading) -> list[Fields]:
    """RHTS is the whole event. Else RHDI hands out the rights, and EXRI says what they buy."""
    messages = [reading.announcement, *filter(None, [reading.partner])]
    priced = [o for m in messages for o in m.options if o.price_paid and o.code not in _NOT_THE_SUBSCRIPTION]
    price = reading.amount(priced[0].price_paid, priced[0]) if priced else None
    distribution = next((message for message in messages if message.code == "RHDI"), None)
    exercise = next((message for message in messages if message.code != "RHDI"), None)
    rights = _rights_per_share(reading, distribution or reading.announcement)
    if exercise:
        ratio = _new_per_share(reading, exercise, rights)
    else:
        ratio = _rights_as_shares(reading, rights, priced=price is not None)
    counts = without_blanks(shares_held=ratio and ratio.old, new_shares=ratio and ratio.new)
    return [{"kind": "rights_issue", **counts, **reading.money("subscription_price", price)}]


def _rights_per_share(reading: Reading, message: Announcement) -> Proportion | None:
    ratios = [message.rights.additional] if message.rights else []
    if message.code == "RHDI":
        ratios += [proceeds.additional or proceeds.new_for_old for proceeds in message.proceeds]
    return reading.one_ratio(ratios)


def _rights_as_shares(reading: Reading, rights: Proportion | None, priced: bool) -> Proportion | None:
    if rights is None:
        return None
    # One right for each share is the custom where several rights buy one new share.
    if rights.value == 1 and not priced:
        reading.remark("Each share gets one right. What the rights buy comes with the exercise (EXRI).")
        return None
    reading.remark(f"The rights come at {rights}. Each was taken to buy one new share: check this.")
    return rights


def _new_per_share(reading: Reading, message: Announcement, rights: Proportion | None) -> Proportion | None:
    on_a_right = message.code == "EXRI" and reading.code_of(message.security) is None
    right = message.rights.security.isin if message.rights else None
    proceeds = [
        proceeds
        for option in message.options
        if option.code not in _NOT_THE_SUBSCRIPTION
        for proceeds in option.proceeds
        if right in (None, message.security.isin) or proceeds.security.isin != right
    ]
    if extras := [p.for_subscribed for p in proceeds if p.for_subscribed]:
        reading.remark(f"A ratio of {listed(extras)} subscribed shares (ADSR) is not in the terms.")
    per_share = [p.additional for p in proceeds if p.additional]
    if per_share and not on_a_right:
        return reading.one_ratio(per_share)
    per_right = reading.one_ratio([p.new_for_old or p.additional for p in proceeds])
    if per_right and rights:
        product = per_right.value * rights.value
        return per_right if rights.value == 1 else _in_whole_numbers(product)
    if per_right and on_a_right:
        reading.remark(f"New shares come at {per_right} rights. The rights per share come with the RHDI.")
        return None
    if per_right:
        reading.remark(f"New shares come at {per_right} rights. One right per share was taken: check this.")
    elif rights:
        reading.remark(f"The rights come at {rights}, but the message does not say what they buy.")
    return per_right


def _in_whole_numbers(value: Fraction) -> Proportion:
    return Proportion(new=shown(value.numerator), old=shown(value.denominator))


def offer(reading: Reading) -> list[Fields]:
    message = reading.announcement
    # An exchange that no holder can decline needs no stake to be reached.
    merges = message.code == "MRGR" or (message.code == "EXOF" and message.participation == "MAND")
    option = _offered(reading)
    announced = message.announced_on
    event = without_blanks(
        kind="merger" if merges else "takeover", announced_on=announced and announced.isoformat()
    )
    if not merges:
        deadline = next((o.deadline for o in (option, *message.options) if o and o.deadline), None)
        event |= without_blanks(
            period_ends=deadline and deadline.isoformat(), partial=message.partial_offer or None
        )
    return [event | _consideration(reading, option) if option else event]


def _offered(reading: Reading) -> Option | None:
    """The one consideration, or the one that holders get who make no choice."""
    options = [option for option in reading.announcement.options if option.code not in _NO_ACTION]
    if options and all(option.code == "CASH" for option in options):
        return reading.cash_option()
    candidates = [option for option in options if option.default] or options
    if len(options) > 1:
        taken = f"The default, {candidates[0].number}, was taken." if len(candidates) == 1 else "Enter one."
        reading.remark(f"Holders can choose: {'; '.join(map(_in_brief, options))}. {taken}")
    return candidates[0] if len(candidates) == 1 else None


def _in_brief(option: Option) -> str:
    shares = [f"{p.new_for_old or p.additional or 'some'} of {p.security}" for p in option.proceeds]
    parts = [*map(str, option.price_received or option.gross), *shares]
    return f"{' and '.join(parts) or option.code} in option {option.number}"


def _consideration(reading: Reading, option: Option) -> Fields:
    cash = _cash(reading, option)
    shares = option.proceeds[0] if len(option.proceeds) == 1 else None
    ratio = reading.one_ratio([shares.new_for_old, shares.additional]) if shares else None
    bidder = _bidder(reading, shares.security) if shares else {}
    expects_cash = option.code == "CASE" or option.price_received or option.gross or option.net
    expects_shares = option.code == "CASE" or option.proceeds
    # Either half alone would pass as a whole offer, and be valued too low.
    if (expects_cash and cash is None) or (expects_shares and ratio is None):
        if cash or ratio or len(option.proceeds) > 1:
            reading.remark(f"The offer cannot be entered in full yet. So far: {_in_brief(option)}.")
        return bidder
    counts = without_blanks(shares_before=ratio and ratio.old, shares_after=ratio and ratio.new)
    return reading.money("cash", cash) | counts | bidder


def _cash(reading: Reading, option: Option) -> Quote | None:
    """The offer price. Beside it, and in a tender, a distribution rate is a dividend paid on the way."""
    is_price = not option.price_received and reading.announcement.code != "TEND"
    if option.gross:
        taken = "taken" if is_price else "not taken"
        reading.remark(f"The distribution rate of {listed(option.gross)} was {taken} as the offer's cash.")
    return reading.payment(option) if is_price else reading.amount(option.price_received, option)


def _bidder(reading: Reading, security: Security) -> Fields:
    code = reading.code_of(security)
    if code is None:
        reading.remark("No product is listed on the bidder's share. Check whether it is eligible.")
    return without_blanks(bidder=code or security.reference)
