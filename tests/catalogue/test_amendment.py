"""Generated amendments, against the rows that Eurex's own amendments mark."""

import io
from datetime import date

import pytest
from lxml import html
from pypdf import PdfReader

from workbench.access.actor import MACHINE_ADMINISTRATOR, Actor, Role
from workbench.catalogue.products import change_product, product_on
from workbench.errors import InvalidInput, NotFound, NotPermitted
from workbench.notices.content.amendment import amendment
from workbench.notices.language import Language
from workbench.notices.render import render
from workbench.rules.contracts.products import ProductChange, ProductTerms

AUGUST = (date(2020, 8, 14), date(2020, 8, 17))
OCTOBER = (date(2019, 10, 18), date(2019, 10, 21))
UNDATED = (date(2021, 8, 31), date(2021, 9, 1))
JANUARY = (date(2026, 1, 2), date(2026, 1, 30))


def rendered(store, days, format="html", language="en"):
    return render(amendment(store, MACHINE_ADMINISTRATOR, *days, Language(language)), format)


def page(store, days, language="en"):
    return html.fromstring(rendered(store, days, language=language).decode())


def marks(document, product):
    """The deleted and the inserted texts in each row of a product."""
    rows = document.xpath("//tr[td[2][. = $product]]", product=product)
    return [(row.xpath(".//del/text()"), row.xpath(".//ins/text()")) for row in rows]


def change(store, day, **fields):
    with store.writing() as session:
        before = product_on(session, "OPT", day)
        plain = {"product": "OPT", "family": "option", "underlying": "OLD", "name": "Old", "currency": "EUR"}
        after = ProductTerms(**(before.as_json() if before else plain | {"size": "100"}) | fields)
        change_product(session, ProductChange(before=before, after=after), day, "a file")


def test_annex_g_shows_only_its_three_renamed_rows_with_a_gap_for_the_rest(shipped):
    document = page(shipped, AUGUST)
    rows = document.xpath("//div[starts-with(@aria-label, 'Annex G')]//tbody/tr")
    assert [row[1].text_content() or row[0].text_content() for row in rows] == [
        *("[…]", "TDVC", "[…]", "TVLM", "[…]", "TTOT", "[…]")
    ]
    assert marks(document, "TVLM") == [(["Metso Corp"], ["Neles Corporation"])]
    assert marks(document, "TTOT") == [(["SA"], ["SE"])]


def test_a_listing_is_underlined_whole_in_its_annex_and_its_threshold_table(shipped):
    document = page(shipped, OCTOBER)
    assert marks(document, "TMV") == [
        ([], ["TeamViewer AG", "TMV", "DE12", "XETR", "100", "60", "0.01", "EUR", "50", "25"]),
        ([], ["TeamViewer AG", "TMV", "DE12", "0.01", "0.5", "0.05"]),
    ]
    assert marks(document, "AAPG") == [(["US02"], ["US01"])]
    assert not document.xpath("//h2[starts-with(., 'Annex G')]")


def test_a_removal_is_struck_whole_and_german_has_its_own_terms_and_numbers(shipped):
    document = page(shipped, UNDATED, "de")
    assert marks(document, "MANG") == [
        (["MAN SE", "MANG", "DE01", "XETR", "100", "0,0001", "EUR", "5", "5"], [])
    ]
    assert marks(document, "SIEG") == [([], ["Basket"]), ([], ["1 SIEMENS + 0,5 SIEMENS-ENERGY"])]
    text = document.text_content()
    assert "Annex H zu Ziffer 1.27" in text
    assert "undatierte Änderung der Eurex" in text
    assert "angenommen" in text


@pytest.mark.parametrize(
    ("language", "phrases"),
    [
        (
            "en",
            [
                "Insertions are underlined",
                "In force from 17 August 2020",
                "Management Board of Example Exchange",
            ],
        ),
        ("de", ["unterstrichen", "In Kraft ab dem 17.08.2020", "Geschäftsführung der Example Exchange"]),
    ],
)
def test_the_pdf_has_the_legend_the_effective_date_and_the_venues_board(shipped, language, phrases):
    pages = PdfReader(io.BytesIO(rendered(shipped, AUGUST, "pdf", language))).pages
    text = " ".join(" ".join(each.extract_text() for each in pages).split())
    assert [phrase for phrase in [*phrases, "Neles Corporation"] if phrase not in text] == []


def test_a_term_that_the_annex_does_not_print_shows_when_it_changes(store):
    change(store, date(2026, 1, 2))
    change(store, date(2026, 1, 5), isin="DE000BAY0017")
    assert marks(page(store, JANUARY), "OPT") == [([], ["DE000BAY0017"])]


def test_a_second_threshold_moves_the_product_to_the_other_table(store):
    first = {"premium": "0.5", "tick": "0.05"}
    change(store, date(2026, 1, 2), thresholds=[first])
    change(store, date(2026, 1, 5), thresholds=[first, {"premium": "5", "tick": "0.1"}])
    assert marks(page(store, JANUARY), "OPT") == [
        (["Old", "OPT", "0.5", "0.05"], []),
        ([], ["Old", "OPT", "0.5", "0.05", "5", "0.1"]),
    ]


def test_changes_of_several_days_name_each_day_and_a_typed_name_stays_text(store):
    change(store, date(2026, 1, 2))
    change(store, date(2026, 1, 5), name="<b>New</b>")
    change(store, date(2026, 1, 12), size="10")
    document = page(store, JANUARY)
    assert marks(document, "OPT") == [(["Old", "100"], ["<b>New</b>", "10"])]
    assert "5 January 2026, 12 January 2026" in document.text_content()


def test_a_change_undone_between_the_days_leaves_nothing_to_amend(store):
    change(store, date(2026, 1, 2))
    change(store, date(2026, 1, 5), size="10")
    change(store, date(2026, 1, 12), size="100.0")
    with pytest.raises(NotFound, match="nothing to amend"):
        rendered(store, JANUARY)


def test_the_days_must_be_in_order_and_the_reader_staff(shipped):
    with pytest.raises(InvalidInput, match="must be before 2020-08-14"):
        rendered(shipped, AUGUST[::-1])
    with pytest.raises(NotPermitted):
        amendment(shipped, Actor("member", frozenset({Role.MEMBER}), "M1"), *AUGUST, Language.EN)
