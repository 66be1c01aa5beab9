import pytest
from lxml import etree

from tests.inbox.invented import (
    BIDDER,
    NEW,
    cash,
    dividend,
    mt564,
    option,
    schema,
    seev031,
    seev039,
    shares,
    tag,
    x_cash,
    x_gross,
    x_option,
)
from tests.inbox.kinds import KINDS
from tests.inbox.reading import read
from tests.samples import needs_samples


@pytest.mark.parametrize("standard", [0, 1], ids=["MT564", "seev.031"])
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_gives_its_terms_in_both_standards(kind, standard):
    assert read(KINDS[kind][standard])[0] == {"effective_date": "2026-05-12", "events": KINDS[kind][2]}


@needs_samples
def test_the_invented_xml_messages_are_valid():
    for _, message, _ in KINDS.values():
        schema("seev.031.001.16").assertValid(etree.fromstring(message))
    schema("seev.039.001.13").assertValid(etree.fromstring(seev039()))


def in_version(version):
    day = "Dt/Dt" if version < 13 else "Dt"
    name = "GrssDvddRate" if version < 15 else "GrssDstrbtnRate"
    details = tag(f"DtDtls/ExDvddDt/{day}", "2026-05-12")
    return seev031(
        "DVCA", x_option("CASH", x_cash(x_gross("EUR1.50", name))), details=details, version=version
    )


@pytest.mark.parametrize("version", range(8, 17))
def test_every_version_gives_the_same_dividend(version):
    expected = {"effective_date": "2026-05-12", "events": [{"kind": "regular_dividend", "amount": "1.50"}]}
    assert read(in_version(version)) == (expected, "")


@needs_samples
@pytest.mark.parametrize("version", [8, 12, 13, 15, 16])
def test_the_versions_are_written_as_their_schemas_ask(version):
    schema(f"seev.031.001.{version:02}").assertValid(etree.fromstring(in_version(version)))


def test_an_unknown_version_is_read_with_a_warning():
    assert "this is seev.031.001.17" in read(in_version(17))[1]


def paying(fields, currency="EUR"):
    terms, remarks = read(mt564("DVCA", option("CASH", cash(fields))), currency)
    return {name: value for name, value in terms["events"][0].items() if name != "kind"}, remarks


@pytest.mark.parametrize(
    ("fields", "remark"),
    [
        (":92F::NETT//EUR1,10", "Only a net rate"),
        (":92A::GRSS//4,5", "4.5 percent, which is not an amount"),
        (":90B::OFFR//PREM/EUR2,", "not an amount per share"),
        (":92F::GRSS//EUR1, :92F::GRSS//EUR2,", "no single amount"),
        (":92F::GRSS//USD1, :92F::GRSS//CHF2,", "no single amount"),
        (":90F::OFFR//ACTU/EUR1,/UNIT/3,", "no exact amount"),
        (":92K::GRSS//UKWN", ""),
        (":19B::GRSS//EUR7000,", ""),
    ],
)
def test_what_is_not_a_gross_amount_per_share_stays_blank(fields, remark):
    event, remarks = paying(fields)
    assert event == {}
    assert remark in remarks


@pytest.mark.parametrize(
    ("fields", "currency", "event"),
    [
        (":92F::GRSS//EUR1,205", "EUR", {"amount": "1.205"}),
        (":92J::GRSS//TXBL/EUR0,60 :92J::GRSS//TXFR/EUR0,40", "EUR", {"amount": "1.00"}),
        (":92F::GRSS//EUR1, :92J::GRSS//TXBL/EUR0,6 :92J::GRSS//TXFR/EUR0,4", "EUR", {"amount": "1"}),
        (":92H::GRSS//EUR1,/INDI :92H::GRSS//EUR1,1/ACTU", "EUR", {"amount": "1.1"}),
        (":90F::OFFR//ACTU/EUR5,/UNIT/100,", "EUR", {"amount": "0.05"}),
        (":92F::GRSS//USD1,1 :92F::GRSS//EUR1,", "EUR", {"amount": "1"}),
        (":92F::GRSS//GBP0,06", "GBX", {"amount": "0.06", "currency": "GBP"}),
        (":92F::GRSS//GBX6,", "GBX", {"amount": "6"}),
        (":92F::GRSS//GBp6,", "GBP", {"amount": "6", "currency": "GBX"}),
        (":92F::GRSS//USD1,", "EUR", {"amount": "1", "currency": "USD"}),
        (":92F::GRSS//USD1, :92B::EXCH//USD/CHF/0,8", "EUR", {"amount": "1", "currency": "USD"}),
    ],
)
def test_an_amount_keeps_its_unit(fields, currency, event):
    assert paying(fields, currency)[0] == event


@pytest.mark.parametrize(
    ("rates", "currency", "fx_rate"),
    [
        (":92B::EXCH//USD/EUR/0,92", "EUR", "0.92"),
        (":92B::EXCH//EUR/USD/1,25", "EUR", "0.8"),
        (":92B::EXCH//EUR/USD/1,2", "EUR", "0.833333333333"),
        (":92B::EXCH//USD/GBP/0,79", "GBX", "79"),
        (":92B::EXCH//USD/EUR/0,92 :92B::IDFX//USD/EUR/0,9", "EUR", "0.9"),
    ],
)
def test_an_exchange_rate_is_turned_into_the_products_currency_for_one_unit(rates, currency, fx_rate):
    assert paying(f":92F::GRSS//USD1, {rates}", currency)[0]["fx_rate"] == fx_rate


def test_the_cash_option_in_the_products_currency_comes_before_the_default():
    options = (
        option("CASH", cash(":92F::GRSS//USD1,")),
        option("CASH", cash(":92F::GRSS//GBP0,8"), default=False),
    )
    assert read(mt564("DVCA", *options), "GBX")[0]["events"][0]["amount"] == "0.8"


def test_a_cancelled_option_does_not_count():
    options = (
        option("CASH", ":22F::OSTA//CANC", cash(":92F::GRSS//EUR9,")),
        option("CASH", cash(":92F::GRSS//EUR1,")),
    )
    assert read(mt564("DVCA", *options))[0]["events"][0]["amount"] == "1"


def test_no_other_date_stands_in_for_the_ex_date_of_a_dividend():
    details = ":98B::XDTE//UKWN :98A::RDTE//20260513 :98A::EFFD//20260513 :98A::PAYD//20260515"
    assert "effective_date" not in read(dividend(details=details))[0]


@pytest.mark.parametrize(
    ("code", "fields", "remark"),
    [
        ("SPLF", ":92D::NEWO//1,/3,", "does not fit a split"),
        ("SPLR", ":92D::NEWO//10,/1,", "does not fit a consolidation"),
        ("SPLR", ":92D::ADEX//1,/10,", "does not fit a consolidation"),
        ("BONU", ":92D::NEWO//1,/10,", "does not fit a bonus issue"),
        ("BONU", ":92D::ADEX//1,/10, :92D::NEWO//12,/10,", "ratios that differ"),
        ("SPLF", ":92D::NEWO//0,/0,", ""),
        ("DECR", ":92K::NEWO//UKWN", ""),
    ],
)
def test_a_ratio_is_never_turned_round_to_fit(code, fields, remark):
    terms, remarks = read(mt564(code, option("SECU", shares(fields))))
    assert terms["events"] in ([{"kind": kind}] for kind in ("split", "consolidation", "bonus_issue"))
    assert remark in remarks


def test_a_reduction_can_both_pay_and_consolidate():
    message = mt564("DECR", option("CASE", shares(":92D::NEWO//9,/10,"), cash(":90B::OFFR//ACTU/EUR2,")))
    assert read(message)[0]["events"] == [
        {"kind": "capital_repayment", "amount": "2"},
        {"kind": "consolidation", "shares_before": "10", "shares_after": "9"},
    ]


def test_a_reduction_whose_payment_is_still_unknown_is_no_nominal_one():
    assert read(mt564("DECR", option("CASH", cash(":92K::GRSS//UKWN"))))[0]["events"] == [
        {"kind": "capital_repayment"}
    ]


def test_cash_for_fractions_is_no_repayment():
    message = mt564("SPLR", option("SECU", shares(":92D::NEWO//1,/10, :90B::CINL//ACTU/EUR30,"), cash("")))
    assert [event["kind"] for event in read(message)[0]["events"]] == ["consolidation"]


def test_half_of_a_mixed_offer_does_not_pass_for_the_whole():
    message = mt564("MRGR", option("CASE", shares(":92D::NEWO//3,/4,", BIDDER), cash(":90E::OFFR//UKWN")))
    terms, remarks = read(message)
    assert terms["events"] == [{"kind": "merger", "bidder": BIDDER}]
    assert "So far: 3 for 4" in remarks


def test_an_offer_with_a_choice_and_no_default_is_left_to_the_operator():
    options = [
        option("CASH", cash(":90B::OFFR//ACTU/EUR30,"), default=False),
        option("SECU", shares(":92D::NEWO//3,/4,", BIDDER), default=False),
        option("NOAC"),
    ]
    terms, remarks = read(mt564("TEND", *options))
    assert terms["events"] == [{"kind": "takeover"}]
    assert "EUR 30 in option 001; 3 for 4" in remarks


def test_one_right_per_share_is_not_one_new_share_per_share():
    terms, remarks = read(mt564("RHDI", option("SECU", shares(":92D::ADEX//1,/1,", NEW))))
    assert terms["events"] == [{"kind": "rights_issue"}]
    assert "comes with the exercise" in remarks


def test_a_spin_off_can_have_several_components():
    moves = shares(":92D::NEWO//1,/1,"), shares(":92D::ADEX//1,/2,", NEW), shares(":92K::ADEX//UKWN", BIDDER)
    assert read(mt564("SOFF", option("SECU", *moves)))[0]["events"][0]["components"] == [
        {"underlying": NEW, "shares_held": "2", "new_shares": "1"},
        {"underlying": BIDDER},
    ]


@pytest.mark.parametrize("message", [mt564("MEET"), mt564("CHAN", details=":22F::CHAN//BERE")])
def test_an_event_that_adjusts_nothing_has_no_terms(message):
    assert read(message)[0]["events"] == []
