"""Our conventions for adjustments and bookings, where no source could be had."""

from workbench.rules.basics.phrases import say
from workbench.rules.basics.working import convention

HALF_AWAY = convention(say("A half is rounded away from zero."))
INDEX_CARRIES_IT = convention(say("ETRFs are not adjusted for shares that the distribution index carries."))
EQUALISATION = convention(
    say("The fraction of a share that a whole size drops or adds is paid in cash."),
    say("per long contract: settlement price × old size × (1 − whole size ÷ unrounded size)"),
)
MERGING = convention(say("Series that end up alike in every term merge into one."))
SAME_DAY = convention(
    say("A second case of one day starts at the price to which the earlier ones took the share.")
)
FUTURES_WEIGHT = convention(
    say("An event on a component changes only its weight, for futures as for options.")
)
INDEX_CORRECTION = convention(say("What the index provider has corrected is taken off an ETRF's gap."))
STOCK_TRACKING_RECOVERY = convention(
    say("Stock tracking futures are recovered as ETRFs are, but with no time limit."),
)
ROUNDING_ACCOUNT = convention(
    say(
        "Each booking is rounded to the cent, and what is left over in a series "
        "goes to HOUSE, account ROUNDING."
    )
)
EXTRAS = convention(say("Extras that come with an offer count as its cash."))
SHUT_EX_DATE = convention(
    say("An event that goes ex while the exchange is shut takes effect on the next exchange day.")
)
IN_ORDER = convention(say("Each event is applied to the terms that the one before it left."))
COMPONENT_ENDS = convention(
    say("A component that is bought for cash, delisted or wound up leaves its basket at that price.")
)
BASKET_ENDS = convention(
    say("A basket ends at the weighted sum of its components' prices, with volatilities from its own closes.")
)
ONE_ACCOUNT = convention(
    say("A stock tracking future is due in total what was paid, whatever it has been credited."),
    say("per share: paid − the dividend that was booked"),
)
RESTATED = convention(
    say("A restatement books what is due on today's facts, less what has been booked."),
)
RESTATED_TERMS = convention(
    say("From its effective day the series have the terms that they should have had."),
    say("an option goes up one version; a future's last price × old size ÷ new size"),
)
