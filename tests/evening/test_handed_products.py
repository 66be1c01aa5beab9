"""products.csv says what the contracts deliver."""

import json
from datetime import date

import pytest

from tests.api.client import Client
from tests.desk import OPERATOR, split
from tests.evening.folder import confirmed, handed, rows
from tests.evening.test_handover import asked, breaks
from tests.trust.stores import tamper
from workbench.errors import InvalidInput
from workbench.upkeep.findings import Finding
from workbench.upkeep.verify import verify

quick = pytest.mark.sqlite_only

LATER = date(2024, 5, 10)
DELIVERS = "product,underlying,basket,old_product,old_underlying,case"
MERGER = {"kind": "merger", "shares_before": "1", "shares_after": "1", "bidder": "BID"}
SPIN_OFF = {"kind": "spin_off", "components": [{"underlying": "NEW", "shares_held": "2", "new_shares": "1"}]}


@pytest.fixture
def one(desk):
    desk.load("products", "OPT,option,ACME,Acme AG,EUR,100,DE000BAY0017")
    desk.load("shares", "BID,Bidder SE,EUR,DE0007164600", "underlying,name,currency,isin")
    desk.load("closes", "2024-05-03,BID,20")
    desk.load("positions", "2024-05-03,M1,A1,OPT,2024-12,call,20,0,4,4")
    return desk


def test_a_merger_at_one_for_one_names_the_new_share_and_its_reversal_the_old(one, store, tmp_path):
    case = one.run(MERGER)
    out = handed(store, tmp_path / "6")
    assert (out / "products.csv").read_text().splitlines()[1:] == [
        "OPT,BID,Bidder SE,DE0007164600,EUR,,OPT,ACME,1,option,100"
    ]
    assert rows(out / "series.csv", "change") == []
    one.reverse(case, str(LATER))
    assert rows(handed(store, tmp_path / "10", LATER) / "products.csv", DELIVERS) == ["OPT,ACME,,OPT,BID,2"]
    verify(store)


@quick
def test_a_spin_off_gives_the_basket_and_the_code_that_it_comes_from(one, store, tmp_path):
    one.run(SPIN_OFF, new_codes=[{"product": "OPT", "basket_code": "OPB", "successor": "OPN"}])
    out = handed(store, tmp_path / "out")
    assert rows(out / "products.csv", DELIVERS) == [
        "OPB,ACME,1 ACME + 0.500000 NEW,OPT,ACME,1",
        "OPN,ACME,,,,1",
    ]
    assert json.loads((out / "manifest.json").read_text())["ended_products"] == ["OPT"]
    assert breaks(store, (out / "products.csv").read_text()) == []
    theirs = "Product;Underlying;Basket\nOPN;ACME;\nOPB;ACME;{} NEW + 1.0 ACME\n"
    assert breaks(store, theirs.format("0.5")) == []
    assert breaks(store, theirs.format("2")) == [
        ("OPB", "underlying ACME, basket 1 ACME + 0.5 NEW", "underlying ACME, basket 1 ACME + 2 NEW")
    ]


@quick
def test_a_split_changes_no_product_and_series_that_lack_a_column_are_no_products(one, store, tmp_path):
    one.run(split())
    assert rows(handed(store, tmp_path / "out") / "products.csv", "product") == []
    with pytest.raises(InvalidInput, match="size"):
        breaks(store, "product,underlying,expiry,type,strike,version\nOPT,ACME,2024-12,call,10,1\n")


@quick
def test_an_isin_that_an_import_changes_goes_with_the_next_set(one, store, tmp_path):
    handed(store, tmp_path / "6")
    header = "product,family,underlying,name,currency,size,isin,valid_from"
    one.load("products", "OPT,option,ACME,Acme AG,EUR,100,DE0007236101,2024-05-08", header)
    assert [text for _, text in asked(store)] == ["Write a set: clearing lacks the new terms of OPT."]
    assert not (handed(store, tmp_path / "6") / "supplement-1").exists()
    assert confirmed(store, LATER) == ["OPT: isin DE000BAY0017 → DE0007236101."]
    out = handed(store, handed(store, tmp_path / "10", LATER), LATER)
    assert rows(out / "products.csv", "product,isin,old_product,case") == ["OPT,DE0007236101,OPT,"]
    assert ((out / "supplement-1").exists(), asked(store)) == (False, [])


@quick
def test_the_page_and_the_api_have_the_products(one, store, tmp_path, app, visit):
    one.run(MERGER)
    handed(store, tmp_path / "out")
    page = visit(OPERATOR).get("/handover?day=2024-05-06").text
    assert "changed 1" in page.partition("products.csv")[2]
    api, theirs = Client(app, store, OPERATOR), b"product,underlying\nOPT,ACME\n"
    (found,) = api.post("/handovers/check?date=2024-05-06", data=theirs).json["breaks"]
    assert (found["layout"], found["expected"], found["found"]) == (
        "products",
        "underlying BID",
        "underlying ACME",
    )


@pytest.mark.parametrize(
    "statement",
    ["UPDATE handed_series SET size = '100'", "DELETE FROM handed_product"],
    ids=["series", "product"],
)
def test_verify_finds_a_change_to_what_clearing_was_told(one, store, tmp_path, request, statement):
    one.run(MERGER | {"shares_after": "2"})
    handed(store, tmp_path / "out")
    tamper(store, request, statement)
    with pytest.raises(Finding, match="record of what hand-over 1 told clearing was changed"):
        verify(store)
