"""Whatever a message says is in its terms or in a remark. Each test runs in both standards."""

import pytest
from lxml import etree

from tests.inbox import invented
from tests.inbox.acme import ACME
from tests.inbox.both import RIGHT, as_seev, credit, debit, gross, option, pays, price
from tests.inbox.invented import BIDDER, schema, tag, x_amount
from tests.inbox.kinds import KINDS
from tests.samples import needs_samples
from workbench.inbox.formats.files import read_announcements
from workbench.inbox.terms.mapping import terms_of
from workbench.inbox.terms.picking import Reading

LINE = "DE000ALPHA15"


def read(data, partner=None):
    """The events, the remarks and the doubts."""
    [message], [other] = read_announcements(data), read_announcements(partner) if partner else [None]
    reading = Reading(
        message, "EUR", lambda security: "ACME" if security.isin == ACME else None, other, "ACME"
    )
    return terms_of(reading)["events"], " ".join(reading.remarks), " ".join(reading.doubts)


@pytest.mark.parametrize(
    ("rates", "amount", "remark"),
    [
        (("TXBL EUR0.45 ACTU", "TXFR EUR0.30 INDI"), "0.75", "only indicative, in its part EUR 0.30 (TXFR)"),
        (("TXBL EUR0.45 ACTU", "TXFR EUR0.30 INDI", "TXFR EUR0.25 ACTU"), "0.70", "sum of its parts"),
        (("TXBL EUR0.45 ACTU", "TXFR USD0.30 ACTU"), None, "no single amount"),
        (("EUR0.45", "USD0.50"), "0.45", "also gives USD 0.50"),
    ],
)
def test_no_part_of_a_rate_is_dropped(write, rates, amount, remark):
    events, remarks, _ = read(write("DVCA", pays(*rates)))
    assert events[0].get("amount") == amount
    assert remark in remarks


@pytest.mark.parametrize(
    ("code", "options", "doubt"),
    [
        ("DVCA", [option("CASH", gross("EUR0.45"), gross("EUR0.45"))], "Several movements give"),
        ("DVCA", [option("CASE", gross("EUR1"), credit(BIDDER, "ADEX", 1, 9))], f"holders receive {BIDDER}"),
        ("DVCA", [option("CASH", gross("EUR1"), price("OFFR", "EUR7"))], "holders receive EUR 7"),
        ("DVCA", [pays("EUR1"), option("CASH", gross("EUR2"), default=False)], "holders receive EUR 2"),
        ("BONU", [option("CASE", credit(ACME, "ADEX", 1, 9), gross("EUR2"))], "holders receive EUR 2"),
        ("BONU", [option("SECU", credit(ACME, "ADEX", 1, 9), price("PRPP", "EUR3"))], "holders pay EUR 3"),
        (
            "BONU",
            [option("SECU", credit(BIDDER, "ADEX", 1, 9))],
            f"come as {BIDDER}, which is not this share",
        ),
        ("SPLF", [option("SECU", credit(BIDDER, "ADEX", 1, 1))], f"holders receive {BIDDER}"),
        ("DECR", [option("CASH", debit(ACME), price("OFFR", "EUR9"))], f"holders give up {ACME}"),
        ("DLST", [option("CASH", price("OFFR", "EUR9"))], "holders receive EUR 9"),
        (
            "RHTS",
            [option("EXER", credit(BIDDER, "ADEX", 1, 9), price("PRPP", "EUR3"))],
            f"rights buy {BIDDER}",
        ),
        (
            "RHTS",
            [option("EXER", credit(ACME, "ADEX", 1, 9), credit(BIDDER, "ADSR", 1, 2))],
            "1 for 2 (for those",
        ),
        (
            "SOFF",
            [option("SECU", debit(ACME), credit(LINE, "NEWO", 1, 1), credit(BIDDER, "NEWO", 1, 2))],
            "old share is debited",
        ),
        ("TEND", [option("CASH", gross("EUR30"))], "holders receive EUR 30"),
    ],
)
def test_what_holders_get_pay_or_lose_beyond_the_terms_is_a_doubt(write, code, options, doubt):
    assert doubt in read(write(code, *options))[2]


def test_a_temporary_line_is_only_a_remark(write):
    exercise = option("EXER", credit(LINE, "ADEX", 1, 9, temporary=True), price("PRPP", "EUR3"))
    events, remarks, doubts = read(write("RHTS", exercise))
    assert (events[0]["shares_held"], "a temporary line" in remarks, doubts) == ("9", True, "")


def test_a_rate_that_is_debited_is_no_dividend(write):
    events, remarks, _ = read(write("DVCA", option("CASH", gross("EUR0.45", side="DEBT"))))
    assert events == [{"kind": "regular_dividend"}]
    assert "not read" in remarks


@pytest.mark.parametrize(
    ("mt", "xml", "names"),
    [
        (
            ":92F::DEVI//USD1,1",
            tag("RateAndAmtDtls/DclrdRate", x_amount("Amt", "USD1.1")),
            ("DEVI//USD1,1", "DclrdRate USD 1.1"),
        ),
        (":22F::ESTA//RESC", tag("EvtStag/Cd", "RESC"), ("ESTA//RESC", "EvtStag RESC")),
        (":92A::ZZZZ//5,", tag("NotYetInvented", "5"), ("ZZZZ//5,", "NotYetInvented 5")),
    ],
)
def test_a_field_that_is_neither_read_nor_known_to_be_harmless_is_a_remark(mt, xml, names):
    messages = invented.dividend(details=mt), invented.x_dividend(details=xml)
    for message, name in zip(messages, names, strict=True):
        assert name in read(message)[1]


def test_a_second_ex_date_is_not_passed_over():
    message = invented.mt564("DVCA", invented.option("CASH", ":98A::XDTE//20260513 :92F::GRSS//EUR1,"))
    assert "XDTE//20260513" in read(message)[1]


def test_tax_accounts_and_deadlines_are_no_remark():
    fields = ":92F::GRSS//EUR1, :92F::NETT//EUR0,75 :92A::TAXR//25, :19B::ENTL//EUR75, :98A::VALU//20260515"
    choice = invented.option(
        "SECU", ":98B::RDDT//UKWN", invented.shares(":92D::ADEX//1,/40, :22F::DISF//RDDN"), default=False
    )
    assert read(invented.mt564("DVOP", invented.option("CASH", invented.cash(fields)), choice))[1] == ""


@pytest.mark.parametrize("standard", [0, 1], ids=["MT564", "seev"])
def test_a_plain_message_of_any_kind_leaves_nothing_over(standard):
    for kind in KINDS.values():
        [message] = read_announcements(kind[standard])
        reading = Reading(message, "EUR", lambda security: "ALPHA" if security.isin == LINE else None)
        terms_of(reading)
        assert (reading.doubts, [remark for remark in reading.remarks if "In the message" in remark]) == (
            [],
            [],
        )


SPUN_OFF = {"kind": "spin_off", "components": [{"underlying": BIDDER, "shares_held": "2", "new_shares": "1"}]}
FEWER = {"kind": "consolidation", "shares_before": "5", "shares_after": "4"}


@pytest.mark.parametrize(
    ("moves", "events", "doubt"),
    [
        ([debit(ACME), credit(ACME, "NEWO", 1, 1)], [SPUN_OFF], False),
        ([debit(ACME), credit(ACME, "NEWO", 4, 5)], [SPUN_OFF, FEWER], False),
        (
            [debit(ACME), credit(LINE, "NEWO", 4, 5)],
            [SPUN_OFF, FEWER, {"kind": "reference_change", "isin": LINE}],
            True,
        ),
        ([gross("EUR2")], [{"kind": "special_dividend", "amount": "2"}, SPUN_OFF], False),
    ],
    ids=["same shares", "consolidation", "new line", "cash"],
)
def test_a_demerger_is_drafted_with_what_comes_with_it(write, moves, events, doubt):
    found, _, doubts = read(write("SOFF", option("SECU", credit(BIDDER, "ADEX", 1, 2), *moves)))
    assert (found, bool(doubts)) == (events, doubt)


@pytest.mark.parametrize(
    ("following", "kinds"),
    [
        ("EXRI", ["rights_issue"]),
        ("BONU", ["bonus_issue"]),
        ("DVSE", ["bonus_issue"]),
        ("DVOP", ["regular_dividend"]),
        ("DVSC", ["regular_dividend"]),
        ("DRIP", ["regular_dividend"]),
        ("SOFF", ["spin_off"]),
        ("BIDS", []),
    ],
)
def test_rights_are_for_the_event_that_their_distribution_names(write, following, kinds):
    events, remarks, doubts = read(
        write("RHDI", option("SECU", credit(RIGHT, "ADEX", 1, 1)), following=following)
    )
    assert (events, bool(remarks), doubts) == ([{"kind": kind} for kind in kinds], True, "")


def test_the_type_of_rights_is_read_under_its_name_before_version_16():
    message = as_seev("RHDI", following="BONU").replace(b"FllwngEvtTpInd", b"IntrmdtSctiesDstrbtnTp")
    assert read(message)[0] == [{"kind": "bonus_issue"}]


# Each share gets two rights.
@pytest.mark.parametrize(
    ("code", "options", "event"),
    [
        # 1 new share for 20 rights is 1 for 10 shares.
        (
            "BONU",
            [option("SECU", debit(RIGHT), credit(ACME, "NEWO", 1, 20))],
            {"kind": "bonus_issue", "shares_before": "10", "shares_after": "11"},
        ),
        (
            "DVOP",
            [
                option("SECU", debit(RIGHT), credit(ACME, "NEWO", 1, 90)),
                option("CASH", debit(RIGHT), gross("EUR0.11"), default=False),
            ],
            {"kind": "regular_dividend", "amount": "0.22"},
        ),
        ("SOFF", [option("SECU", debit(RIGHT), credit(BIDDER, "NEWO", 1, 4))], SPUN_OFF),
    ],
)
def test_what_a_right_yields_is_counted_for_one_share(write, code, options, event):
    distribution = write("RHDI", option("SECU", credit(RIGHT, "ADEX", 2, 1)), following=code)
    second = write(code, *options, isin=RIGHT, reference="EV2", ex="")
    assert read(second, distribution) == read(distribution, second) == ([event], "", "")


@needs_samples
def test_the_messages_that_these_tests_write_are_valid():
    moves = (
        debit(ACME),
        credit(LINE, "NEWO", 4, 5, temporary=True),
        gross("TXBL EUR1 INDI"),
        price("OFFR", "EUR1"),
    )
    head = {
        "official": "DE1",
        "page": "2/LAST",
        "previous": "M1",
        "link": "AFTE EV0",
        "effective": "2024-05-06",
    }
    message = as_seev(
        "RHDI", option("CASE", *moves), sender="", special=True, stage="LAPS", following="BONU", **head
    )
    schema("seev.031.001.16").assertValid(etree.fromstring(message))
