"""A product's terms on one day, and a change to them."""

from typing import Any

from workbench.rules.basics.model import (
    Code,
    Count,
    Currency,
    Frozen,
    Isin,
    Model,
    NotNegative,
    Places,
    Positive,
    Text,
)
from workbench.rules.contracts.families import Family, Style


class PremiumThreshold(Model):
    """From this premium on, prices move in steps of `tick` (2.6.11)."""

    premium: NotNegative
    tick: Positive


class ProductTerms(Model):
    """One row of an annex. `name` and `isin` are the share's."""

    product: Code
    family: Family
    underlying: Code
    name: Text
    currency: Currency
    size: Positive
    isin: Isin | None = None
    group: Code | None = None
    market: Code | None = None
    tick: Positive | None = None
    strike_decimals: Places | None = None
    price_decimals: Places | None = None
    style: Style | None = None
    block_size: Count | None = None
    enlight_block_size: Count | None = None
    max_term_months: Count | None = None
    thresholds: tuple[PremiumThreshold, ...] | None = None
    basket: dict[Code, Positive] | None = None


class ProductChange(Frozen):
    """A listing has no `before`, and a removal no `after`."""

    before: ProductTerms | None = None
    after: ProductTerms | None = None

    @property
    def terms(self) -> ProductTerms:
        terms = self.after or self.before
        assert terms is not None
        return terms

    def changed_fields(self) -> dict[str, Any]:
        """The new value of each field that differs. Empty for a listing or a removal."""
        if self.before is None or self.after is None:
            return {}
        return {name: new for name, new in self.after if getattr(self.before, name) != new}
