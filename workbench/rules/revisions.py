"""Our own revisions of the rules, and all that the superseded ones did differently.

An edition follows the exchange and is picked by the effective date. A revision mends our reading of it:
every new calculation takes the latest, and an applied case keeps its own, so that `verify` can repeat it.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Revision:
    """Each flag is a branch that only cases applied under that revision take."""

    one_stage: bool = False  # a regular dividend did not lower the price before a basket's event
    unheld_futures_join_baskets: bool = False
    baskets_end_with_any_component: bool = False  # those without series; the others were refused
    delisted_futures_take_the_mean: bool = False  # although the board had set a price
    insolvency_has_time_value: bool = False
    option_values_have_four_places: bool = False  # whatever the product's decimals
    months_mean_the_third_friday: bool = False  # in a stated volatility, for all groups but IT31
    etrf_values_know_only_euros: bool = False  # 360 days and TARGET, in sterling too
    etrf_values_skip_the_last_day: bool = False  # without a distribution of the effective date
    dividends_lower_the_cum_close: bool = False  # for a LEPO or an ETRF, if an earlier case had paid one


# The values that a revision brought to the shipped parameters are marked in `parameters/shipped.toml`.
REVISIONS = {1: Revision(*[True] * len(Revision.__dataclass_fields__)), 2: Revision(), 3: Revision()}
LATEST = max(REVISIONS)
