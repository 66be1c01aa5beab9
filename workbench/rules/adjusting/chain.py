"""Takes the share's price from cum to ex, one event at a time, and gives each family's R-factor."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

from workbench.errors import MissingData, Refusal
from workbench.rules import conventions
from workbench.rules.basics.currency import NoRate
from workbench.rules.basics.numbers import plain, rounded, shown, times
from workbench.rules.basics.phrases import say
from workbench.rules.basics.working import Step, Working
from workbench.rules.contracts.families import Family
from workbench.rules.events.base import Event, Ratio, Share
from workbench.rules.events.distributions import RegularDividend, ShareDistribution
from workbench.rules.terms import Request

R_FACTOR_RULE = "1.26.11 (8), 1.27.8 (9)"


@dataclass(frozen=True)
class Chain:
    opening_price: Fraction | None
    links: tuple[tuple[Event, Ratio], ...]
    lack: str | None  # what keeps a ratio from being known, if not the close
    cum_price: Fraction | None  # the close, for a share as the day's earlier adjustments have left it
    places: int  # of an R-factor

    def _ratios(self, family: Family) -> list[Ratio]:
        return [ratio for event, ratio in self.links if event.adjusts(family)]

    def needs_close(self, family: Family) -> bool:
        return any(ratio.uses_price for ratio in self._ratios(family))

    def unrounded(self, family: Family) -> Fraction | None:
        values = [ratio.value for ratio in self._ratios(family) if ratio.value is not None]
        return times(*values) if len(values) == len(self._ratios(family)) else None

    def r_factor(self, family: Family) -> Decimal | None:
        """Rounded once, at the end. None until the close that it needs is known."""
        product = self.unrounded(family)
        if product is None:
            return None
        r_factor = rounded(product, self.places)
        if not r_factor:
            raise Refusal(f"The R-factor {plain(shown(product, most=18))} is zero at {self.places} places.")
        return r_factor


def walk(request: Request, events: Sequence[Event], working: Working) -> Chain:
    share, lack, dividends = _opening(request, working)
    opening_price = share.price
    if request.moves_cash_only:  # no figure rests on this step, so it must not ask for a rate
        share = replace(share, rates=request.share().rates)
    links = []
    for event in in_order(events):
        try:
            ratio = event.ratio(share)
        except NoRate as error:
            lack = lack or str(error)
            ratio = Ratio(None, say("The exchange rate is still to come."), uses_price=True)
        if ratio is None:
            continue
        if ratio.value is not None and ratio.value <= 0:
            raise Refusal(
                f"{event.label}: the ratio comes out at zero or less: {ratio.figures}. "
                f"What is paid out must be below the share's price, in {request.currency}."
            )
        working.add(
            Step(
                title=event.label,
                formula=ratio.formula,
                figures=ratio.figures,
                rule=event.rule,
                standing=ratio.standing,
            )
        )
        if isinstance(event, ShareDistribution) and event.in_distribution_index:
            working.add(conventions.INDEX_CARRIES_IT)
        links.append((event, ratio))
        share = after(share, ratio)
    # A regular dividend adjusts nothing, so it counts the same in a case of its own as in this one.
    cum_price = opening_price and opening_price / (
        1 if request.revised.dividends_lower_the_cum_close else dividends
    )
    return Chain(opening_price, tuple(links), lack, cum_price, request.edition["r_factor.decimals"])


def in_order(events: Iterable[Event]) -> list[Event]:
    return sorted(events, key=lambda event: not isinstance(event, RegularDividend))


def after(share: Share, ratio: Ratio | None) -> Share:
    if ratio is None or share.price is None:
        return share
    return replace(share, price=share.price * ratio.value if ratio.value and ratio.value > 0 else None)


def _opening(request: Request, working: Working) -> tuple[Share, str | None, Fraction]:
    """After the day's earlier events. With what that lacks, and the ratio of the regular dividends."""
    share, dividends = request.share(working), Fraction(1)
    for event in in_order(request.earlier_events):
        try:
            ratio = event.ratio(share)
        except MissingData as error:
            lack = f"{error}, by which an earlier event of this day lowered the share"
            return replace(share, price=None), lack, dividends
        share = after(share, ratio)
        if isinstance(event, RegularDividend) and ratio and ratio.value:
            dividends *= ratio.value
    if share.price is not None and request.close is not None and share.price != request.close:
        figures = say("{close} → {price}", close=request.close, price=share.price)
        working.add(conventions.SAME_DAY.model_copy(update={"figures": figures}))
    return share, None, dividends


def explain_r_factors(chain: Chain, families: Iterable[Family], working: Working) -> None:
    """One step for each different R, under the rules of the families that it adjusts."""
    rules: dict[tuple[Fraction | None, Decimal | None], list[str]] = {}
    for family in families:
        rules.setdefault((chain.unrounded(family), chain.r_factor(family)), []).append(family.rule)
    for (product, r_factor), numbers in rules.items():
        only_etrfs = len(rules) > 1 and numbers == [Family.ETRF.rule]
        figures = None if product is None or r_factor is None else say("R = {x} → {r}", x=product, r=r_factor)
        working.add(
            Step(
                title=say("R-factor of ETRFs") if only_etrfs else say("R-factor"),
                formula=say(
                    "R = the product of the ratios that adjust the family, rounded once to {n} places",
                    n=chain.places,
                ),
                figures=figures,
                rule=", ".join(numbers),
            )
        )
