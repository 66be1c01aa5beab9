"""Feeds one history to a store, and holds what it ends with against the model."""

from collections import Counter, defaultdict
from datetime import timedelta
from fractions import Fraction
from unittest.mock import patch

from tests.desk import AUDITOR
from tests.simulation.feed import Feed
from tests.simulation.history import ETRF, PRODUCTS, SHARES, SPUN_OFF, STANDARD_SIZE, history_of, shifted
from tests.simulation.model import Model
from tests.simulation.operating import Operator, WrongBooks, name_of
from workbench import clock
from workbench.catalogue.products import product_on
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


def simulate(desk, seed, say=lambda line: None):
    """`desk` has its users and products. Gives how often each fault and each kind of event occurred."""
    history = history_of(seed)
    feed, operator = Feed(history), Operator(desk, history.chance("operator"), say)
    with patch.object(clock, "today", lambda: operator.today):
        for day, news in sorted(feed.news.items()):
            say(f"--- {day}")
            operator.work(day, news)
        # A calendar line can come before its cum day's data, but nothing is ahead after the last news.
        day = max(day, history.days[-1])
        for _ in range(_DAYS_TO_CATCH_UP):
            day = shifted(day, 1)
            say(f"--- {day}")
            operator.work(day, [])
            if not (left := operator.left_to_do()):
                break
        model, day = Model(history), shifted(day, 1)
        terms = {name: each for name, each in model.terms_on(day).items() if name not in feed.unseen}
        wrong = [
            *(f"left to do: {each}" for each in left),
            *_compared_money(model.balances(), desk.ledger(), day),
            *_compared(terms, _terms(desk, day)),
        ]
        afresh = reconcile(desk.store, AUDITOR, afresh=True).open if not wrong else []
        wrong += [f"found only afresh: {each.difference.subject}: {each.difference.what}" for each in afresh]
        if wrong:
            raise WrongBooks("\n".join(wrong))
        verify(desk.store)
    return feed.faults + operator.counts + _events(history)


def _kind_of(action):
    kind = action.kind.replace("_", " ")
    if not action.ends_the_share:
        return kind
    return f"{'cash ' * (kind == 'takeover')}{kind}{' of a basket component' * (action.share == SPUN_OFF)}"


def _events(history):
    kinds = [
        *(_kind_of(each) for each in history.actions),
        *("consolidation" for each in history.actions if each.consolidation),
        *("regular dividend" for each in history.distributions if each.kind == "regular"),
        *("payment report" for each in history.distributions for _ in each.reports),
    ]
    return Counter(f"true event: {kind}" for kind in kinds)


def _compared_money(balances, ledger, day):
    """What an ETRF series is left with after its 100 days depends on when the news came."""

    def is_out_of_reach(product, expiry, _, on):
        return PRODUCTS[product][0] == ETRF and on > expiry + timedelta(100)

    sums = Counter()
    for row in ledger:
        sums[row["member"], row["account"], row["currency"], *name_of(row)] += Fraction(row["amount"])
        if row["reason"] != "reversal" and is_out_of_reach(*name_of(row), row["booking_date"]):
            yield f"case {row['case']} books on {_shown(name_of(row))} after its 100 days"
    yield from _compared(
        *(
            {key: amount for key, amount in each.items() if amount and not is_out_of_reach(*key[3:], day)}
            for each in (balances, sums)
        )
    )


def _terms(desk, day):
    """A list for each name, so that a series which is there twice shows."""
    terms = defaultdict(list)
    with desk.store.reading() as session:
        for row in desk.export("series", day):
            product = product_on(session, row["product"], day)
            shares = {
                key: Fraction(weight) for key, weight in (product.basket or {product.underlying: 1}).items()
            }
            strike = Fraction(row["strike"]) if row["strike"] else None
            terms[name_of(row)].append((row["product"], Fraction(row["size"]), strike, shares))
    return dict(terms)


def _compared(model, store):
    return [
        f"{_shown(key)}: the model has {_shown(model.get(key))}, the store {_shown(store.get(key))}"
        for key in sorted(model.keys() | store.keys(), key=str)
        if model.get(key) != store.get(key)
    ]


def _shown(value):
    if isinstance(value, dict):
        value = list(value.items())
    if isinstance(value, list | tuple):
        return " ".join(_shown(each) for each in value if each is not None)
    return str(float(value) if isinstance(value, Fraction) else "nothing" if value is None else value)
