"""The model's accruals and prices of an ETRF in euros (1.26.6 to 1.26.9)."""

from fractions import Fraction
from typing import NamedTuple

from tests.simulation.arithmetic import converted, rounded
from tests.simulation.days import days_after, settled, shifted
from tests.simulation.history import SETTLEMENT_DAYS, SHARES


class Figures(NamedTuple):
    level: Fraction
    distributions: Fraction
    funding: Fraction

    @property
    def accrued(self):
        return self.distributions - self.funding


def basis_of(history, series, day, level, spread):
    lag = history.rule(SETTLEMENT_DAYS, day)
    days = (settled(series.expiry, lag) - settled(day, lag)).days
    return Fraction(level) * Fraction(spread) * days / 3_600_000


def price_of(history, series, day, level, accrued, spread):
    return rounded(Fraction(level) + accrued + rounded(basis_of(history, series, day, level, spread), 6), 4)


class TotalReturn:
    """A day is worked out when it is first asked for, so the model must have come as far."""

    def __init__(self, model, code):
        self.model, self.history, self.code = model, model.history, code
        self.openings = self.history.openings[code]
        self.days = {}

    def on(self, day):
        if day not in self.days:
            for each in days_after(max(self.days, default=shifted(min(self.openings), -1)), day):
                balances = (
                    map(Fraction, self.openings[each]) if each in self.openings else self._accrued(each)
                )
                shares = self.model.product(self.code, each).shares.items()
                level = sum(
                    weight * self._in_euros(self.history.close(s, each), s, each) for s, weight in shares
                )
                self.days[each] = Figures(level, *balances)
        return self.days[day]

    def _in_euros(self, amount, share, day):
        return converted(self.history, amount, SHARES[share], "EUR", day)

    def _accrued(self, day):
        history, eve = self.history, shifted(day, -1)
        level, distributions, funding = self.days[eve]
        if r_factor := self.model.factors[self.code].get(day):
            level *= r_factor
            distributions, funding = rounded(distributions * r_factor, 6), rounded(funding * r_factor, 6)
        # Each day takes its own lag, so that no night is funded twice.
        nights = settled(day, history.rule(SETTLEMENT_DAYS, day)) - settled(
            eve, history.rule(SETTLEMENT_DAYS, eve)
        )
        funding += rounded(level * Fraction(history.overnight_rate(eve)) * nights.days / 36_000, 6)
        return distributions + rounded(sum(self._distributed(eve, day)), 6), funding

    def _distributed(self, eve, day):
        """A share that the product comes to on this day brings none of the day's distribution."""
        held = self.model.product(self.code, eve).shares
        for share, weight in self.model.product(self.code, day).shares.items():
            before, after = self.history.index(share, eve), self.history.index(share, day)
            if share in held and before != after:
                rise = Fraction(after) - self.model.rebasings[share].get(day, 1) * Fraction(before)
                yield weight * self._in_euros(rise, share, day)
