"""An issuer's ex-date on which the exchange is shut."""

from datetime import date

from workbench.rules.basics.calendar import is_exchange_day, next_exchange_day


def exchange_day_from(ex_date: date) -> date:
    """The day on which the event takes effect. It is the same event under either date (our convention)."""
    return ex_date if is_exchange_day(ex_date) else next_exchange_day(ex_date)
