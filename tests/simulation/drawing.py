"""Draws a history from a seed."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from random import Random

from tests.simulation.days import shifted
from tests.simulation.history import (
    ACCOUNTS,
    DIVIDEND_FUTURE,
    ETRF,
    OPTION,
    PRODUCTS,
    R_PLACES,
    SETTLEMENT_DAYS,
    SHARES,
    SIZE_PLACES,
    SPUN_OFF,
    TARGET,
    TRACKING,
    Action,
    Amendment,
    Distribution,
    History,
    Report,
    Repricing,
    Series,
    Trade,
    figure,
)

# The first day, and an expiry within the year. The second year runs into the edition of 2025-11-14.
_YEARS = [(date(2024, 1, 8), date(2024, 6, 21)), (date(2025, 9, 1), date(2026, 3, 20))]
FAR, OF_SUCCESSORS = date(2030, 6, 21), date(2030, 3, 15)
_FURTHER, _OF_LEPO, _OF_DELETED = date(2030, 12, 20), date(2030, 9, 20), date(2029, 12, 21)
_ONLY_WITH = {"GDIV": "ten-days", "GTRF": "accruals"}  # their endings need that feature's data


def history_of(seed, features):
    chance = Random(seed)
    start, near = chance.choice(_YEARS)
    history = History(seed, features, start)
    for share, currency in SHARES.items():
        history.levels[share] = [(date.min, chance.uniform(30, 120) * (20 if currency == "GBX" else 1))]
    _add_events(history, chance)
    _list_series(history, chance, near)
    for feature, add in _ADDITIONS.items():
        if feature in features:
            add(history, history.chance(feature))
    _thin_out(history, history.chance("thin"))
    _publish_indexes(history)
    return history


def _add_events(history, chance):
    # Most events fall on one share and on those tied to it, since the faults lie where cases meet.
    main = chance.choice(["ALPHA", "ALPHA", "BETA", TARGET, TARGET])
    day, weights = shifted(history.start, 10), dict.fromkeys(SHARES, 1) | {main: 6, SPUN_OFF: 4}
    for _ in range(chance.randint(4, 7)):
        day = shifted(day, chance.choice([1, 2, 4, 10, 20, 40, 60, 90]))
        shares = [each for each in SHARES if history.has_products(each, day)]
        share = chance.choices(shares, [weights[each] for each in shares])[0]
        _add_day(history, chance, share, day, shares)
        for bidder in (each.event["bidder"] for each in history.actions if "bidder" in each.event):
            weights[bidder] = 6
    day = shifted(day, chance.choice([1, 4, 20]))
    if history.has_products(TARGET, day) and any(each.share == TARGET for each in history.actions):
        cash = figure(history.level(TARGET, day) * chance.uniform(1.05, 1.3))
        _add_action(history, Action(TARGET, day, {"kind": "takeover", "shares_percent": 90, "cash": cash}))


def _add_day(history, chance, share, day, shares):
    ends = {TARGET: 4, SPUN_OFF: 2}.get(share, 0)
    kinds = {"dividend": 8, "special_dividend": 3, "split": 2, "rights_issue": 2}
    kinds |= {"takeover": ends, "termination": ends / 4}
    if share in ("ALPHA", "BETA") and all(each.kind != "spin_off" for each in history.actions):
        kinds["spin_off"] = 3
    kind = chance.choices(list(kinds), list(kinds.values()))[0]
    if kind == "dividend":
        for each in dict.fromkeys([share, *([chance.choice(shares)] if chance.random() < 0.2 else [])]):
            _add_dividend(history, chance, each, day)
        return
    if kind in ("special_dividend", "rights_issue") and chance.random() < 0.3:
        _add_dividend(history, chance, share, day)
    action = Action(share, day, event_of(history, chance, kind, share, day))
    if kind in ("special_dividend", "spin_off") and chance.random() < 0.25:
        action = replace(
            action, consolidation={"kind": "consolidation", "shares_before": 9, "shares_after": 8}
        )
    if kind == "spin_off" and chance.random() < 0.4:
        action = replace(action, recoded=tuple(code for code, (_, its) in PRODUCTS.items() if its == share))
    _add_action(history, action)
    if kind == "special_dividend" and chance.random() < 0.4:
        amount = action.event["amount"]
        reports = _reports(chance, day, amount)
        history.distributions.append(Distribution(share, day, amount, SHARES[share], "special", reports))


def _add_action(history, action):
    share, day, event = action.share, action.day, action.event
    chance = history.chance("action", day)
    if action.kind == "split" and "rebasing" in history.features:
        action = replace(action, rebased=chance.random() < 0.6)
    if action.kind == "takeover" and action.ends_the_share and "ten-days" in history.features:
        # Often the ten days lie before an adjustment, or around one.
        adjusted = [each.day for each in history.actions if each.share == share] or [day]
        announced = max(min(shifted(adjusted[-1], chance.randint(-4, 9)), day), shifted(history.start, 10))
        action = replace(action, event=event | {"announced_on": announced})
    history.actions.append(action)
    ratio = event["shares_before"] / event["shares_after"] if action.kind == "split" else 0.9
    history.levels[share].append((day, history.level(share, day) * ratio))


def event_of(history, chance, kind, share, day):
    level = history.level(share, shifted(day, -1))
    held, new = chance.choice([(1, 2), (2, 3), (3, 7), (4, 5)])
    if kind == "split":
        return {"kind": kind, "shares_before": held, "shares_after": new}
    if kind == "special_dividend":
        return {"kind": kind, "amount": figure(level * chance.uniform(0.04, 0.15))}
    if kind == "rights_issue":  # now and then the right is worthless
        price = figure(level * chance.uniform(0.5, 1.05))
        return {"kind": kind, "shares_held": new, "new_shares": held, "subscription_price": price}
    if kind == "spin_off":
        return {
            "kind": kind,
            "components": [{"underlying": SPUN_OFF, "shares_held": new, "new_shares": held}],
        }
    if kind == "termination":
        price = figure(level * chance.uniform(0.5, 1.3))
        return {"kind": kind, "share_price": price, "reason": "Sanctions", "basis": "intrinsic"}
    offer = {"kind": kind, "shares_percent": 90}
    if share == SPUN_OFF or chance.random() < 0.35:
        return offer | {"cash": figure(level * chance.uniform(1.05, 1.3))}
    offer |= {"bidder": chance.choice(["ALPHA", "BETA"]), "shares_before": held, "shares_after": new}
    return offer | ({"cash": figure(chance.uniform(0.5, 2))} if chance.random() < 0.5 else {})


def _add_dividend(history, chance, share, day):
    currency = "USD" if chance.random() < 0.3 else SHARES[share]
    level = history.level(share, day) / (100 if (SHARES[share], currency) == ("GBX", "USD") else 1)
    amount = figure(level * chance.uniform(0.01, 0.03), 4)
    reports = _reports(chance, day, amount) if chance.random() < 0.45 else ()
    history.distributions.append(Distribution(share, day, amount, currency, "regular", reports))


def _reports(chance, day, amount):
    """Nothing, less or more than was declared, and perhaps the rest later."""
    reports = []
    for part in chance.choice([[0], [0.4], [1.2], [1], [0, 1], [0.3, 0.8]]):
        day = shifted(day, chance.randint(2, 30))
        paid = figure(float(amount) * part, 4)
        corrects = paid < amount and chance.random() < 0.2
        reports.append(Report(day, paid, figure(float(amount - paid) / 2, 4) if corrects else None))
    return tuple(reports)


def _list_series(history, chance, near):
    """Each product has one series throughout. Others expire, or are listed between two events."""
    for code, (family, share) in PRODUCTS.items():
        is_option = family == OPTION
        strike = figure(history.level(share, history.start), 0 if SHARES[share] == "GBX" else 2)
        call, put = (((kind, strike) if is_option else ()) for kind in ("call", "put"))
        is_extra = chance.random() < 0.5
        listed = chance.choice([history.start, shifted(chance.choice(history.days), -1)])
        if code in _ONLY_WITH and _ONLY_WITH[code] not in history.features:
            continue
        history.series.append(Series(code, FAR, history.start, *call))
        if is_extra and history.has_products(share, listed) and (family, share) != (DIVIDEND_FUTURE, TARGET):
            recoded = any(code in each.recoded for each in history.actions)
            history.series.append(Series(code, _FURTHER, history.start if recoded else listed, *put))
        if family in (TRACKING, ETRF) and history.chance("near", code).random() < 0.3:
            history.series.append(Series(code, near, history.start))
        if code == "AOPT" and chance.random() < 0.4:
            history.series.append(Series(code, _OF_LEPO, history.start, "call", Decimal("0.01"), lepo=True))


def _add_neighbours(history, chance):
    for each in [each for each in history.series if each.type and each.expiry == FAR]:
        if chance.random() < 0.6:
            history.series.append(
                replace(each, strike=each.strike + Decimal(1).scaleb(each.strike.as_tuple().exponent))
            )


def _add_successors(history, chance):
    """Their series are listed as the history runs, since nobody can trade a product before it exists."""
    spun = {each.share for each in history.actions if each.kind == "spin_off"}
    fitting = [
        each
        for each in history.actions
        if each.share in ("ALPHA", "BETA")
        and (
            each.kind == "spin_off" or (each.kind in ("split", "special_dividend") and each.share not in spun)
        )
    ]
    if fitting and chance.random() < 0.6:
        action = fitting[0]
        passed_over = {"spin_off": (), "split": (OPTION,)}.get(action.kind, (OPTION, ETRF))
        codes = [
            c
            for c, (family, share) in PRODUCTS.items()
            if share == action.share and family not in passed_over
        ]
        succeeded = tuple(sorted(chance.sample(codes, min(len(codes), 2))))
        history.actions[history.actions.index(action)] = replace(action, succeeded=succeeded)


def _add_deletion(history, chance):
    share = next((each.share for each in history.actions if each.share in ("ALPHA", "BETA")), None)
    if share and chance.random() < 0.6:
        like = chance.choice([each for each in history.series if (each.share, each.expiry) == (share, FAR)])
        last = shifted(chance.choice(history.days), chance.choice([-2, -1, 0, 3]))
        history.series.append(replace(like, expiry=_OF_DELETED, deleted_after=last))


def _add_repricing(history, chance):
    if chance.random() < 0.5:
        near = [each.day for each in history.actions if each.share in ("ALPHA", SPUN_OFF)] or history.days
        day = shifted(chance.choice(near), chance.choice([-1, 0, 1, 4]))
        trades = tuple(
            Trade(
                *chance.sample(ACCOUNTS[:3], 2),
                chance.randint(1, 500),
                Decimal(chance.randint(-20, 90)) / 2,
                level,
            )
            for level in (None, None, figure(history.level("ALPHA", day)))
        )
        series = Series("ATRF", FAR, history.start)
        error = figure(chance.uniform(0.05, 1.5) * chance.choice([-1, 1]))
        history.repricings.append(Repricing(series, day, chance.choice(["close", "index"]), error, trades))


def _add_leaver(history, chance):
    if chance.random() < 0.6:
        history.left_on = shifted(chance.choice(history.days), chance.choice([0, 1, 5]))


def _add_amendments(history, chance):
    for values in (
        {SETTLEMENT_DAYS: 1},
        chance.choice([{R_PLACES: 5}, {SIZE_PLACES: 2}, {R_PLACES: 6, SIZE_PLACES: 3}]),
    ):
        if chance.random() < 0.4:
            day = shifted(chance.choice(history.days), chance.choice([-3, 0, 1]))
            history.amendments.append(Amendment(day, values))


_ADDITIONS = {
    "merging": _add_neighbours,
    "successors": _add_successors,
    "deletions": _add_deletion,
    "repricings": _add_repricing,
    "members": _add_leaver,
    "amendments": _add_amendments,
}


def _thin_out(history, chance):
    """An ETRF that a case leaves alone starts from new opening balances."""
    busy = {code for each in history.actions for code in each.succeeded} | {"GTRF"}
    busy |= {"ATRF"} & {code for each in history.actions for code in each.recoded}
    history.thin = {code for code in PRODUCTS if chance.random() < 0.3} - busy
    for code in ("ATRF", "GTRF") if "accruals" in history.features else ():
        own = [each.day for each in history.actions if each.share == PRODUCTS[code][1]]
        days = [day for day in own if not history.is_held(code, shifted(day, -1))]
        history.openings[code] = {
            day: (figure(chance.uniform(0, 8), 6), figure(chance.uniform(0, 3), 6))
            for day in (history.start, *days)
        }


def _publish_indexes(history):
    """An index carries what was declared. The provider makes its corrections on days with no event."""

    def in_own_currency(amount, distribution):
        if distribution.currency != "USD":
            return float(amount)
        cum_day = shifted(distribution.day, -1)
        per_euro = 100 * history.rate("GBP", cum_day) if SHARES[distribution.share] == "GBX" else 1
        return float(amount / history.rate("USD", cum_day) * per_euro)

    for share in SHARES:
        moves = []  # the day, a factor and a rise
        for each in (each for each in history.actions if each.share == share):
            if each.rebased:
                moves.append((each.day, each.event["shares_before"] / each.event["shares_after"], 0))
            elif each.kind == "special_dividend":
                moves.append((each.day, 1, float(each.event["amount"])))
        for each in (each for each in history.distributions if each.share == share):
            moves += [(each.day, 1, in_own_currency(each.amount, each))] * (each.kind == "regular")
            for report in (report for report in each.reports if report.index_correction):
                day = report.day
                while day in history.days:
                    day = shifted(day, 1)
                moves.append((day, 1, -in_own_currency(report.index_correction, each)))
        index = history.indexes[share] = [(date.min, figure(history.level(share, date.min) / 4, 4))]
        for day, factor, rise in sorted(moves):
            index.append((day, figure(float(index[-1][1]) * factor + rise, 4)))
