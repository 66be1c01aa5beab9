"""The trade checks' pages, which take a product's terms from the catalogue."""

import pytest

from tests.desk import AUDITOR, MEMBER_1
from workbench.access.actor import MACHINE_ADMINISTRATOR
from workbench.catalogue.shipped import load_shipped

pytestmark = pytest.mark.sqlite_only

TRADE = {"day": "2020-08-17", "time": "12:00"}


@pytest.fixture
def client(store, visit):
    load_shipped(store, MACHINE_ADMINISTRATOR)
    return visit(AUDITOR)


def row(name, **fields):
    return {f"{name}.{field}": value for field, value in fields.items()}


def test_a_basket_takes_its_groups_from_annex_g(client):
    legs = row("legs.0", product="TBAY", notional="40", adv="99") | row(
        "legs.1", product="tair", notional="60", adv="99"
    )
    basket = {"profile": "PRF3", **legs}
    assert "Bucket B3: 60 of 100 (60.00%) is above" in client.submit("/checks/basket", basket).text
    assert "the catalogue has AX40" in client.submit("/checks/basket", basket | {"legs.1.group": "AA40"}).text
    assert (
        "not an equity total return"
        in client.submit("/checks/basket", basket | {"legs.0.product": "1BAY"}).text
    )
    assert 'name="legs.2.product"' in client.submit("/checks/basket", basket | {"add": "legs"}).text


def test_a_substitution_of_a_financial_share_is_judged(client):
    market = {
        "notional": "100",
        "price": "50",
        "low": "49",
        "high": "51",
        "spread": "5",
        "previous_spread": "5",
    }
    request = {"profile": "PRF0", "requested_by": "buyer", "day": "2020-08-17", "informed_at": "9:00"}
    request |= row("legs.0", product="TALV", notional="100", financial="yes")
    request |= row("closed.0", product="TALV", **market) | row("opened.0", product="TSAP", **market)
    assert "must confirm" in client.submit("/checks/substitution", request | {"entered_at": "15:00"}).text
    assert (
        "may refuse: 1 reason"
        in client.submit("/checks/substitution", request | {"entered_at": "15:01"}).text
    )


def test_an_off_book_option_takes_block_size_and_thresholds_and_is_asked_for_the_rest(client):
    trade = TRADE | {"product": "TMV", "contracts": "49", "price": "0.51"}
    asked = client.submit("/checks/off-book", trade)
    assert (asked.status_code, "do not give for DE12" in asked.text) == (422, True)
    stated = {"lower_limit": "0.1", "upper_limit": "1", "opens": "09:00", "closes": "19:00"}
    answer = client.submit("/checks/off-book", trade | stated).text
    assert "below the minimum block of 50" in answer
    assert "not a multiple of the step 0.05 from a premium of 0.5" in answer
    assert "not listed on 2019-10-18" in client.submit("/checks/off-book", trade | {"day": "2019-10-18"}).text


def test_the_checks_are_for_staff(visit):
    paths = ["/checks", "/checks/basket", "/checks/substitution", "/checks/off-book"]
    staff, member = visit(AUDITOR), visit(MEMBER_1)
    assert [(staff.get(path).status_code, member.get(path).status_code) for path in paths] == [(200, 403)] * 4
    assert staff.get("/checks/other").status_code == 404
