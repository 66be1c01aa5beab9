"""Searching the catalogue, its annexes as of a day, and a product's history."""

from datetime import date
from decimal import Decimal

import pytest

from workbench.access.actor import MACHINE_ADMINISTRATOR as READER
from workbench.access.actor import Actor, Role
from workbench.catalogue.annexes import annex_named
from workbench.catalogue.lookup import product_record, search_products
from workbench.errors import NotFound, NotPermitted

DAY = date(2020, 8, 17)


def codes(products):
    return [terms.product for terms in products]


def test_a_former_name_finds_the_products_under_their_names_of_the_day(shipped):
    found = search_products(shipped, READER, DAY, "symantec")
    assert [(terms.product, terms.name) for terms in found.listed] == [("SYMF", "NortonLifeLock Inc.")]


def test_search_ignores_case_and_accents_and_needs_every_word(shipped):
    assert codes(search_products(shipped, READER, DAY, "RUCK hannover").listed) == ["HNRN", "THNR"]
    assert search_products(shipped, READER, DAY, "100%").listed == []


def test_a_group_finds_only_its_products_of_the_day(shipped):
    assert len(search_products(shipped, READER, date(2019, 10, 18), "US02").listed) == 23
    assert search_products(shipped, READER, DAY, "US02").listed == []


def test_a_product_that_is_not_listed_on_the_day_is_found_apart(shipped):
    found = search_products(shipped, READER, date(2022, 1, 3), "rocket")
    assert (found.listed, codes(found.unlisted)) == ([], ["RKEF", "RKET"])


def test_the_table_with_two_thresholds_gives_eurexs_row(shipped):
    annex = annex_named("b2")
    row = annex.rows(search_products(shipped, READER, DAY).listed)[0]
    figures = map(Decimal, ["0.005", "0.05", "0.01", "1.5", "0.05"])
    assert [column.value(row) for column in annex.columns] == [
        "Davide Campari Milano NV",
        "DVC",
        "IT12",
        *figures,
    ]
    assert row.tick == Decimal("0.0005")


def test_a_products_history_gives_each_change_with_its_source(shipped):
    record = product_record(shipped, READER, "TVLM", DAY)
    assert [(str(entry.day), entry.change.changed_fields(), entry.source) for entry in record.history] == [
        ("2019-10-07", {}, "Eurex's Annex G of 2019-10-07"),
        ("2020-08-17", {"name": "Neles Corporation"}, "Eurex's amendment of 2020-08-17"),
    ]
    assert codes(record.same_share) == ["1VLM", "V2LM", "VLMI", "VLMJ"]


def test_a_removed_product_keeps_its_record_and_an_unknown_one_gets_a_hint(shipped):
    record = product_record(shipped, READER, "MANG", date(2022, 1, 3))
    assert (record.is_listed, record.terms.name) == (False, "MAN SE")
    with pytest.raises(NotFound, match="did you mean TBAY"):
        product_record(shipped, READER, "tbay", DAY)


def test_a_member_cannot_read_the_catalogue(shipped):
    member = Actor("member", frozenset({Role.MEMBER}), "M1")
    with pytest.raises(NotPermitted):
        search_products(shipped, member, DAY)
    with pytest.raises(NotPermitted):
        product_record(shipped, member, "TBAY", DAY)
