"""The day that a row's expiry stands for, given the series that are listed."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from datetime import date

from workbench.intake.plan import Plan
from workbench.rules.basics.calendar import expiry_day, is_exchange_day, is_italian
from workbench.rules.basics.model import FieldError
from workbench.rules.contracts.expiries import (
    MONTHLY,
    expiry_in_week,
    expiry_week,
    is_month,
    own_expiry,
    week_in_code,
)
from workbench.rules.contracts.families import Family
from workbench.store.tables.catalogue import ProductVersion


class Months:
    """`listed` has the days on which each product has series. Faults are FieldErrors."""

    def __init__(self, products: Mapping[str, Sequence[ProductVersion]], plan: Plan) -> None:
        self.plan = plan
        self.listed: dict[str, set[date]] = defaultdict(set)
        self._options: dict[str, set[str]] = defaultdict(set)
        for code, versions in products.items():
            if versions[-1].family == Family.OPTION:
                self._options[versions[-1].underlying].add(code)
        self._standard: dict[tuple[str, int], tuple[date | None, list[date]]] = {}
        self._noted: set[str] = set()

    def day_of(self, expiry: str, product: ProductVersion, has_series: Callable[[date], bool]) -> date:
        """A month means the standard series listed in it, and only else the day that the terms give."""
        if "w" in expiry:
            return self._of_week(expiry[:7], int(expiry[-1]), product)
        if not is_month(expiry):
            return self._stated(expiry_day(expiry), product)
        own, days = self.standard_days(expiry, product)
        listed = [day for day in days if day in self.listed[product.product]]
        if not listed:
            try:
                return own or own_expiry(expiry, product.product, product.group, self._week(product))
            except ValueError as error:
                raise FieldError("expiry", str(error)) from None
        day = next(filter(has_series, listed), listed[0])
        if len(listed) > 1:
            both = " and ".join(map(str, sorted(listed)))
            self._note(
                f"{product.product} has series on {both}; {expiry} is read as {day}. A day would be clear."
            )
        elif day != own:
            self._note(f"{product.product} {expiry} is read as {day}, on which its series are listed.")
        return day

    def standard_days(self, month: str, product: ProductVersion) -> tuple[date | None, list[date]]:
        """The day by the product's terms, and all on which a standard series of the month may be stored.

        The terms may lack the group, and older stores have every month on its third Friday.
        """
        if (month, product.id) not in self._standard:
            week = self._week(product)
            own = expiry_in_week(month, week, is_italian(product.group))
            weeks = [week, MONTHLY]
            if product.family == Family.OPTION and not (product.group or product.max_term_months):
                weeks.append(week_in_code(product.product) or MONTHLY)
            others = (expiry_in_week(month, each, italian) for each in weeks for italian in (False, True))
            self._standard[month, product.id] = own, [day for day in dict.fromkeys([own, *others]) if day]
        return self._standard[month, product.id]

    def _week(self, product: ProductVersion) -> int:
        if product.family != Family.OPTION:
            return MONTHLY
        sisters = self._options[product.underlying]
        return expiry_week(product.product, product.group, product.max_term_months, sisters)

    def _of_week(self, month: str, week: int, product: ProductVersion) -> date:
        """That Friday of the month, or the day before it on which the product's series are listed."""
        if (own := self._week(product)) not in (MONTHLY, week):
            raise FieldError("expiry", f"is in week {week}, but {product.product} expires in week {own}")
        italian = is_italian(product.group)
        day, other = (expiry_in_week(month, week, each) for each in (italian, not italian))
        if day is None:
            raise FieldError("expiry", f"is in week {week}, but {month} has only four Fridays")
        listed = self.listed[product.product]
        return other if other in listed and day not in listed else day

    def _stated(self, day: date, product: ProductVersion) -> date:
        listed = self.listed[product.product]
        if day in listed:  # also a weekend that an older store took
            return day
        if not is_exchange_day(day):
            raise FieldError(
                "expiry", f"{day} is a {day:%A} on which the exchange is closed, so nothing expires on it"
            )
        own, days = self.standard_days(day.isoformat()[:7], product)
        if day == own and (other := next((each for each in days if each in listed), None)):
            self._note(
                f"{product.product} has series on {other} already, and now gets others on {day}. "
                f"If they are the same, write the month, {day:%Y-%m}."
            )
        return day

    def _note(self, note: str) -> None:
        if note not in self._noted:
            self._noted.add(note)
            self.plan.notes.append(note)
