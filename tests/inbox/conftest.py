from datetime import date

import pytest

from tests.inbox.acme import Inbox
from tests.inbox.both import as_mt564, as_seev
from tests.inbox.invented import ALPHA, BETA, BIDDER
from workbench.catalogue.products import change_product
from workbench.rules.contracts.products import ProductChange, ProductTerms


@pytest.fixture
def listed(store):
    """A stock tracking future on each invented share. GAMMA has no ISIN in the catalogue."""
    shares = [
        ("ALPHA", ALPHA, "EUR"),
        ("BETA", BETA, "GBX"),
        ("BIDDER", BIDDER, "EUR"),
        ("GAMMA", None, "EUR"),
    ]
    with store.writing() as session:
        for share, isin, currency in shares:
            terms = ProductTerms(
                product=f"1{share}",
                family="stock_tracking_future",
                underlying=share,
                name=f"{share.title()} AG",
                currency=currency,
                size="100",
                isin=isin,
            )
            change_product(session, ProductChange(after=terms), date(2000, 1, 3), "test")
    return store


@pytest.fixture
def inbox(acme):
    return Inbox(acme)


@pytest.fixture(params=[as_mt564, as_seev], ids=["MT564", "seev"])
def write(request):
    return request.param
