"""Dated changes to a product."""

from datetime import date

from workbench.catalogue.products import change_product, product_on
from workbench.rules.contracts.products import ProductChange, ProductTerms

TERMS = ProductTerms(
    product="FUT", family="future", underlying="ACME", name="Acme AG", currency="EUR", size="100"
)


def change(session, year, **fields):
    before = product_on(session, "FUT", date(year, 1, 2))
    after = (before or TERMS).model_copy(update=fields) if fields or before is None else None
    change_product(session, ProductChange(before=before, after=after), date(year, 1, 2), "test")


def listed(session, *years):
    return [
        (terms := product_on(session, "FUT", date(year, 6, 1))) and (terms.name, terms.group)
        for year in years
    ]


def test_a_change_dated_before_another_holds_until_that_one_changes_the_same_field(store):
    with store.writing() as session:
        change(session, 2020)
        change(session, 2022, name="Acme SE")
        change(session, 2021, name="Acme Holding", group="DE01")
        assert listed(session, 2019, 2020, 2021, 2022) == [
            None,
            ("Acme AG", None),
            ("Acme Holding", "DE01"),
            ("Acme SE", "DE01"),
        ]


def test_a_removal_leaves_a_later_listing_under_the_same_code(store):
    with store.writing() as session:
        for year in (2020, 2022, 2024, 2021):
            change(session, year)
        assert listed(session, 2020, 2021, 2023, 2024) == [("Acme AG", None), None, None, ("Acme AG", None)]
