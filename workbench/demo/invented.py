"""Invented companies: a takeover, a spin-off, a merger across currencies, and the cases still open."""

from collections.abc import Iterator, Sequence
from datetime import date
from math import log, sqrt
from statistics import NormalDist

from workbench import clock
from workbench.demo.stage import POSITIONS, PRICES, Stage
from workbench.inbox.receiving import receive
from workbench.rules.basics.calendar import next_exchange_day, previous_exchange_day, ten_days_before

NOTE = "The company and all its figures are invented."
_MERIDIAN_ISIN = "ZZ0000000016"  # no country has the code ZZ
Key = tuple[str, str, str | None, str | None, int | None]


def _list(stage: Stage, share: str, name: str, isin: str | None = None, **families: str) -> None:
    rows = [
        (
            product,
            family,
            share,
            f"{name} (invented)",
            "EUR",
            1000 if family == "dividend_future" else 100,
            isin,
        )
        for product, family in families.items()
    ]
    stage.load("products", "product,family,underlying,name,currency,size,isin", rows)


def _chain(product: str, expiries: Sequence[str], strikes: Sequence[int]) -> list[Key]:
    return [
        (product, e, right, f"{strike}.00", 0)
        for e in expiries
        for right in ("call", "put")
        for strike in strikes
    ]


def _future(product: str, expiry: str) -> Key:
    return product, expiry, None, None, None


def _premium(key: Key, close: float, day: date, noise: float) -> str:
    """A plausible settlement price to import: Black-Scholes with a skew, at no interest."""
    strike, years = float(key[3] or 0), (date.fromisoformat(f"{key[1]}-17") - day).days / 365
    spread = (0.26 - 0.25 * log(strike / close) + noise) * sqrt(years)
    upper, normal = log(close / strike) / spread + spread / 2, NormalDist().cdf
    call = close * normal(upper) - strike * normal(upper - spread)
    return f"{call if key[2] == 'call' else call - close + strike:.2f}"


def _history(options: Sequence[Key], closes: dict[date, float]) -> Iterator[Sequence[object]]:
    for place, (day, close) in enumerate(closes.items()):
        yield day, *_future("N2WD", "2022-12"), f"{1.02 + 0.01 * (place % 4):.3f}"
        for key in options:
            less_dividend = close - (1.03 if key[1] == "2022-06" else 0)
            outlier = 0.12 if key[1:4] == ("2022-06", "put", "44.00") else 0
            yield day, *key, _premium(key, less_dividend, day, 0.004 * (place * 7 % 5 - 2) + outlier)


def cash_takeover(stage: Stage) -> None:
    _list(stage, "NORTHWIND", "Northwind AG", NWD="option", NWDF="future", N2WD="dividend_future")
    options = _chain("NWD", ("2021-12", "2022-06"), (36, 40, 44, 48, 52))
    closes = {
        day: 43.2 + 0.15 * (place * 3 % 7) for place, day in enumerate(ten_days_before(date(2021, 5, 25)))
    }
    stage.load(
        "closes",
        "date,underlying,close",
        [(day, "NORTHWIND", f"{close:.2f}") for day, close in closes.items()],
    )
    futures = {_future("NWDF", "2021-12"): "52.8500", _future("N2WD", "2022-12"): "0.400"}
    stage.load(
        "prices",
        PRICES,
        [*_history(options, closes), *(("2021-10-07", *key, price) for key, price in futures.items())],
    )
    stage.hold("2021-10-07", [*options[2::3], *futures])
    stakes = [
        {"held_on": "2021-08-20", "shares_percent": "41.2", "source": "The bidder's weekly announcement"},
        {
            "held_on": "2021-10-04",
            "shares_percent": "60.3",
            "source": "The bidder's announcement of the result",
        },
    ]
    offer = {
        "cash": "53.00",
        "announced_on": "2021-05-25",
        "period_ends": "2021-09-20",
        "extended_to": "2021-10-04",
    }
    terms = {
        "underlying": "NORTHWIND",
        "effective_date": "2021-10-08",
        "events": [{"kind": "takeover", **offer, "extension_counts": True, "stakes": stakes}],
        "valuation": {"rate": "-0.50", "dividends": [{"ex_date": "2022-06-02", "amount": "1.03"}]},
        "note": NOTE,
    }
    stage.carry_out(stage.draft(terms))


def spin_off(stage: Stage) -> None:
    _list(stage, "HALCYON", "Halcyon AG", HAL="option", HALF="future")
    future = _future("HALF", "2023-12")
    stage.load("prices", PRICES, [("2023-09-22", *future, "118.4200")])
    stage.hold("2023-09-22", [*_chain("HAL", ("2023-12",), (110, 120)), future])
    terms = {
        "underlying": "HALCYON",
        "effective_date": "2023-09-25",
        "events": [
            {
                "kind": "spin_off",
                "components": [{"underlying": "HALCYON-POWER", "shares_held": "2", "new_shares": "1"}],
            }
        ],
        "new_codes": [
            {"product": "HAL", "basket_code": "HALB", "successor": "HAL"},
            {"product": "HALF", "successor": "HALG"},
        ],
        "note": NOTE,
    }
    stage.carry_out(stage.draft(terms))


def foreign_bidder(stage: Stage) -> None:
    """Euro contracts move to a bidder that is quoted in pence, and get its dividend in euros.

    Positions are then corrected, which leaves a difference on the work list.
    """
    _list(stage, "LINDEN", "Linden SE", LIN="option", **{"1LIN": "stock_tracking_future"})
    stage.load(
        "shares", "underlying,name,currency,market", [("ALBION", "Albion plc (invented)", "GBX", "XLON")]
    )
    stage.load("fx", "date,currency,rate", [("2024-03-15", "GBP", "0.8500"), ("2024-05-15", "GBP", "0.8600")])
    stage.load("closes", "date,underlying,close", [("2024-03-15", "ALBION", "1700")])
    future = _future("1LIN", "2024-12")
    stage.load("prices", PRICES, [("2024-03-15", *future, "49.8000")])
    stage.hold("2024-03-15", [*_chain("LIN", ("2024-12",), (48, 52)), future])
    offer = {"kind": "merger", "cash": "10.00", "shares_before": "1", "shares_after": "2", "bidder": "ALBION"}
    stage.carry_out(
        stage.draft({"underlying": "LINDEN", "effective_date": "2024-03-18", "events": [offer], "note": NOTE})
    )
    stage.hold("2024-05-15", [future])
    dividend = {"kind": "regular_dividend", "amount": "43", "currency": "GBX"}
    stage.carry_out(
        stage.draft(
            {"underlying": "ALBION", "effective_date": "2024-05-16", "events": [dividend], "note": NOTE}
        )
    )
    corrected = [("2024-05-15", "ELM", "A1", *future, 95, 0), ("2024-05-15", "BIRCH", "A1", *future, 0, 95)]
    stage.load("positions", POSITIONS, corrected)


def open_cases(stage: Stage) -> None:
    """One case waits for the board with all its data, and one draft still lacks it."""
    ex_date = next_exchange_day(clock.today())
    cum_day, expiry = previous_exchange_day(ex_date), f"{ex_date.year + 1}-12"
    _list(
        stage,
        "KESTREL",
        "Kestrel SE",
        KES="option",
        KESF="future",
        TKES="etrf",
        **{"1KES": "stock_tracking_future"},
    )
    options = _chain("KES", (expiry,), (60, 64, 68))
    futures = {
        _future("KESF", expiry): "63.1500",
        _future("TKES", expiry): "66.8200",
        _future("1KES", expiry): "65.3000",
    }
    stage.load(
        "closes",
        "date,underlying,close",
        [(previous_exchange_day(cum_day), "KESTREL", "63.85"), (cum_day, "KESTREL", "64.20")],
    )
    prices = {key: _premium(key, 64.2, cum_day, 0) for key in options} | futures
    stage.load("prices", PRICES, [(cum_day, *key, price) for key, price in prices.items()])
    stage.hold(cum_day, prices)
    events = [{"kind": "regular_dividend", "amount": "1.40"}, {"kind": "special_dividend", "amount": "2.50"}]
    stage.submit(
        stage.draft({"underlying": "KESTREL", "effective_date": ex_date, "events": events, "note": NOTE})
    )

    _list(stage, "MERIDIAN", "Meridian NV", _MERIDIAN_ISIN, MER="option", MERF="future")
    series = [*_chain("MER", (expiry,), (120, 130)), _future("MERF", expiry)]
    stage.load("series", "product,expiry,type,strike,version,size", [(*key, 100) for key in series])
    receive(stage.store, stage.operator, "invented-bonus-issue.fin", _bonus_issue(next_exchange_day(ex_date)))


def _bonus_issue(ex_date: date) -> bytes:
    """An MT564 that gives one new share for every ten held. The inbox drafts its case."""
    fields = (
        ":16R:GENL|:20C::CORP//INVENTED1|:20C::SEME//INVENTED1|:23G:NEWM|:22F::CAEV//BONU|:22F::CAMV//MAND|"
        f":25D::PROC//COMP|:16S:GENL|:16R:USECU|:35B:ISIN {_MERIDIAN_ISIN}|MERIDIAN NV (INVENTED)|:16S:USECU|"
        f":16R:CADETL|:98A::XDTE//{ex_date:%Y%m%d}|:16S:CADETL|:16R:CAOPTN|:13A::CAON//001|:22F::CAOP//SECU|"
        f":17B::DFLT//Y|:16R:SECMOVE|:22H::CRDB//CRED|:35B:ISIN {_MERIDIAN_ISIN}|:92D::ADEX//1,/10,|"
        ":16S:SECMOVE|:16S:CAOPTN"
    ).replace("|", "\n")
    return f"{{1:F01AAAADEFFAXXX0000000000}}{{2:I564VENUDEFFXXXXN}}{{4:\n{fields}\n-}}".encode()
