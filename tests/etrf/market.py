"""An ETRF on Acme with a week of round figures: a close of 100 at 3.6 percent is funded at 0.01 a day."""

from datetime import date
from decimal import Decimal

from tests.desk import AUDITOR, OPERATOR
from workbench.cases.drafting import create_case
from workbench.etrf.accruals import last_balances
from workbench.etrf.history import history_of
from workbench.etrf.reports import day_overview
from workbench.timeline.book import as_due

MON, TUE, WED, THU, FRI = (f"2024-03-{day:02}" for day in range(4, 9))
EXPIRY = "2024-06-21"
CLOSES = "date,underlying,close,distribution_index"
SPREADS = "date,product,expiry,type,strike,version,price,spread"
ACCRUALS = "date,product,accrued_distributions,accrued_funding"
RATES = "date,rate,currency"
FX = "date,currency,rate"
TRADES = "date,trade,product,expiry,buyer,buyer_account,seller,seller_account,contracts,spread,level"


def list_etrf(desk, currency="EUR", funded_in=None):
    """Monday's balances, close and spread, and the whole week's rates."""
    header = "product,family,underlying,name,currency,size,market"
    desk.load("products", f"TRF,etrf,ACME,Acme AG,{currency},100,XETR", header)
    desk.load("accruals", f"{MON},TRF,5,1", ACCRUALS)
    desk.load("rates", "\n".join(f"{day},3.6,{funded_in or currency}" for day in (MON, TUE, WED, THU)), RATES)
    closes(desk, f"{MON},ACME,100,2")
    spreads(desk, MON)
    return desk


def closes(desk, *rows):
    return desk.load("closes", "\n".join(rows), CLOSES)


def spreads(desk, *days, spread="36", expiry=EXPIRY):
    desk.load("prices", "\n".join(f"{day},TRF,{expiry},,,,,{spread}" for day in days), SPREADS)


def hold(desk, day, product="TRF", expiry=EXPIRY):
    desk.load("positions", f"{day},M1,A1,{product},{expiry},,,,10,0\n{day},M2,A1,{product},{expiry},,,,0,10")


def accruals_on(book, product, day):
    history = history_of(book.session, product, day)
    return last_balances(history) if history else None


def accruals(desk, day, product="TRF", read=accruals_on):
    with desk.store.reading() as session:
        return read(as_due(session), product, date.fromisoformat(day))


def balances(desk, day, product="TRF", read=accruals_on):
    found = accruals(desk, day, product, read)
    return found.accrued_distributions, found.accrued_funding


def figures(*texts):
    return tuple(map(Decimal, texts))


def on_day(desk, day, product="TRF"):
    return day_overview(desk.store, AUDITOR, date.fromisoformat(day), product)[0]


def price_line(desk, day, expiry=EXPIRY, product="TRF"):
    return next(line for line in on_day(desk, day, product).prices if str(line.expiry) == expiry)


def draft(desk, procedure, **terms):
    return create_case(desk.store, OPERATOR, terms, procedure).id


def board_sets(desk, what, day, value, **whose):
    terms = {"input": what, "effective_date": day, "value": value, "reason": "Disruption"} | whose
    return desk.carry_out(draft(desk, "board_value", **terms))
