"""The day that a month stands for in one product: monthly, Italian or weekly."""

import re
from calendar import FRIDAY, monthcalendar
from collections.abc import Collection
from datetime import date
from functools import cache, lru_cache

from workbench.rules.basics.calendar import expiry_day, is_exchange_day, is_italian, previous_exchange_day

MONTHLY = 3  # the week of the third Friday

_WEEKLY_CODE = re.compile("([A-Z0-9]{3})([1245])")
_WEEKLY_GROUP = re.compile(r"[A-Z]{2}13")
# The weekly options in the annexes and in Eurex's settlement prices of 27 November 2015, without their digit.
_KNOWN_WEEKLIES = re.compile(
    "ABB|AIR|ALV|ASM|AXA|BAS|BAW|BBV|BNP|BSN|BSR|BWW|CAR|CBK|DAI|DBW|DPW|DTE|EAW|ENE|ENI|EOA|ESL|FTE|GEW|"
    "GOB|GZF|IBE|ING|INW|ITW|IXD|LHA|LOL|MOW|MUE|NES|NOA|NOW|PLP|REW|ROG|RWE|SAP|SGE|SIE|SND|SNW|SQU|TNC|"
    "TOT|UBL|UBS|UCR|UNI|VO3|VVU|ZUW"
)


def week_in_code(product: str) -> int | None:
    """The Friday that the code would name if it were a weekly option's. MUV2 and PHI1 are monthly."""
    found = _WEEKLY_CODE.fullmatch(product)
    return int(found[2]) if found else None


def expiry_week(
    option: str, group: str | None, max_term_months: int | None = None, on_same_share: Collection[str] = ()
) -> int:
    """On which Friday of a month an option expires. `on_same_share` has the codes of the share's options."""
    week = week_in_code(option)
    if week is None:
        return MONTHLY
    if max_term_months:
        return week if max_term_months <= 2 else MONTHLY
    has_sister = any(
        code != option and code[:3] == option[:3] and week_in_code(code) for code in on_same_share
    )
    is_weekly = _WEEKLY_GROUP.fullmatch(group or "") or _KNOWN_WEEKLIES.fullmatch(option[:3]) or has_sister
    return week if is_weekly else MONTHLY


@cache
def expiry_in_week(month: str, week: int, italian: bool) -> date | None:
    """That Friday of `2026-12`, or the exchange day before it (1.26.4, 1.27.4). Few months have a fifth."""
    year, number = map(int, month.split("-"))
    fridays = [days[FRIDAY] for days in monthcalendar(year, number) if days[FRIDAY]]
    if week > len(fridays):
        return None
    friday = date(year, number, fridays[week - 1])
    return friday if is_exchange_day(friday) and not italian else previous_exchange_day(friday)


def is_month(expiry: str) -> bool:
    return expiry.count("-") == 1


@lru_cache(maxsize=4096)
def own_expiry(expiry: str, product: str, group: str | None, week: int = MONTHLY) -> date:
    """The day that an expiry from `days.read_expiry` stands for in this product."""
    if not is_month(expiry):
        return expiry_day(expiry)
    if day := expiry_in_week(expiry, week, is_italian(group)):
        return day
    raise ValueError(f"{product} expires on the fifth Friday, and {expiry} has only four")
