"""The daily run on invented shares: an ETRF across a dividend and a split, a batch, and a short payment."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction

from workbench import clock
from workbench.access.actor import MACHINE_ADMINISTRATOR
from workbench.cases.dividends.runs import draft_batch
from workbench.cases.etrf.board_value import BoardValueProcedure
from workbench.cases.etrf.repricing import RepricingProcedure
from workbench.demo.stage import PRICES, Stage
from workbench.etrf.reports import product_history
from workbench.rules.basics.calendar import next_exchange_day, previous_exchange_day
from workbench.rules.basics.numbers import plain, rounded
from workbench.rules.contracts.families import Family
from workbench.rules.etrf.day_counts import listed_expiries
from workbench.rules.parameters.rulebook import shipped_rulebook
from workbench.store.database import Store

ETRF = "TLAR"
_NOTE = "The company and all its market data are invented."
_SHARES = {"LARCH": ("Larch", "1LAR"), "OSIER": ("Osier", "1OSI"), "ROWAN": ("Rowan", "1ROW")}
_CLOSES = "date,underlying,close,distribution_index"

# Places in the run of days.
_DAYS, _DIVIDEND, _NO_RATE, _SPLIT, _NO_CLOSE, _AMENDED = 45, 12, 18, 28, 34, 38
_AMOUNT, _NEW_SHARES = Fraction(6), 3
_MOVES = (36, -21, 51, -45, 9, 24, -39, 15, -30, 21, -15)  # in cents, on a share before the split


def play(stage: Stage) -> None:
    days = [previous_exchange_day(clock.today())]
    while len(days) < _DAYS:
        days.insert(0, previous_exchange_day(days[0]))
    expiry = listed_expiries(Family.ETRF, days[0], shipped_rulebook().on(days[0]))[5]
    _list(stage)
    _market(stage, days)
    _dividends(stage, days, expiry)
    _spreads(stage, days[:_SPLIT])
    stage.hold(days[_SPLIT - 1], [(code, expiry, "", "", "") for code in (ETRF, "1LAR")])
    stage.load("prices", PRICES, [(days[_SPLIT - 1], "1LAR", expiry, "", "", "", _close(_SPLIT - 1))])
    split = {"kind": "split", "shares_before": "1", "shares_after": str(_NEW_SHARES)}
    terms = {"underlying": "LARCH", "effective_date": days[_SPLIT], "index_rebased": True, "note": _NOTE}
    stage.carry_out(stage.draft(terms | {"events": [split]}))
    _spreads(stage, days[_SPLIT:])
    _disruptions(stage, days, expiry)


def contract_values(store: Store) -> Iterator[str]:
    """The days around the dividend and the split, on which the share moves by nothing else."""
    rows = product_history(store, MACHINE_ADMINISTRATOR, ETRF).rows
    yield f"ETRF {ETRF} on an invented share, across a dividend and a split:"
    for place, label in ((_DIVIDEND, "dividend"), (_SPLIT, "split")):
        for (line, price), when in zip(rows[place - 1 : place + 1], ("before", "after"), strict=True):
            if price is not None:
                figures = f"close {plain(line.close)}, price {plain(price.price)} × size {plain(price.size)}"
                yield f"  {line.date}, {when} the {label}: {figures} = EUR {price.contract_value:,}"


def _list(stage: Stage) -> None:
    rows = [
        (code, Family.STOCK_TRACKING_FUTURE, share, f"{name} AG (invented)", "EUR", 100)
        for share, (name, code) in _SHARES.items()
    ]
    rows.append((ETRF, Family.ETRF, *rows[0][2:]))
    stage.load("products", "product,family,underlying,name,currency,size", rows)


def _close(place: int) -> Decimal:
    quiet = (_DIVIDEND, _SPLIT)
    close = 150 + Fraction(
        sum(_MOVES[day % len(_MOVES)] for day in range(place + 1) if day not in quiet), 100
    )
    close -= _AMOUNT if place >= _DIVIDEND else 0
    return rounded(close / (_NEW_SHARES if place >= _SPLIT else 1), 2)


def _index(place: int) -> Decimal:
    index = 9 + (_AMOUNT if place >= _DIVIDEND else 0)
    return rounded(Fraction(index, _NEW_SHARES if place >= _SPLIT else 1), 2)


def _market(stage: Stage, days: list[date]) -> None:
    rows = [(day, "LARCH", None if n == _NO_CLOSE else _close(n), _index(n)) for n, day in enumerate(days)]
    stage.load("closes", _CLOSES, rows)
    stage.load("rates", "date,rate", [(day, "2.00") for place, day in enumerate(days) if place != _NO_RATE])
    balances = [(days[0], ETRF, "9.000000", "4.215000")]
    stage.load("accruals", "date,product,accrued_distributions,accrued_funding", balances)


def _spreads(stage: Stage, days: list[date]) -> None:
    rows = [
        (day, ETRF, expiry, "", "", "", "", rounded(25 + Fraction(5 * place, 2), 1))
        for day in days
        for place, expiry in enumerate(listed_expiries(Family.ETRF, day, shipped_rulebook().on(day)))
    ]
    stage.load("prices", f"{PRICES},spread", rows)


def _dividends(stage: Stage, days: list[date], expiry: date) -> None:
    """Cash, a foreign currency and scrip in one batch. Larch then pays a quarter less than it declared."""
    cum_day, ex_date, pay_date = days[_DIVIDEND - 1], days[_DIVIDEND], days[_DIVIDEND + 3]
    ahead = next_exchange_day(next_exchange_day(next_exchange_day(clock.today())))
    calendar = [
        (ex_date, "LARCH", rounded(_AMOUNT, 2), "", pay_date, "", "", ""),
        (ex_date, "OSIER", "0.80", "USD", pay_date, "", "", "0.9150"),
        (ex_date, "ROWAN", "", "", pay_date, 40, 1, ""),
        (ahead, "OSIER", "0.82", "USD", "", "", "", ""),
    ]
    stage.load(
        "dividends",
        "ex_date,underlying,amount,currency,pay_date,shares_held,new_shares,issuer_rate",
        calendar,
    )
    stage.load("closes", _CLOSES, [(cum_day, "OSIER", "38.40", ""), (cum_day, "ROWAN", "21.60", "")])
    stage.hold(
        cum_day, [(code, expiry, "", "", "") for code in (ETRF, *(code for _, code in _SHARES.values()))]
    )
    prices = {"1LAR": _close(_DIVIDEND - 1), "1OSI": "38.45", "1ROW": "21.62"}
    stage.load(
        "prices", PRICES, [(cum_day, code, expiry, "", "", "", price) for code, price in prices.items()]
    )
    stage.carry_out(draft_batch(stage.store, stage.operator, ex_date).id)
    paid = [("LARCH", "4.50", ""), ("OSIER", "0.80", ""), ("ROWAN", "", 100)]
    stage.load(
        "payments", "date,ex_date,underlying,paid,percent", [(pay_date, ex_date, *row) for row in paid]
    )


def _disruptions(stage: Stage, days: list[date], expiry: date) -> None:
    terms = {
        "input": "close",
        "underlying": "LARCH",
        "effective_date": days[_NO_CLOSE],
        "value": _close(_NO_CLOSE),
    }
    reason = {"reason": "The closing auction failed (invented)."}
    stage.carry_out(stage.draft(terms | reason, BoardValueProcedure.name))
    day = days[_AMENDED]
    trades = [
        (day, "T-1001", ETRF, expiry, "ALDER", "A1", "BIRCH", "A1", 40, "36.5", ""),
        (day, "T-1002", ETRF, expiry, "CEDAR", "M1", "ALDER", "P1", 15, "37.0", ""),
        (day, "T-1003", ETRF, expiry, "ELM", "A1", "DOGWOOD", "A1", 25, "36.0", _close(_AMENDED - 1)),
    ]
    header = "date,trade,product,expiry,buyer,buyer_account,seller,seller_account,contracts,spread,level"
    stage.load("trades", header, trades)
    stage.load("closes", _CLOSES, [(day, "LARCH", _close(_AMENDED) + Decimal("0.06"), "")])
    amendment = {"underlying": "LARCH", "trade_date": day, "close_amended_at": "18:45"}
    stage.carry_out(stage.draft(amendment, RepricingProcedure.name))
