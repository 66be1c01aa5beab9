import re
from datetime import UTC, date, datetime

import pytest
from lxml import etree

from tests import desk
from tests.desk import OPERATOR
from tests.inbox.invented import ALPHA, BETA, BIDDER, NEW, schema
from tests.samples import needs_samples
from workbench.cases.drafting import edit_case
from workbench.errors import InvalidInput, Refusal
from workbench.inbox.formats.files import read_announcements
from workbench.inbox.receiving import receive
from workbench.notices.iso20022.message import render_displaced, render_message
from workbench.rules.basics.model import parse
from workbench.rules.events import KINDS
from workbench.rules.terms import Terms
from workbench.store.tables.cases import Case
from workbench.store.tables.notices import Notice

pytestmark = pytest.mark.sqlite_only

ANNOUNCED = {"announced_on": "2026-03-02"}
BID = {"shares_before": "4", "shares_after": "3", "bidder": "BIDDER", **ANNOUNCED}
SPIN_OFF = {"kind": "spin_off", "components": [{"underlying": NEW, "shares_held": "2", "new_shares": "1"}]}
FEWER = {"kind": "consolidation", "shares_before": "5", "shares_after": "4"}
EXTRA = {"amount": "5", "reason": "Special dividend", "currency": "CHF"}

# What the standard's own elements hold in full.
STANDARD = [
    [{"kind": "regular_dividend", "amount": "1.5"}],
    [{"kind": "special_dividend", "amount": "2", "currency": "USD", "fx_rate": "0.92"}],
    [{"kind": "capital_repayment", "amount": "0.75"}],
    [{"kind": "split", "shares_before": "1", "shares_after": "3"}],
    [{"kind": "bonus_issue", "shares_before": "10", "shares_after": "11"}],
    [
        {"kind": "consolidation", "shares_before": "10", "shares_after": "1"},
        {"kind": "reference_change", "isin": NEW},
    ],
    [{"kind": "nominal_reduction"}],
    [{"kind": "rights_issue", "shares_held": "23", "new_shares": "2", "subscription_price": "81"}],
    [
        {
            "kind": "spin_off",
            "components": [
                {"underlying": "ENERGY", "shares_held": "2", "new_shares": "1"},
                {"underlying": NEW, "shares_held": "1", "new_shares": "3"},
            ],
        }
    ],
    [{"kind": "takeover", "cash": "37.59", "partial": True, "period_ends": "2026-04-30", **ANNOUNCED}],
    [{"kind": "takeover", "period_ends": "2026-04-30", **BID}],
    [{"kind": "merger", "cash": "5", **BID}],
    [{"kind": "delisting", **ANNOUNCED}],
    [{"kind": "reference_change", "name": "Ömega <&> SE"}],
    [{"kind": "reference_change", "isin": NEW}],
    [{"kind": "takeover", "cash": "66", "period_ends": "2026-04-30", "lapsed": True, **ANNOUNCED}],
    [SPIN_OFF, FEWER],
    [{"kind": "special_dividend", "amount": "2"}, SPIN_OFF, FEWER],
]
SUPPLEMENTED = [
    [STANDARD[5][0], {"kind": "reference_change", "name": "Omega SE", "isin": NEW}],
    [
        {"kind": "regular_dividend", "amount": "1.50"},
        {"kind": "special_dividend", "amount": "4.00"},
        {"kind": "special_dividend", "amount": "0.10"},
        {"kind": "consolidation", "shares_before": "10", "shares_after": "9"},
    ],
    [{"kind": "regular_dividend", "amount": "0.123456789012345678"}],
    [{"kind": "share_distribution", "shares_held": "20", "new_shares": "1", "price": "7.10"}],
    [STANDARD[7][0] | {"dividend_disadvantage": "2.80"}],
    [
        {
            "kind": "takeover",
            "cash": "5",
            "shares_percent": "86.2",
            "mandatory": True,
            "bidder_close": "40",
            **BID,
        }
    ],
    [{"kind": "insolvency", "share_price": "0", "reason": "No assets"}],
    [
        {
            "kind": "insolvency",
            "share_price": "0.1",
            "reason": "Few assets",
            "basis": "fair_value",
            **ANNOUNCED,
        }
    ],
    [{"kind": "delisting", "share_price": "12", "basis": "intrinsic"}],
    [{"kind": "termination", "share_price": "0.5", "reason": "Sanctions", "basis": "intrinsic"}],
    [{"kind": "merger", "cash": "465", "currency": "USD", "extras": [EXTRA], **ANNOUNCED}],
    [{"kind": "merger", "extras": [EXTRA, EXTRA | {"currency": "USD", "fx_rate": "0.9"}], **BID}],
    [FEWER, SPIN_OFF],
    [{"kind": "component_removal", "component": "BIDDER"}, SPIN_OFF],
    [
        {"kind": "regular_dividend", "amount": "1"},
        {"kind": "regular_dividend", "amount": "1", "reference": "DE2"},
    ],
    [{"kind": "discretionary", "r_factor": "0.98", "reason": "Line one\nline two ]]> &amp;"}],
    [{"kind": "component_removal", "component": "BIDDER"}],
    [
        {"kind": "dividend_shortfall", "ex_date": "2026-04-14", "declared": "6", "paid": "0"}
        | {"determined_on": "2026-05-11"}
    ],
]


def notice(events, share="ALPHA", **changes):
    isin, currency = {"ALPHA": (ALPHA, "EUR"), "BETA": (BETA, "GBX"), "GAMMA": (None, "EUR")}[share]
    terms = parse(Terms, {"underlying": share, "effective_date": "2026-05-12", "events": events})
    fields = {
        "number": "CA-2026-0007",
        "case_id": 5,
        "kind": "announcement",
        "issued_at": datetime(2026, 5, 4, 9, tzinfo=UTC),
        "title": "A title",
        "venue": {"name": "Example Exchange"},
        "procedure": "event",
        "terms": terms.as_json(),
        "effective_date": date(2026, 5, 12),
        "underlying": share,
        "company": f"{share.title()} AG",
        "isin": isin,
        "isins": {"BIDDER": BIDDER},
        "currency": currency,
    }
    return Notice(**fields | changes)


def read_back(store, data):
    [receipt] = receive(store, OPERATOR, "notice.xml", data)
    with store.reading() as session:
        return parse(Terms, session.get(Case, receipt.entry.case_id).terms).as_json(), receipt.entry


def name_of(events):
    return "+".join(event["kind"] for event in events)


def test_every_kind_of_event_is_tried_here():
    assert {event["kind"] for events in STANDARD + SUPPLEMENTED for event in events} == set(KINDS)


@needs_samples
@pytest.mark.parametrize("share", ["ALPHA", "BETA", "GAMMA"])
def test_every_message_is_valid_against_its_schema(share):
    for events in STANDARD + SUPPLEMENTED:
        update = notice(events, share, kind="update", replaces="CA-2026-0003")
        cancellation = notice(events, share, kind="cancellation", reason="Called off. " * 150)
        for each in (notice(events, share), update):
            schema("seev.031.001.16").assertValid(etree.fromstring(render_message(each)))
        schema("seev.039.001.13").assertValid(etree.fromstring(render_message(cancellation)))


@pytest.mark.parametrize("share", ["ALPHA", "BETA"])
@pytest.mark.parametrize("events", STANDARD + SUPPLEMENTED, ids=name_of)
def test_the_inbox_reads_our_own_message_back_to_the_same_terms(listed, events, share):
    sent = notice(events, share)
    terms, entry = read_back(listed, render_message(sent))
    assert terms == sent.terms
    assert entry.remarks == []


@pytest.mark.parametrize("events", STANDARD, ids=name_of)
def test_the_standards_own_elements_give_the_same_terms_without_the_supplement(listed, events):
    sent = notice(events)
    data, found = re.subn(rb"<SplmtryData>.*</SplmtryData>", b"", render_message(sent), flags=re.DOTALL)
    assert found == 1
    assert read_back(listed, data)[0] == sent.terms


def test_a_share_without_an_isin_is_found_by_its_code(listed):
    sent = notice(STANDARD[0], "GAMMA")
    assert read_back(listed, render_message(sent))[0] == sent.terms


def test_pence_go_out_as_pounds():
    dividend = render_message(notice([{"kind": "regular_dividend", "amount": "6"}], "BETA"))
    assert b'<Amt Ccy="GBP">0.06</Amt>' in dividend
    foreign = notice(
        [{"kind": "regular_dividend", "amount": "1", "currency": "USD", "fx_rate": "79"}], "BETA"
    )
    [rate] = read_announcements(render_message(foreign))[0].options[0].exchange_rates
    assert (rate.unit, rate.quoted, str(rate.rate)) == ("USD", "GBP", "0.79")


def test_amounts_keep_the_senders_currency_where_our_products_have_another(listed):
    data = render_message(notice(SUPPLEMENTED[1], currency="CHF"))
    assert [event.get("currency") for event in read_back(listed, data)[0]["events"]] == ["CHF"] * 3 + [None]


def test_the_standards_elements_overrule_the_supplement(listed):
    terms, entry = read_back(listed, render_message(notice(STANDARD[0])).replace(b">1.5<", b">1.4<"))
    assert terms["events"][0]["amount"] == "1.4"
    assert "overrule its supplement" in entry.remarks[0]


def test_a_damaged_supplement_is_refused():
    with pytest.raises(InvalidInput, match=r"SplmtryData terms.events\[0\].amount"):
        read_announcements(render_message(notice(STANDARD[0])).replace(b'"1.5"', b'"much"'))


def test_what_is_internal_never_goes_out():
    sent = notice(STANDARD[0])
    sent.terms |= {"note": "for the desk only", "partial_book": "for the desk only"}
    assert b"for the desk" not in render_message(sent)


def test_an_update_and_a_cancellation_find_the_case_of_the_announcement(listed):
    _, first = read_back(listed, render_message(notice(STANDARD[0])))
    update = notice(STANDARD[3], number="CA-2026-0008", kind="update", replaces="CA-2026-0007")
    terms, second = read_back(listed, render_message(update))
    assert (terms, second.case_id) == (update.terms, first.case_id)
    _, third = read_back(listed, render_message(notice(STANDARD[3], kind="cancellation", reason="Off")))
    assert (third.outcome, third.case_id) == ("cancelled", first.case_id)


def follow_up(terms, **changes):
    parent = notice(STANDARD[9])
    fields = {"case_id": 9, "parent_case_id": 5, "parent_terms": parent.terms, "corrects": "CA-2026-0002"}
    return read_announcements(render_message(notice(STANDARD[9], terms=terms, **fields, **changes)))[0]


def test_a_reversal_cancels_the_event_of_the_case_that_it_reverses():
    message = follow_up({"reverses": 5, "reason": "Wrong share"})
    assert (message.standard, message.event_id, message.code) == ("seev.039.001.13", "CASE5", "TEND")
    assert follow_up({"reverses": 5, "reason": "Wrong share"}, kind="cancellation").function == "new"


def test_a_correction_replaces_the_offer_with_the_raised_one():
    message = follow_up({"corrects": 5, "cash": "38.40"})
    assert (message.function, message.event_id, message.previous_id) == (
        "replacement",
        "CASE5",
        "CA-2026-0002",
    )
    assert str(message.options[0].price_received[0]) == "EUR 38.4"


def found(data, path):
    return [each.text for each in etree.fromstring(data).iterfind(re.sub(r"(\w+)", r"{*}\1", f".//{path}"))]


@pytest.mark.parametrize("events", STANDARD + SUPPLEMENTED, ids=name_of)
def test_every_message_keeps_the_rules_that_its_schema_lacks(events):
    data = render_message(notice(events))
    [code], [participation] = found(data, "EvtTp/Cd"), found(data, "MndtryVlntryEvtTp/Cd")
    defaults = found(data, "DfltOptnInd")
    if found(data, "NewCpnyNm"):
        assert (code, found(data, "ChngTp/Cd")) == ("CHAN", ["NAME"])
    assert bool(found(data, "IntrmdtScty")) == (code == "RHTS")
    assert not (found(data, "FctvDt") and found(data, "ExDvddDt"))
    assert defaults in ([[], ["true"]] if participation == "MAND" else [["false", "true"]])
    assert found(data, "AddtlTxt/AddtlInf")


def test_a_shut_ex_date_goes_out_as_the_issuers_and_comes_back_as_both_days(listed):
    sent = notice(STANDARD[0])
    sent.terms |= {"ex_date": "2026-05-01", "effective_date": "2026-05-04"}
    data = render_message(sent)
    assert found(data, "ExDvddDt/Dt") == ["2026-05-01"]
    assert "takes effect on 2026-05-04" in found(data, "AddtlTxt/AddtlInf")[-1]
    assert read_back(listed, re.sub(rb"(?s)<SplmtryData>.*</SplmtryData>", b"", data))[0] == sent.terms


def test_an_extra_goes_out_in_its_own_currency_beside_the_price():
    data = render_message(notice([{"kind": "merger", "cash": "465", "currency": "USD", "extras": [EXTRA]}]))
    [option] = read_announcements(data)[0].options
    assert [str(quote) for quote in (*option.price_received, *option.gross)] == ["USD 465", "CHF 5"]


def test_a_stated_rate_goes_out_as_one_into_the_products_currency():
    sent = notice([{"kind": "regular_dividend", "amount": "6", "fx_rate": "0.0117"}], "BETA")
    [rate] = read_announcements(render_message(sent, (), ("EUR",)))[0].options[0].exchange_rates
    assert (rate.unit, rate.quoted, str(rate.rate)) == ("GBP", "EUR", "1.17")


def test_the_command_gives_a_new_event_when_an_approved_case_becomes_another_kind(acme, command):
    case_id = acme.approve(acme.draft(desk.dividend("1.20")))
    edit_case(
        acme.store, OPERATOR, case_id, acme.state(case_id).case.terms | {"events": [desk.split("1", "2")]}
    )
    acme.approve(case_id)
    data = command("notice", case_id, "--format", "iso20022", actor=OPERATOR).stdout_bytes
    assert in_brief(data) == ("new", "CASE1-2", "SPLF", None)
    data = command("notice", case_id, "--format", "iso20022", "--displaced", actor=OPERATOR).stdout_bytes
    assert in_brief(data) == ("cancellation", "CASE1", "DVCA", None)


def series_of(*steps):
    """A case's notices in turn, each with the notices before it."""
    notices = []
    for number, (events, changes) in enumerate(steps, 1):
        replaces = notices[-1].number if notices else None
        notices.append(notice(events, id=number, number=f"N{number}", replaces=replaces, **changes))
    return [(each, notices[:place]) for place, each in enumerate(notices)]


def in_brief(data):
    [message] = read_announcements(data)
    return message.function, message.event_id, message.code, message.previous_id


def test_a_notice_that_changes_the_type_of_event_cancels_it_and_announces_another():
    dividend, split = STANDARD[0], STANDARD[3]
    update = {"kind": "update"}
    steps = series_of(
        (dividend, {}),
        (STANDARD[1], update),
        (split, update),
        (split, update),
        (dividend, {"kind": "cancellation"}),
    )
    assert [in_brief(render_message(*step)) for step in steps] == [
        ("new", "CASE5", "DVCA", None),
        ("replacement", "CASE5", "DVCA", "N1"),
        ("new", "CASE5-2", "SPLF", None),
        ("replacement", "CASE5-2", "SPLF", "N3"),
        ("cancellation", "CASE5-2", "SPLF", None),
    ]
    displaced = [render_displaced(*step) for step in steps]
    assert [data and in_brief(data) for data in displaced] == [
        None,
        None,
        ("cancellation", "CASE5", "DVCA", None),
        None,
        None,
    ]
    assert found(render_message(*steps[2]), "LkdCorpActnId") == ["CASE5"]


@needs_samples
def test_both_messages_of_a_changed_type_are_valid():
    step = series_of((STANDARD[9], {}), (STANDARD[10], {"kind": "update"}))[1]
    schema("seev.031.001.16").assertValid(etree.fromstring(render_message(*step)))
    schema("seev.039.001.13").assertValid(etree.fromstring(render_displaced(*step)))


def test_cases_that_mend_an_applied_one_go_on_with_its_event():
    first, restated = notice(STANDARD[0]).terms, notice([{"kind": "regular_dividend", "amount": "1.4"}]).terms

    def mending(kind, **terms):
        return STANDARD[0], {
            "kind": kind,
            "case_id": 9,
            "parent_case_id": 5,
            "parent_terms": first,
            "terms": terms,
        }

    steps = series_of(
        (STANDARD[0], {"kind": "result"}),
        mending("correction", restates=5, terms=restated),
        mending("announcement", reverses=5, reason="Wrong"),
        mending("cancellation", reverses=5, reason="Wrong"),
        mending("announcement", restates=5, cancel=True),
    )
    messages = [render_message(*step) for step in steps]
    assert [(*in_brief(data)[:2], found(data, "Amt")) for data in messages[1:]] == [
        ("replacement", "CASE5", ["1.4"]),
        ("cancellation", "CASE5", []),
        ("new", "CASE5-2", ["1.4"]),
        ("cancellation", "CASE5-2", []),
    ]


def test_a_notice_that_is_about_no_single_event_has_no_message():
    with pytest.raises(Refusal, match="no ISO 20022 form"):
        render_message(notice(STANDARD[0], terms={"changes": []}, underlying=None))
