"""An off-book trade, and the parameters that it is checked against."""

from enum import StrEnum

from pydantic import Field

from workbench.rules.basics.model import (
    Code,
    Count,
    Day,
    Expiry,
    Model,
    NotNegative,
    Number,
    Percent,
    Positive,
)
from workbench.rules.contracts.families import Family
from workbench.rules.contracts.products import PremiumThreshold
from workbench.rules.parameters.checking import StatedRules
from workbench.rules.trades.times import TimeOfDay

INDEX_TRF = "TESX"


class Modality(StrEnum):
    AT_CLOSE = "at_close"
    AT_MARKET = "at_market"


class OffBookTrade(Model):
    """Only the day, time and contracts are always needed. The check asks for whatever else it lacks."""

    product: Code | None = None
    expiry: Expiry | None = Field(default=None, description="For the shorter hours of the last trading day")
    day: Day
    time: TimeOfDay = Field(description="CET, as 14:30")
    contracts: Count = Field(ge=1)
    price: Positive | None = None
    enlight: bool = Field(default=False, title="Entered through EnLight")

    spread: Number | None = Field(default=None, description="Basis points")
    previous_spread: Number | None = Field(default=None, title="Previous settlement spread")
    modality: Modality | None = None
    in_basket: bool | None = Field(default=None, title="Part of a basket trade")

    previous_price: Positive | None = Field(default=None, title="Previous settlement price")
    margin_parameter: NotNegative | None = Field(default=None, description="In units of the price")
    low: Positive | None = Field(default=None, title="Daily low")
    high: Positive | None = Field(default=None, title="Daily high")
    synthetic_low: Positive | None = None
    synthetic_high: Positive | None = None
    widening_percent: Percent | None = Field(default=None, description="If the rules have none for the group")

    lower_limit: NotNegative | None = None
    upper_limit: Positive | None = None

    family: Family | None = None
    group: Code | None = None
    block_size: Count | None = None
    enlight_block_size: Count | None = Field(default=None, title="EnLight block size")
    tick: Positive | None = None
    thresholds: tuple[PremiumThreshold, ...] = Field(default=(), title="Premium thresholds")
    opens: TimeOfDay | None = Field(default=None, title="Off-book trading opens")
    closes: TimeOfDay | None = Field(default=None, title="Off-book trading closes")
    rules: StatedRules = {}

    @property
    def is_index_trf(self) -> bool:
        return (self.product or "").upper() == INDEX_TRF

    @property
    def trades_in_spread(self) -> bool:
        return self.is_index_trf or self.family is Family.ETRF

    @property
    def group_id(self) -> str | None:
        return self.group and self.group.upper()
