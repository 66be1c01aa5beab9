"""Times the fair values of a large takeover against the same job scripted on QuantLib.

Example: .venv/bin/python benchmarks/valuation.py
"""

import argparse
import math
import multiprocessing
import os
import random
import resource
import statistics
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from datetime import date
from typing import Any

from workbench.rules.basics.calendar import monthly_expiry, ten_days_before

LEAST_RATIO, MOST_MEGABYTES = 25, 500
ANNOUNCED, EFFECTIVE = date(2025, 3, 3), date(2025, 6, 2)
CLOSE, OFFER, RATE, STEPS = 100.0, 125.0, 0.025, 500
MONTHS = [(2025, 6), (2025, 7), (2025, 8), (2025, 9), (2025, 12)]
MONTHS += [(2026, 3), (2026, 6), (2026, 12), (2027, 12), (2028, 12)]
DIVIDENDS = [{"ex_date": f"{year}-05-12", "amount": "2.50"} for year in range(2025, 2029)]

Json = dict[str, Any]


@dataclass(frozen=True)
class Timing:
    seconds: float
    cpu_seconds: float
    megabytes: float
    implied: int
    results: list[tuple[float, float]]  # volatility in percent and fair value, by series


def chain(count: int, dividends: list[Json]) -> Json:
    """An invented takeover of American options. Its prices come from the tree, on a smile, to the cent."""
    from workbench.rules.adjusting.valuation import ExpectedDividend
    from workbench.rules.fair_value.tree import TreeOption, tree_values, volatility_range

    chance = random.Random(1)
    closes = {day: round(CLOSE * (1 + chance.gauss(0, 0.01)), 2) for day in ten_days_before(ANNOUNCED)}
    series, options, volatilities = [], [], []
    strikes = count // (2 * len(MONTHS))
    for number in range(2 * strikes * len(MONTHS)):
        expiry, sign = monthly_expiry(*MONTHS[number // (2 * strikes)]), 1 - 2 * (number % 2)
        strike = round(75 + 50 * (number // 2 % strikes) / strikes, 2)
        kind = "call" if sign > 0 else "put"
        series.append({"expiry": str(expiry), "type": kind, "strike": str(strike)})
        for day, close in closes.items():
            limits = volatility_range(RATE, (expiry - day).days, STEPS)
            days = day.toordinal(), expiry.toordinal()
            options.append(TreeOption(close, strike, sign, RATE, 1, *limits, *days, STEPS, True))
            away = math.log(strike / close)
            volatilities.append(0.30 - 0.12 * away + 0.25 * away**2 + chance.gauss(0, 0.005))
    prices = iter(tree_values(options, volatilities, [ExpectedDividend(**one) for one in dividends]))
    for one in series:
        one |= {"product": "OPT", "family": "option", "size": "100"}
        one["history"] = [
            {"date": str(day), "close": str(close), "price": f"{max(next(prices), 0.01):.2f}"}
            for day, close in closes.items()
        ]
    return {
        "effective_date": str(EFFECTIVE),
        "currency": "EUR",
        "events": [
            {"kind": "takeover", "cash": str(OFFER), "shares_percent": "80", "announced_on": str(ANNOUNCED)}
        ],
        "valuation": {"rate": str(100 * RATE), "dividends": dividends},
        "series": series,
    }


def workbench_job(case: Json) -> Timing:
    """Timed from the checked request on, with the import of Numba and the loading of the tree."""
    from workbench.rules.basics.model import parse
    from workbench.rules.basics.working import Working
    from workbench.rules.fair_value.settlement import fair_values
    from workbench.rules.terms import Request

    request = parse(Request, case)
    start, cpu_start = time.perf_counter(), time.process_time()
    values = fair_values(request, request.events[0], request.series, Working(), lambda done, total: None)
    seconds, cpu_seconds = time.perf_counter() - start, time.process_time() - cpu_start
    implied = sum(day.volatility is not None for value in values for day in value.days)
    results = [(float(value.volatility), float(value.value)) for value in values]
    return Timing(seconds, cpu_seconds, peak_megabytes(), implied, results)


def quantlib_job(case: Json) -> Timing:
    """QuantLib's CRR engine takes no cash dividends, so this job has none."""
    import QuantLib as ql

    spot, sigma, basis = ql.SimpleQuote(CLOSE), ql.SimpleQuote(0.3), ql.Actual365Fixed()
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(spot),
        ql.YieldTermStructureHandle(ql.FlatForward(0, ql.NullCalendar(), RATE, basis)),
        ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(0, ql.NullCalendar(), ql.QuoteHandle(sigma), basis)
        ),
    )
    engine = ql.BinomialVanillaEngine(process, "crr", STEPS)

    def pricer(series: Json, day: str, share: float) -> Any:
        ql.Settings.instance().evaluationDate = today = ql.DateParser.parseISO(day)
        spot.setValue(share)
        kind = ql.Option.Call if series["type"] == "call" else ql.Option.Put
        exercise = ql.AmericanExercise(today, ql.DateParser.parseISO(series["expiry"]))
        option = ql.VanillaOption(ql.PlainVanillaPayoff(kind, float(series["strike"])), exercise)
        option.setPricingEngine(engine)

        def price(volatility: float) -> float:
            sigma.setValue(volatility)
            return option.NPV()

        return price

    def implied(series: Json, day: Json) -> float:
        price, target = pricer(series, day["date"], float(day["close"])), float(day["price"])
        # 1e-6 is the last place of a volatility that is shown; the workbench solves to about 1e-12.
        return ql.Brent().solve(lambda volatility: price(volatility) - target, 1e-6, 0.3, 0.05, 1.0)

    start, cpu_start = time.perf_counter(), time.process_time()
    results = []
    for series in case["series"]:
        mean = statistics.fmean(sorted(implied(series, day) for day in series["history"])[1:-1])
        results.append((100 * mean, pricer(series, str(EFFECTIVE), OFFER)(mean)))
    seconds, cpu_seconds = time.perf_counter() - start, time.process_time() - cpu_start
    return Timing(seconds, cpu_seconds, peak_megabytes(), 10 * len(results), results)


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def prepare(one_core: bool, cache: str) -> None:
    os.environ["NUMBA_CACHE_DIR"] = cache
    if one_core:
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


def in_new_process(job: Any, *arguments: Any, cache: str, one_core: bool = False) -> Any:
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, prepare, (one_core, cache)) as pool:
        return pool.submit(job, *arguments).result()


def measure(count: int, sample: int) -> tuple[Timing, list[int], dict[str, Timing]]:
    with tempfile.TemporaryDirectory() as cache, tempfile.TemporaryDirectory() as empty:
        case = in_new_process(chain, count, [], cache=cache)
        paying = in_new_process(chain, count, DIVIDENDS, cache=cache)
        picked = sorted(random.Random(2).sample(range(len(case["series"])), sample))
        runs = {"all cores": in_new_process(workbench_job, case, cache=cache)}
        theirs = in_new_process(quantlib_job, {"series": [case["series"][i] for i in picked]}, cache=cache)
        if hasattr(os, "sched_setaffinity"):
            runs["one core"] = in_new_process(workbench_job, case, cache=cache, one_core=True)
        runs["first run, compiling"] = in_new_process(workbench_job, case, cache=empty)
        runs["with four dividends"] = in_new_process(workbench_job, paying, cache=cache)
    return theirs, picked, runs


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=2000)
    parser.add_argument("--sample", type=int, default=100, help="the series that QuantLib is timed on")
    arguments = parser.parse_args()
    theirs, picked, runs = measure(arguments.series, arguments.sample)
    ours = runs["all cores"].results
    scale = len(ours) / len(picked)
    seconds, cpu_seconds = theirs.seconds * scale, theirs.cpu_seconds * scale
    print(f"{len(ours):,} series, ten days each, {STEPS} steps, {os.cpu_count()} cores")
    print(f"{'':34}{'implied':>9}{'seconds':>9}{'CPU s':>9}{'MB':>6}{'ratio':>8}{'by CPU':>8}")
    label = f"QuantLib, {len(picked)} series × {scale:g}"
    print(f"{label:34}{theirs.implied:9,}{seconds:9.1f}{cpu_seconds:9.1f}")
    for name, run in runs.items():
        print(
            f"{f'workbench, {name}':34}{run.implied:9,}{run.seconds:9.2f}{run.cpu_seconds:9.2f}"
            f"{run.megabytes:6.0f}{seconds / run.seconds:8.0f}{cpu_seconds / run.cpu_seconds:8.0f}"
        )
    volatility_gap, value_gap = (
        max(abs(ours[index][part] - other[part]) for index, other in zip(picked, theirs.results, strict=True))
        for part in (0, 1)
    )
    print(f"largest difference from QuantLib: {volatility_gap:.4f} points of volatility, {value_gap:.4f} EUR")
    passes = (
        all(seconds / run.seconds >= LEAST_RATIO and run.megabytes < MOST_MEGABYTES for run in runs.values())
        and value_gap < 0.01
    )
    print(
        f"{LEAST_RATIO} times faster, under {MOST_MEGABYTES} MB, within a cent: {'yes' if passes else 'NO'}"
    )
    return 0 if passes else 1


if __name__ == "__main__":
    sys.exit(main())
