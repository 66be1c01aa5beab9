"""The steps that the fair value method puts in the working. Each is added only where it is used."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction

from workbench.rules import conventions
from workbench.rules.adjusting.basket import basket_text
from workbench.rules.basics.numbers import shown
from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.basics.working import Standing, Step, convention
from workbench.rules.contracts.families import Family
from workbench.rules.etrf.money_market import MoneyMarket
from workbench.rules.events.offers import Offer, Withdrawal
from workbench.rules.fair_value.market import Market

_RULE = "1.27.8 (9)"
_WITHDRAWAL_RULE = "1.27.10"

FUTURE = Step(
    title=say("Fair value of a future"),
    formula=say("(V − present value of the dividends) × e^(rT)"),
    rule=_RULE,
)
STOCK_TRACKING_FUTURE = convention(
    say("A stock tracking future keeps the dividends, which its holders would have been paid"),
    say("(V − present value of the dividends) × e^(rT) + dividends"),
)
DIVIDENDS_PAID = convention(
    say("The dividend future of the running year settles at the dividends already paid, and later ones at 0")
)
ADJUSTED_PRICES = convention(say("Prices from before an adjustment are multiplied by the R-factors since"))
INTRINSIC = Step(
    title=say("Settlement at intrinsic value"),
    formula=say(
        "a call: V − strike, and a put: strike − V, but not less than 0; a future: V; "
        "an ETRF: V + accrued distributions − accrued funding"
    ),
    standing=Standing.PUBLISHED,
)
OPTION_DECIMALS = Step(
    title=say("An option's fair value is rounded to its product's price decimals"),
    standing=Standing.PUBLISHED,
)
CERTAIN_OPTION = Step(
    title=say("An option that expires on the day, or whose share is worth nothing, needs no volatility"),
    rule=_RULE,
)
OWN_TERMS = convention(
    say("Before an adjustment, a volatility is implied on that day's own terms"),
    say("That day's strike, and the expected dividends ÷ the R-factors since"),
)
UNUSABLE_DAYS = convention(
    say("A day is left out if its price is absent, has no time value or is above any that the tree can give")
)


def total_return(funded: MoneyMarket) -> tuple[Step, Step]:
    return (
        convention(
            say("Fair value of an equity total return future, from its spread and the dividends"),
            say(
                "V + accrued distributions − accrued funding + spread × 0.0001 × "
                "(V × days to maturity − Σ dividend × days to maturity from its ex-date) ÷ {year}",
                year=funded.days_in_a_year,
            ),
        ),
        convention(
            say("Days to maturity run between settlement days"),
            say(
                "(expiry + {n} {calendar} days) − (day + {n} {calendar} days)",
                n=funded.settlement_days,
                calendar=funded.calendar,
            ),
        ),
    )


def implied_volatility(market: Market) -> tuple[Step, Step]:
    formula = say(
        "The mean of the {n} days' implied volatilities, without the highest and the lowest",
        n=len(market.ten_days),
    )
    return (
        Step(title=say("Volatility of a series"), formula=formula, rule=_RULE),
        convention(
            say("Each volatility is implied from that day's close, with the same tree, rate and dividends")
        ),
    )


def borrowed_volatility(market: Market) -> Step:
    return convention(
        say(
            "A series with fewer than {n} usable days takes the volatility of another",
            n=market.fewest_usable_days,
        ),
        say("The other type at its strike, else the nearest strike with its expiry"),
    )


def rounding(market: Market) -> Step:
    return convention(say("A fair value is rounded to {n} places, a half away from zero", n=market.places))


def share_value(market: Market) -> Iterator[Step]:
    event, share, currency = market.event, market.share, market.currency
    value = shown(event.value(share, currency), least=2)
    figures = say("V = {currency} {value}", currency=currency, value=value)
    if isinstance(event, Withdrawal):
        yield Step(title=say("The share's price, as the board sets it"), figures=figures, rule=event.rule)
    else:
        yield _offer(event, market, value) if event.bidder_shares or event.extras else _offered(figures)
    if market.basket is not None:
        figures = say(
            "{basket} = {currency} {value}",
            basket=basket_text(market.basket),
            currency=currency,
            value=shown(market.share_value, least=2),
        )
        yield conventions.BASKET_ENDS.model_copy(update={"figures": figures})


def _offer(event: Offer, market: Market, value: Decimal) -> Step:
    share, currency = market.share, market.currency
    cash = event.converted(event.cash or 0, share, currency)
    parts: dict[str, Decimal | Fraction | str] = {"cash": cash, "currency": currency, "value": value}
    extras = event.cash_part(share, currency) - cash
    if not event.bidder_shares:
        return _offered(say("V = {cash} + {extras} = {currency} {value}", **parts, extras=extras))
    parts |= {"shares": event.bidder_shares, "price": event.bidder_price(share, currency)}
    if extras:
        return _offered(
            say("V = {cash} + {extras} + {shares} × {price} = {currency} {value}", **parts, extras=extras)
        )
    return _offered(say("V = {cash} + {shares} × {price} = {currency} {value}", **parts))


def _offered(figures: Phrase) -> Step:
    formula = say("cash + any extras + bidder's shares × bidder's close")
    return Step(title=say("The offer's value per share"), formula=formula, figures=figures, rule=_RULE)


def last_distribution(product: str, accrued: Decimal, paid: Fraction, total: Decimal) -> Step:
    return Step(
        title=say("An ETRF's accruals take in a distribution that goes ex on the effective date"),
        figures=say(
            "{product}: {accrued} + {paid} = {total}",
            product=product,
            accrued=accrued,
            paid=paid,
            total=total,
        ),
        standing=Standing.CONVENTION,
    )


def rates(market: Market) -> list[Step]:
    time = convention(say("T is calendar days to expiry ÷ 365, and the rate compounds continuously"))
    if market.valuation.rate is not None:
        flat = say("r = {rate} %", rate=market.valuation.rate)
        return [
            time,
            Step(title=say("One flat rate serves every term"), figures=flat, standing=Standing.CONVENTION),
        ]
    return [
        time,
        convention(
            say("The rate for a series' term comes from the curve, linear between its points and flat beyond")
        ),
        *(
            Step(
                title=say("Point of the rate curve"),
                figures=say("{days} days: {rate} %", days=point.days, rate=point.rate),
                rule=_RULE,
            )
            for point in sorted(market.valuation.curve, key=lambda point: point.days)
        ),
    ]


def dividends(market: Market) -> list[Step]:
    # Summed by day, since the working would keep only one of two that are alike.
    by_day: dict[date, Fraction] = {}
    for dividend in market.dividends:
        by_day[dividend.ex_date] = by_day.get(dividend.ex_date, 0) + Fraction(dividend.amount)
    if not by_day:
        return [Step(title=say("No dividends are expected"), rule=_RULE)]
    counts = say("A dividend counts if it goes ex after the valuation day and not after expiry")
    currency = market.currency
    expected = [
        say("{currency} {amount}, ex {day}", currency=currency, amount=shown(amount, least=2), day=day)
        for day, amount in sorted(by_day.items())
    ]
    return [
        Step(title=counts, rule=_RULE),
        *(Step(title=say("Expected dividend"), figures=figures, rule=_RULE) for figures in expected),
    ]


def ten_days(market: Market) -> Step:
    return Step(
        title=say("The {n} exchange days before the first announcement", n=len(market.ten_days)),
        figures=say("{first} to {last}", first=market.ten_days[0], last=market.ten_days[-1]),
        rule=_RULE if isinstance(market.event, Offer) else _WITHDRAWAL_RULE,
    )


def mean(market: Market, family: Family) -> Step:
    formula = say("The mean of the {n} days' settlement prices, none dropped", n=len(market.ten_days))
    if family is Family.DIVIDEND_FUTURE:
        return Step(title=say("Fair value of a dividend future"), formula=formula, rule=_RULE)
    if family is Family.STOCK_TRACKING_FUTURE:
        title = say("Fair value of a stock tracking future on a delisting")
        return Step(title=title, formula=formula, rule=_WITHDRAWAL_RULE)
    return convention(
        say("On a delisting with no share price, other futures settle as stock tracking futures do"), formula
    )


def tree(market: Market) -> list[Step]:
    if market.edition["fair_value.tree_prescribed"]:
        model = Step(title=say("Options are valued on a Cox-Ross-Rubinstein tree"), rule=_RULE)
    else:
        model = convention(
            say("Options are valued on a Cox-Ross-Rubinstein tree, which is no longer prescribed")
        )
    return [
        model,
        convention(
            say("The tree has {steps} steps", steps=market.valuation.steps),
            say("u = e^(σ√Δt), d = 1 ÷ u, p = (e^(rΔt) − d) ÷ (u − d)"),
        ),
        convention(
            say("The tree is built on V less the present value of the dividends"),
            say("For early exercise, a node adds back the dividends that go ex later, at their value then"),
        ),
    ]
