"""The catalogue's pages."""

import io

import pytest
from lxml import html

from tests.desk import AUDITOR, MEMBER_1, OPERATOR
from workbench.access.actor import MACHINE_ADMINISTRATOR
from workbench.catalogue.annexes import ANNEXES
from workbench.catalogue.shipped import load_shipped

pytestmark = pytest.mark.sqlite_only

WHEN = {"effective_date": "2024-06-03"}


def rows(response):
    return [
        [cell.text_content().strip() for cell in row]
        for row in html.fromstring(response.text).xpath("//tbody/tr")
    ]


def upload(client, text, **fields):
    return client.submit("/catalogue/batch", {**WHEN, "file": (io.BytesIO(text.encode()), "a.csv"), **fields})


def test_any_annex_is_shown_as_of_any_day_and_a_product_with_what_is_assumed(store, visit):
    load_shipped(store, MACHINE_ADMINISTRATOR)
    client = visit(AUDITOR)
    assert len(rows(client.get("/catalogue?annex=G&date=2019-10-07"))) == 255
    assert all(rows(client.get(f"/catalogue?annex={annex.key}")) for annex in ANNEXES)
    assert rows(client.get("/catalogue?annex=G&date=14.08.2020&q=tvlm"))[0][:2] == ["Metso Corp", "TVLM"]
    assert "Not listed on" in client.get("/catalogue?q=rocket").text
    product = client.get("/catalogue/products/SIEG").text
    assert "Assumed" in product
    assert "1 SIEMENS + 0.5 SIEMENS-ENERGY" in product
    assert "Change terms" not in product


def test_an_amendment_is_shown_and_downloaded(store, visit):
    load_shipped(store, MACHINE_ADMINISTRATOR)
    client = visit(AUDITOR)
    assert ["2019-10-07", "255"] in [row[:2] for row in rows(client.get("/catalogue/amendment"))]
    path = "/catalogue/amendment?from=2020-08-14&to=2020-08-17&lang=de"
    assert "<del>Metso Corp</del>" in client.get(path).text
    assert client.get(f"{path}&format=pdf").data.startswith(b"%PDF")


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("", 200, "No product is listed"),
        ("?annex=Z", 404, "There is no annex Z"),
        ("?date=soon", 422, "expected a day"),
        ("/products/NONE", 404, "There is no product NONE"),
        ("/amendment?from=2020-08-14", 422, "to: is required"),
        ("/amendment?from=2020-08-14&to=2020-08-17", 404, "nothing to amend"),
        ("/amendment?from=2020-08-14&to=2020-08-17&lang=fr", 422, "must be en or de"),
    ],
)
def test_an_empty_catalogue_and_bad_arguments_are_explained(visit, path, status, words):
    response = visit(OPERATOR).get(f"/catalogue{path}")
    assert (response.status_code, words in response.text) == (status, True)


def test_a_change_by_form_keeps_what_was_typed_and_becomes_a_draft(acme, visit):
    client = visit(OPERATOR)
    assert "Now: 100" in client.get("/catalogue/change/FUT").text
    refused = client.submit(
        "/catalogue/change/FUT", WHEN | {"changes.0.size": "ten", "changes.0.group": "DE02"}
    )
    assert (refused.status_code, 'value="DE02"' in refused.text) == (422, True)
    saved = client.submit("/catalogue/change/FUT", WHEN | {"changes.0.size": "10"}, follow_redirects=True)
    assert "FUT: size 100 → 10" in saved.text
    assert 'name="changes.0.size"' in client.get(f"{saved.request.path}/edit").text
    assert "has open series" in client.submit("/catalogue/remove/FUT", WHEN).text


def test_a_listed_products_typed_code_and_name_stay_text(desk, visit):
    client = visit(OPERATOR)
    typed = {"product": "A/B", "family": "future", "underlying": "X", "name": "<i>X</i>", "currency": "EUR"}
    fields = {f"changes.0.{name}": value for name, value in (typed | {"size": "1"}).items()}
    desk.carry_out(int(client.submit("/catalogue/list", WHEN | fields).location.rpartition("/")[2]))
    assert rows(client.get("/catalogue"))[0][:2] == ["<i>X</i>", "A/B"]
    assert "&lt;i&gt;X&lt;/i&gt;" in client.get("/catalogue/products/A/B").text


def test_a_batch_names_bad_rows_and_offers_a_choice(acme, visit):
    client = visit(OPERATOR)
    assert "row 2, column product" in upload(client, "action,product\nremove,FUT\n").text
    assert "choose the file" in client.submit("/catalogue/batch", WHEN).text
    ambiguous = "action;product;size\nchange;FUT;1.205\n"
    assert 'name="choose.size" value="comma"' in upload(client, ambiguous).text
    assert (
        "size 100 → 1205" in client.get(upload(client, ambiguous, **{"choose.size": "comma"}).location).text
    )


def test_members_see_no_catalogue_and_only_operators_propose(acme, visit):
    member, auditor = visit(MEMBER_1), visit(AUDITOR)
    assert {member.get(f"/catalogue{path}").status_code for path in ("", "/products/FUT", "/amendment")} == {
        403
    }
    assert {auditor.get(f"/catalogue/{path}").status_code for path in ("list", "change/FUT", "batch")} == {
        403
    }
