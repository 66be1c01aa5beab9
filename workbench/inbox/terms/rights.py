"""Rights: the terms of a rights issue, and what a right's second event comes to for one share."""

from fractions import Fraction

from workbench.inbox.announcement import (
    DIVIDEND_CODES,
    NO_ACTION,
    Announcement,
    Option,
    Proceeds,
    Proportion,
    Quote,
    Security,
)
from workbench.inbox.terms.picking import Fields, Reading, without_blanks
from workbench.rules.basics.numbers import shown

_NOT_THE_SUBSCRIPTION = (*NO_ACTION, "OVER", "SLLE", "BUYA")


def rights_of(message: Announcement) -> Security | None:
    """The right itself: what an RHDI hands out, and what an EXRI is announced on."""
    if message.code == "EXRI":
        return message.security
    rights = message.rights or next(iter(message.proceeds), None)
    return rights.security if rights and message.code == "RHDI" else None


def rights_issue(reading: Reading) -> list[Fields]:
    """RHTS is the whole event. Else RHDI hands out the rights, and EXRI says what they buy."""
    options = [option for message in reading.halves for option in message.options]
    reading.pass_over(*(option for option in options if option.code in _NOT_THE_SUBSCRIPTION))
    priced = [o for o in options if o.price_paid and o.code not in _NOT_THE_SUBSCRIPTION]
    price = reading.amount(priced[0].price_paid, priced[0]) if priced else None
    distribution, exercise = reading.distribution, reading.exercise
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
        right = rights_of(message)
        handed_out = [proceeds for proceeds in message.proceeds if proceeds.security.may_be(right)]
        reading.use(*handed_out)
        ratios += [proceeds.additional or proceeds.new_for_old for proceeds in handed_out]
    return reading.one_ratio(ratios)


def _rights_as_shares(reading: Reading, rights: Proportion | None, priced: bool) -> Proportion | None:
    if reading.announcement.following != "EXRI":
        reading.remark("The message does not say what the rights are for. A rights issue was taken.")
    if rights is None:
        return None
    # One right for each share is the custom where several rights buy one new share.
    if rights.value == 1 and not priced:
        reading.remark("Each share gets one right. What the rights buy comes with the exercise (EXRI).")
        return None
    reading.remark(f"The rights come at {rights}. Each was taken to buy one new share: check this.")
    return rights


def _new_per_share(reading: Reading, message: Announcement, rights: Proportion | None) -> Proportion | None:
    on_a_right = message.code == "EXRI" and not reading.is_the_share(message.security)
    right = message.rights.security.isin if message.rights else None
    options = [option for option in message.options if option.code not in _NOT_THE_SUBSCRIPTION]
    offered = [proceeds for option in options for proceeds in option.proceeds]
    proceeds = [p for p in offered if right in (None, message.security.isin) or p.security.isin != right]
    reading.use(*offered, *(s for o in options for s in o.debits if not reading.is_named_share(s)))
    for each in proceeds:
        reading.expect_the_share(each, "The rights buy", "The rules for a rights issue do not fit")
    proceeds = [p for p in proceeds if reading.is_the_share(p.security)] or proceeds
    per_share = [p.additional for p in proceeds if p.additional]
    if per_share and not on_a_right:
        return reading.one_ratio(per_share)
    per_right = reading.one_ratio([p.new_for_old or p.additional for p in proceeds])
    if per_right and rights:
        return _times(per_right, rights)
    if per_right and on_a_right:
        reading.remark(f"New shares come at {per_right} rights. The rights per share come with the RHDI.")
        return None
    if per_right:
        reading.remark(f"New shares come at {per_right} rights. One right per share was taken: check this.")
    elif rights:
        reading.remark(f"The rights come at {rights}, but the message does not say what they buy.")
    return per_right


def _times(per_right: Proportion, rights: Proportion) -> Proportion:
    value = per_right.value * rights.value
    whole = Proportion(new=shown(value.numerator), old=shown(value.denominator))
    return per_right if rights.value == 1 else whole


def for_one_share(reading: Reading, distribution: Announcement, code: str) -> Announcement:
    """Bonus, scrip or demerger rights and their second event, as that event announced on the share."""
    rights = _rights_per_share(reading, distribution)
    second = reading.exercise
    if second is None:
        reading.remark(
            f"Holders get rights{f' at {rights}' if rights else ''}. "
            f"What those yield comes with the {code} event that follows."
        )
        # Only a dividend's rate is stated for one share before then.
        options = distribution.options if code in (*DIVIDEND_CODES, "DVSC") else ()
        reading.use(*(quote for option in options for quote in (*option.gross, *option.price_received)))
        cash = [Option(gross=o.gross, price_received=o.price_received) for o in options]
        return distribution.model_copy(update={"code": code, "options": tuple(cash), "rights": None})
    right = rights_of(distribution) or Security()
    on_a_right = not reading.is_the_share(second.security)
    reading.pass_over(*second.options)  # their copies are accounted for in their place
    options = tuple(
        _option_for_one_share(reading, option, right, rights, on_a_right) for option in second.options
    )
    return second.model_copy(
        update={
            "security": distribution.security,
            "dividend_type": second.dividend_type or distribution.dividend_type,
            "options": options,
            "rights": None,
        }
    )


def _option_for_one_share(
    reading: Reading, option: Option, right: Security, rights: Proportion | None, on_a_right: bool
) -> Option:
    debits = tuple(security for security in option.debits if reading.is_named_share(security))
    for_rights = on_a_right or any(security.may_be(right) for security in option.debits)
    if for_rights and rights is None:
        reading.remark("The terms are given for a right, and the rights for one share are not known.")

    def quotes(given: tuple[Quote, ...]) -> tuple[Quote, ...]:
        if not for_rights:
            return tuple(quote.model_copy() for quote in given)
        return tuple(_quote_for_one_share(quote, rights) for quote in given if rights)

    def proceeds(given: Proceeds) -> Proceeds:
        if not for_rights:
            return given.model_copy(deep=True)
        # The share stays with its holder, so what a right becomes is additional to it.
        per_right = reading.one_ratio([given.new_for_old, given.additional])
        additional = _times(per_right, rights) if per_right and rights else None
        return given.model_copy(update={"additional": additional, "new_for_old": None}, deep=True)

    rates = {name: quotes(getattr(option, name)) for name in ("gross", "net", "price_received", "price_paid")}
    moved = {
        "proceeds": tuple(map(proceeds, option.proceeds)),
        "debits": tuple(s.model_copy() for s in debits),
    }
    return option.model_copy(update=rates | moved)


def _quote_for_one_share(quote: Quote, rights: Proportion) -> Quote:
    value, per = Fraction(quote.value) * Fraction(rights.new), Fraction(quote.per) * Fraction(rights.old)
    scaled = {"value": shown(value, most=40), "per": shown(per, most=40)}
    return quote.model_copy(update={} if rights.value == 1 else scaled)
