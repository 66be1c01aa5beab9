"""The dividend calendar and a distribution's page."""

import re

from tests.desk import AUDITOR, OPERATOR, dividend
from workbench.web.views import dividends

CALENDAR = "ex_date,underlying,amount,pay_date"
DISTRIBUTION = {"share": "ACME", "ex_date": "2024-05-06", "kind": "regular"}


def test_an_operator_drafts_the_batch_with_the_shares_that_are_ticked(acme, visit):
    acme.load("products", "1BET,stock_tracking_future,BETA,Beta NV,EUR,100,")
    acme.load("dividends", "2024-05-06,ACME,1.20,\n2024-05-06,BETA,2,", CALENDAR)
    operator = visit(OPERATOR)
    assert "Draft the batch" in operator.get("/dividends/").text
    assert "Draft the batch" not in visit(AUDITOR).get("/dividends/").text
    form = {"ex_date": "2024-05-06", "offered": ["ACME", "BETA"], "share": ["ACME"]}
    case = operator.submit("/dividends/batch", form, follow_redirects=True).text
    assert ("EUR 1,200.00" in case, "other dividends of the day: BETA" in case) == (True, True)
    assert "Dividends that no case books yet" in operator.get("/dividends/").text
    operator.submit("/dividends/batch", form | {"share": ["ACME", "BETA"]})
    assert "Dividends that no case books yet" not in operator.get("/dividends/").text


def test_a_short_payment_is_listed_and_its_button_drafts_the_recovery(acme, visit):
    acme.load("dividends", "2024-05-06,ACME,1.20,2024-05-10", CALENDAR)
    acme.load("payments", "2024-05-10,ACME,2024-05-06,0.70", "date,underlying,ex_date,paid")
    operator = visit(OPERATOR)
    assert "Paid short" in operator.get("/dividends/").text
    page = operator.get("/dividends/distribution", query_string=DISTRIBUTION).text
    for text in (
        "EUR 1.20",
        "EUR 0.70",
        "EUR 0.50",
        "Out of reach",
        "No case has booked this dividend on STF",
    ):
        assert text in page
    case = operator.submit("/dividends/recover", DISTRIBUTION, follow_redirects=True).text
    assert "EUR 0.70 has been paid in total" in case
    assert "Draft the recovery" not in operator.get("/dividends/").text


def test_an_unknown_distribution_is_not_found(acme, visit):
    assert visit(AUDITOR).get("/dividends/distribution", query_string=DISTRIBUTION).status_code == 404


def test_a_batch_saved_unchanged_from_the_edit_form_still_fits_the_calendar(acme, visit):
    acme.load("dividends", "2024-05-06,ACME,1.20,", CALENDAR)
    operator = visit(OPERATOR)
    case = operator.submit("/dividends/batch", {"ex_date": "2024-05-06"}).location
    inputs = re.findall(r"<input[^>]*>", operator.get(f"{case}/edit").text)
    pairs = (
        (re.search(r' name="([^"]*)"', tag), re.search(r' value="([^"]*)"', tag))
        for tag in inputs
        if "checkbox" not in tag
    )
    assert (
        operator.submit(f"{case}/edit", {name[1]: value[1] for name, value in pairs if value}).status_code
        == 302
    )
    assert acme.state(1).blockers == []


def test_an_account_is_paged_sorted_and_filtered_and_its_download_is_whole(acme, visit, monkeypatch):
    monkeypatch.setattr(dividends, "_MEMBERS_ON_A_PAGE", 2)
    acme.run(dividend("1.20"))
    auditor = visit(AUDITOR)

    def get(**more):
        return auditor.get("/dividends/distribution", query_string=DISTRIBUTION | more).text

    def members(**more):
        return re.findall(r'<th scope="row">(\w+)', get(**more))

    assert (members(), members(page=2)) == (["M1", "M2"], ["M3"])
    assert (members(sort="booked"), members(q="m3")) == (["M2", "M3"], ["M3"])
    assert get(download=1, page=2).split() == [
        "member,currency,booked,due,difference",
        "M1,EUR,1200.00,1200.00,0.00",
        "M2,EUR,-840.00,-840.00,0.00",
        "M3,EUR,-360.00,-360.00,0.00",
    ]
