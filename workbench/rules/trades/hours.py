"""The off-book trading hours that the extracts of Annex C give. All times are CET."""

from dataclasses import dataclass
from datetime import time

from workbench.rules.families import Family


@dataclass(frozen=True)
class Hours:
    opens: time
    closes: time
    last_day_closes: time
    last_day_closes_in_march: time | None = None


ETRF_HOURS = Hours(time(9, 30), time(22), time(17, 30))
ETRF_CONTINUOUS_TRADING_ENDS = time(17, 25)
INDEX_TRF_HOURS = Hours(time(8, 15), time(22), time(17, 30))
TRADE_AT_CLOSE_ENDS = time(18)

_HOURS_OF_GROUPS = [
    (Family.STOCK_TRACKING_FUTURE, "BE31 IE31", Hours(time(8, 58), time(19, 33), time(17, 45))),
    (
        Family.STOCK_TRACKING_FUTURE,
        "DE31 ES31 ES32 FI31 FR31 IT31 NL31",
        Hours(time(9), time(19, 35), time(17, 45)),
    ),
    (Family.FUTURE, "BR01 CA01 US01 US02", Hours(time(9, 1), time(22), time(15, 30), time(14, 30))),
    (
        Family.DIVIDEND_FUTURE,
        "BE21 CH21 DE21 ES21 FI21 FR21 GB21 GB22 GB23 IE21 IT21 NL21 US21 US22",
        Hours(time(8, 30), time(19), time(12)),
    ),
]


def hours_of(family: Family | None, group: str | None) -> Hours | None:
    if family is Family.ETRF:
        return ETRF_HOURS
    found = (hours for own, groups, hours in _HOURS_OF_GROUPS if own is family and group in groups.split())
    return next(found, None)
