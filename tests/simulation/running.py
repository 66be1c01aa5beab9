"""Feeds one history to a store, and holds what it ends with against the model."""

from collections import Counter
from unittest.mock import patch

from tests.desk import AUDITOR
from tests.simulation.clearing import ClearingHouse, Refused
from tests.simulation.closing import faults_at_clearing
from tests.simulation.comparing import Comparison
from tests.simulation.days import shifted
from tests.simulation.drawing import history_of
from tests.simulation.exports import Exports
from tests.simulation.features import features_without
from tests.simulation.feed import Feed
from tests.simulation.history import PRODUCTS, SHARES, SPUN_OFF, STANDARD_SIZE
from tests.simulation.model import Model
from tests.simulation.operating import Operator, WrongBooks
from tests.simulation.tray import Tray
from workbench import clock
from workbench.reconcile.listing import reconcile
from workbench.upkeep.verify import verify

_DAYS_TO_CATCH_UP = 5


def list_products(desk):
    desk.load(
        "shares",
        "\n".join(f"{share},{share.title()},{currency}" for share, currency in SHARES.items()),
        "underlying,name,currency",
    )
    desk.load(
        "products",
        "\n".join(
            f"{code},{family},{share},{share.title()},{SHARES[share]},{STANDARD_SIZE},"
            for code, (family, share) in PRODUCTS.items()
        ),
    )
    return desk


class Run:
    """`desk` has its users and products."""

    def __init__(self, desk, seed, features=None, say=lambda line: None):
        self.desk, self.say = desk, say
        self.history = history = history_of(seed, features_without() if features is None else features)
        self.feed, self.is_closed = Feed(history), "clearing" in history.features
        self.market = ClearingHouse(history) if self.is_closed else Exports(history, desk)
        self.operator = Operator(history, Tray(desk, self.market, self.feed.files, say), say)
        self.comparison = None

    def simulate(self):
        """Raises WrongBooks, or gives how often each fault and each kind of event occurred."""
        with patch.object(clock, "today", lambda: self.operator.today):
            try:
                left = self._go_through_the_news()
            except Refused as refusal:
                raise WrongBooks(f"On {self.operator.today}: {refusal}") from None
            if wrong := [f"left to do: {each}" for each in left] or self._faults():
                raise WrongBooks("\n".join(wrong))
            verify(self.desk.store)
        return self.feed.post.faults + self.operator.counts + self.comparison.counts + self._events()

    def _work(self, day, news=()):
        self.say(f"--- {day}")
        self.operator.work(day, news)
        for each in self.feed.list_successors(day, self.operator.standing, self.market):
            self.operator.tray.waiting[each.kind, each.topic] = each.content

    def _go_through_the_news(self):
        for day, news in sorted(self.feed.post.news.items()):
            self._work(day, news)
        # A calendar line can come before its cum day's data, but nothing is ahead after the last news.
        day = max(day, self.history.days[-1])
        for _ in range(_DAYS_TO_CATCH_UP):
            day = shifted(day, 1)
            if self.is_closed:  # a corrected size needs a set although it has no case
                self.operator.tray.days_to_hand_over.add(shifted(day, 1))
            self._work(day)
            if not (left := self.operator.left_to_do()):
                break
        self.operator.today = shifted(day, 3)  # when the last mend has taken effect
        return left

    def _faults(self):
        operator = self.operator
        self.comparison = Comparison(
            self.desk, Model(self.history), self.market, operator.mends, operator.today
        )
        wrong = self.comparison.faults()
        wrong += faults_at_clearing(self.market, self.comparison) if self.is_closed else []
        afresh = reconcile(self.desk.store, AUDITOR, afresh=True).open
        return wrong + [
            f"found only afresh: {each.difference.subject}: {each.difference.what}" for each in afresh
        ]

    def _events(self):
        history = self.history
        kinds = [
            *(_kind_of(each) for each in history.actions),
            *("consolidation" for each in history.actions if each.consolidation),
            *("rebased index" for each in history.actions if each.rebased),
            *("mean of the ten days" for each in history.actions if "announced_on" in each.event),
            *("successor product" for each in history.actions for _ in each.succeeded),
            *("regular dividend" for each in history.distributions if each.kind == "regular"),
            *("payment report" for each in history.distributions for _ in each.reports),
            *("repricing" for _ in history.repricings),
            *("deleted series" for each in history.series if each.deleted_after),
            *(f"amendment of {name}" for each in history.amendments for name in each.values),
            *["member that leaves"] * (history.left_on <= self.operator.today),
        ]
        sets = {"sets that clearing loaded": len(self.market.loaded)} if self.is_closed else {}
        return Counter(f"true event: {kind}" for kind in kinds) + Counter(sets)


def _kind_of(action):
    kind = action.kind.replace("_", " ")
    if not action.ends_the_share:
        return kind
    return f"{'cash ' * (kind == 'takeover')}{kind}{' of a basket component' * (action.share == SPUN_OFF)}"
