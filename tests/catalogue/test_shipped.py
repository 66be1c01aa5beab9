"""The shipped annexes and amendments, against the figures that Eurex published."""

from collections import Counter
from datetime import date
from decimal import Decimal

import pytest

from workbench.access.actor import MACHINE_ADMINISTRATOR, Actor, Role
from workbench.catalogue.products import change_product, product_on, products_on
from workbench.catalogue.shipped import load_shipped, shipped_changes
from workbench.errors import NotPermitted
from workbench.rules.contracts.products import ProductChange, ProductTerms
from workbench.store import audit

LAUNCH = date(2019, 10, 7)


def terms(shipped, product, day):
    with shipped.reading() as session:
        return product_on(session, product, date.fromisoformat(day))


def families(shipped, day):
    with shipped.reading() as session:
        return Counter(product.family for product in products_on(session, day))


def test_annex_g_has_255_products_and_annex_h_50_from_their_first_days(shipped):
    assert (families(shipped, LAUNCH)["etrf"], families(shipped, LAUNCH)["stock_tracking_future"]) == (
        255,
        50,
    )
    assert families(shipped, date(2019, 10, 4))["etrf"] == 0
    assert families(shipped, date(2019, 7, 29))["stock_tracking_future"] == 50
    assert families(shipped, date(2019, 7, 26))["stock_tracking_future"] == 0


def test_every_stock_tracking_future_shares_its_underlying_and_market_with_one_etrf(shipped):
    with shipped.reading() as session:
        listed = products_on(session, LAUNCH)
    etrfs = {product.underlying: product for product in listed if product.family == "etrf"}
    tracking = [product for product in listed if product.family == "stock_tracking_future"]
    assert len(etrfs) == 255
    assert all(etrfs[product.underlying].market == product.market for product in tracking)
    links = {product.product: etrfs[product.underlying].product for product in tracking}
    assert {code: etrf for code, etrf in links.items() if code[1:] != etrf[1:]} == {
        "1SAN": "TBSD",
        "1ENL": "TENE",
        "1ENT": "TENI",
        "1EFX": "TESL",
        "1INN": "TING",
        "1LOR": "TLOL",
        "1MU2": "TMUE",
        "1NO3": "TCGE",
        "1PH1": "TPHI",
        "1TEF": "TTNC",
    }


@pytest.mark.parametrize(
    ("product", "field", "last_day", "old", "first_day", "new"),
    [
        ("TVLM", "name", "2020-08-16", "Metso Corp", "2020-08-17", "Neles Corporation"),
        ("TVLM", "underlying", "2020-08-16", "METSO", "2020-08-17", "METSO"),
        ("1VLM", "name", "2020-08-14", "METSO OYJ", "2020-08-17", "Neles Corporation"),
        ("AAPG", "group", "2019-10-18", "US02", "2019-10-21", "US01"),
        ("A2AP", "group", "2019-10-18", "US22", "2019-10-21", "US21"),
        ("PGHN", "max_term_months", "2019-10-18", 24, "2019-10-21", 60),
        ("BCVN", "size", "2020-08-14", 10, "2020-08-17", 100),
        ("TOT5", "name", "2020-08-14", "Total S.A.", "2020-08-17", "Total S.E."),
        ("TVVU", "block_size", "2021-08-31", 25, "2021-09-01", 125),
    ],
)
def test_an_amendment_holds_from_its_day_on(shipped, product, field, last_day, old, first_day, new):
    assert getattr(terms(shipped, product, last_day), field) == old
    assert getattr(terms(shipped, product, first_day), field) == new


def test_all_23_us02_products_move_to_us01(shipped):
    with shipped.reading() as session:
        before, after = (
            Counter(product.group for product in products_on(session, date(2019, 10, day)))
            for day in (18, 21)
        )
    assert (before["US02"], after["US02"], after["US01"] - before["US01"]) == (23, 0, 23)


def test_listings_and_removals_have_their_days(shipped):
    assert terms(shipped, "TMV", "2019-10-18") is None
    step = terms(shipped, "TMV", "2019-10-21").thresholds[0]
    assert (step.premium, step.tick) == (Decimal("0.5"), Decimal("0.05"))
    assert terms(shipped, "MANG", "2021-08-31").name == "MAN SE"
    assert terms(shipped, "MANG", "2021-09-01") is None


def test_each_change_starts_from_the_terms_that_the_one_before_left():
    current = {}
    for entry in shipped_changes():
        product = entry.change.terms.product
        assert entry.change.before == current.get(product), product
        assert entry.change.before != entry.change.after, product
        current[product] = entry.change.after


def test_codes_are_plain_latin_and_no_isin_is_invented():
    for entry in shipped_changes():
        product = entry.change.terms
        assert f"{product.product}{product.underlying}{product.group}{product.market}".isascii()
        assert product.isin is None


def test_every_change_of_the_undated_amendment_is_marked_as_assumed():
    undated = [entry for entry in shipped_changes() if "undated" in entry.source]
    assert undated
    assert all(entry.assumed for entry in undated)


def test_loading_keeps_the_users_products_and_a_second_load_changes_nothing(store):
    own = ProductTerms(product="TVLM", family="etrf", underlying="OWN", name="Own", currency="EUR", size="7")
    gone = own.model_copy(update={"product": "TBAY"})
    with store.writing() as session:
        change_product(session, ProductChange(after=own), LAUNCH, "a file")
        change_product(session, ProductChange(after=gone), LAUNCH, "a file")
        change_product(session, ProductChange(before=gone), LAUNCH, "a file")
    everything = {entry.change.terms.product for entry in shipped_changes()}
    assert load_shipped(store, MACHINE_ADMINISTRATOR) == len(everything) - 2
    assert load_shipped(store, MACHINE_ADMINISTRATOR) == 0
    assert terms(store, "TVLM", "2026-01-02") == own
    assert terms(store, "TBAY", "2026-01-02") is None
    with store.reading() as session:
        entries = [*audit.history(session, "store"), *audit.history(session, "catalogue")]
    assert [each.action for each in entries] == ["facts.write", "catalogue.load"]
    assert "product_version" in entries[0].seal  # it covers the user's products


def test_only_the_administrator_loads_the_catalogue(store):
    with pytest.raises(NotPermitted):
        load_shipped(store, Actor("operator", frozenset({Role.OPERATOR})))
