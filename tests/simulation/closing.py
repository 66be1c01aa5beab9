"""Holds the clearing house against the model at the end: terms, positions, cash and margin."""

from collections import Counter, defaultdict
from fractions import Fraction

from tests.simulation.comparing import compared
from tests.simulation.days import shifted
from tests.simulation.history import ITS_SUCCESSOR, LEAVER, SIZE_PLACES, added_up

_TITLE = "clearing"
_HALF_A_TICK = Fraction(1, 20_000)


def faults_at_clearing(house, comparison):
    house.settle(comparison.today)
    checks = (_terms, _positions, _cash, _margin)
    return [fault for check in checks for fault in check(house, comparison)]


def _terms(house, comparison):
    held = defaultdict(list)
    for first, *_ in sorted(
        house.held(comparison.today).values(), key=lambda group: group[0].terms.strike or 0
    ):
        code, strike, _, size = first.terms
        held[first.series.name].append(
            (code, Fraction(size), strike and Fraction(strike), house.products.get(code))
        )
    return compared(comparison.true_terms(comparison.today, held), held, _TITLE)


def _positions(house, comparison):
    day, history, true, held = comparison.today, house.history, defaultdict(list), defaultdict(list)
    for series in history.traded(day):
        true[*series.name, "positions"].append(history.positions(series, day))
    for each in (each for group in house.held(day).values() for each in group):
        held[*each.series.name, "positions"] += history.positions(each.series, day), each.moved
    return compared(
        *({name: added_up(parts) for name, parts in each.items()} for each in (true, held)), _TITLE
    )


def _cash(house, comparison):
    """Whether a member that leaves settles a booking itself depends on when the news came."""
    settler, true, paid = house.history.settler, Counter(), Counter()
    for (member, _, currency, *_), amount in comparison.money.items():
        true[settler(ITS_SUCCESSOR if member == LEAVER else member), currency] += amount
    for (member, currency), amount in house.cash.items():
        paid[settler(ITS_SUCCESSOR) if member == LEAVER else member, currency] += amount
    return compared(
        *({key: amount for key, amount in each.items() if amount} for each in (true, paid)), _TITLE
    )


def _margin(house, comparison):
    """Each adjustment rounds a size and a price, so two ways to the same terms may differ by that much."""
    history, model = house.history, comparison.model
    half_a_unit = Fraction(1, 2 * 10 ** history.rule(SIZE_PLACES, comparison.today))
    for series, holding in house.holdings.items():
        if series.type or series.deleted_after or series.listed >= comparison.today:
            continue
        ends = [
            shifted(each.day, -1)
            for each in history.actions
            if each.ends_the_share and each.share == series.share
        ]
        last = min(comparison.today, series.expiry, *ends)
        if last < comparison.today and (
            cause := _unmendable(holding, last, model.contract(series, last).size)
        ):
            comparison.counts[f"margin not compared: a future that {cause}"] += 1
            continue
        earned, adjusted = model.margin(series, last)
        rounding = sum(
            size * _HALF_A_TICK + price * half_a_unit for size, price in (*adjusted, *holding.rebooked)
        )
        comparison.counts["compared: margin of a future"] += 1
        if abs(earned - holding.margin) > rounding:
            yield from compared(
                *({(*series.name, "margin"): each} for each in (earned, holding.margin)), _TITLE
            )


def _unmendable(holding, last_day, size):
    """Only a later day's margin can carry a correction, and a series that has ended has none."""
    if holding.settled_on != last_day:
        return f"clearing ended too {'late' if holding.settled_on > last_day else 'early'}"
    return "ended on a wrong size" if holding.settled_size != size else None
