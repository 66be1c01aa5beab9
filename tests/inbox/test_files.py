import codecs
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.inbox.invented import ALPHA, dividend, mt564, x_dividend
from tests.inbox.kinds import KINDS
from tests.inbox.reading import read
from tests.samples import SAMPLES, needs_samples
from workbench import limits
from workbench.errors import InvalidInput, LimitExceeded
from workbench.inbox.formats.files import read_announcements
from workbench.inbox.terms.mapping import terms_of
from workbench.inbox.terms.picking import Reading

MT, XML = dividend().decode(), x_dividend().decode()
DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
HEADER = (
    '<AppHdr xmlns="urn:iso:std:iso:20022:tech:xsd:head.001.001.02"><Fr><FIId><FinInstnId><BICFI>BBBBGB2LXXX'
    "</BICFI></FinInstnId></FIId></Fr><BizMsgIdr>M1</BizMsgIdr><CreDt>2026-04-01T08:00:00Z</CreDt></AppHdr>"
)
BARE = MT[MT.index(":16R:") : -2]


@pytest.mark.parametrize(
    "data",
    [
        MT.replace("\n", "\r\n").encode(),
        MT.replace("\n", "\r").encode(),
        MT.replace("\n", "  \n\n").encode(),
        codecs.BOM_UTF8 + MT.encode(),
        MT.encode("utf-16"),
        MT.encode("utf-16-be"),
        f"\x01{MT}\x03".encode(),
        f"Subject: Geschäft\n\n{MT}\n\nRegards".encode("cp1252"),
        ("{1:F21AAAADEFFAXXX0000000000}{4:{177:2604011035}{451:0}}" + MT + "{5:{CHK:000000000000}}").encode(),
        BARE.encode(),
        f"{BARE}-\nRegards".encode(),
        f"\n {DECLARATION}{XML}".encode(),
        (DECLARATION + XML).encode("utf-16"),
        codecs.BOM_UTF8 + XML.encode(),
        f"<Envelope>{HEADER}<Body>{XML}</Body></Envelope>".encode(),
        (DECLARATION + HEADER + DECLARATION + XML).encode(),
        XML.replace("</", "</s:")
        .replace("><", "><s:")
        .replace("s:/", "/")
        .replace("<Document xmlns", "<s:Document xmlns:s")
        .encode(),
        XML.replace(">1.50<", ">\n  1.50 <!-- final -->\n<").encode(),
    ],
    ids=range(18),
)
def test_a_message_reads_the_same_however_it_was_saved(data):
    expected = {"effective_date": "2026-05-12", "events": [{"kind": "regular_dividend", "amount": "1.50"}]}
    assert read(data)[0] == expected


@pytest.mark.parametrize("between", ["", "\n", "$", "{5:{CHK:000000000000}}\r\n$\r\n"])
def test_a_file_can_hold_several_mt564(between):
    data = between.encode().join([dividend(sender="AAAADEFF"), mt564("SPLF", sender="BBBBGB2L")])
    assert [(m.code, m.sender) for m in read_announcements(data)] == [
        ("DVCA", "AAAADEFF"),
        ("SPLF", "BBBBGB2L"),
    ]


def test_a_header_belongs_to_the_document_that_follows_it():
    first, second = read_announcements(f"<Batch>{HEADER}{XML}{XML}</Batch>".encode())
    assert (first.sender, first.message_id, str(first.sent_on)) == ("BBBBGB2L", "M1", "2026-04-01")
    assert second.sender is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("member,name\nABC,Abc", "found no message"),
        (MT.replace("EUR1,50", "EUR1.50"), "line 24, field 92F GRSS: expected a figure with a decimal comma"),
        (MT.replace("20260512", "20260230"), "field 98A XDTE: there is no day 2026-02-30"),
        (MT.replace(":92F::GRSS//", ":92F::GRSS/"), "field 92F: expected a qualifier"),
        (MT.replace(":92F:", "92F:"), "line 24: expected a field"),
        (MT.replace(":16S:CADETL", ":98A::XDTE//20260513\n:16S:CADETL"), "contradicts line 16"),
        (MT.replace(":22F::CAEV//DVCA\n", ""), "22F CAEV is missing"),
        (MT.replace("I564", "I566"), "this is an MT566"),
        (MT.replace("1,50", "1," + "5" * 19), "limit of 18 digits"),
        (MT[: MT.index("1,50") + 3], "cut off"),
        (MT[: MT.index(":16R:CAOPTN")], "cut off"),
        (MT + MT[:50], "cut off"),
        (XML[:-40], "not well-formed XML"),
        (XML.replace("1.50", "1,50"), "GrssDstrbtnRate/Amt: expected a number with a decimal point"),
        (XML.replace("1.50", "-1.50"), "0 or more"),
        (XML.replace(' Ccy="EUR"', ""), "with a currency"),
        (XML.replace("2026-05-12", "12.05.2026"), "ExDvddDt/Dt: expected a day"),
        ('<Document xmlns="urn:iso:std:iso:20022:tech:xsd:seev.036.001.15"/>', "this is seev.036.001.15"),
    ],
    ids=range(19),
)
def test_a_damaged_message_is_refused_with_its_place_and_cause(text, cause):
    with pytest.raises(InvalidInput, match=cause):
        read_announcements(text.encode())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_entities_are_never_expanded_or_fetched(tmp_path, encoding):
    amount = tmp_path / "amount.txt"
    amount.write_text("1.50")
    for entity in ('"1.50"', f'SYSTEM "{amount.as_uri()}"'):
        text = f"<!DOCTYPE Document [<!ENTITY amount {entity}>]>{XML.replace('1.50', '&amount;')}"
        with pytest.raises(InvalidInput, match="entities are never expanded or fetched"):
            read_announcements(text.encode(encoding))


def test_a_name_is_read_in_its_declared_encoding_and_never_garbled():
    text = KINDS["CHAN"][1].decode().replace("OMEGA", "Škoda Ω")
    declared = DECLARATION.replace("UTF-8", "gb18030") + text
    assert read_announcements(declared.encode("gb18030"))[0].new_name == "Škoda Ω HOLDING SE"
    with pytest.raises(InvalidInput, match="line 1: holds a byte that is not UTF-8"):
        read_announcements(text.encode().replace(b"HOLDING", b"H\xd6LDING"))


def test_nesting_is_limited():
    def nested(levels):
        return f"{'<a>' * levels}{'</a>' * levels}{XML}".encode()

    assert len(read_announcements(nested(limits.XML_DEPTH))) == 1
    for data in (nested(limits.XML_DEPTH + 1), nested(100_000), b":16R:GENL\n" + b":16R:LINK\n" * 2000):
        with pytest.raises(LimitExceeded, match="limit of 64"):
            read_announcements(data)


def test_the_size_of_a_file_is_limited():
    with pytest.raises(LimitExceeded, match="10 MB"):
        read_announcements(MT.encode().ljust(limits.MESSAGE_BYTES + 1))


@st.composite
def damaged(draw, standard):
    """A message with pieces cut, doubled or overwritten: by noise, or by text that keeps its syntax."""
    data = draw(st.sampled_from([kind[standard] for kind in KINDS.values()]))
    separator = (b"\n", b">")[standard]
    for _ in range(draw(st.integers(1, 3))):
        pieces = data.split(separator)
        place = draw(st.integers(0, len(pieces) - 1))
        piece = pieces[place]
        cut = draw(st.integers(0, len(piece)))
        noise = draw(st.binary(max_size=4) | st.text("0123456789,./-N", max_size=22).map(str.encode))
        value_replaced = (
            noise + piece[piece.find(b"<") :] if standard else piece[: piece.rfind(b"/") + 1] + noise
        )
        pieces[place : place + 1] = draw(
            st.sampled_from(
                [
                    [],
                    [piece, piece],
                    [piece[:cut] + noise + piece[cut + 1 :]],
                    [value_replaced],
                    [pieces[cut % len(pieces)]],
                ]
            )
        )
        data = separator.join(pieces)
    return data


@pytest.mark.parametrize("standard", [0, 1], ids=["MT564", "seev.031"])
@settings(max_examples=500)
@given(data=st.data())
def test_damaged_input_gives_only_results_or_named_errors(standard, data):
    try:
        messages = read_announcements(data.draw(damaged(standard)))
    except (InvalidInput, LimitExceeded) as refusal:
        said = [str(refusal)]
    else:
        said = [terms_of(Reading(message, "EUR")) for message in messages]
    assert said
    assert all(said)


def outcome_of(data):
    try:
        [message] = read_announcements(data)
    except (InvalidInput, LimitExceeded):
        return None
    reading = Reading(message, "EUR", lambda security: "ALPHA" if security.isin == ALPHA else None)
    return terms_of(reading), reading.remarks


@pytest.mark.parametrize("standard", [0, 1], ids=["MT564", "seev.031"])
@settings(max_examples=300)
@given(kind=st.sampled_from(list(KINDS.values())), data=st.data())
def test_a_message_that_is_cut_off_anywhere_is_refused_or_read_whole(standard, kind, data):
    message = kind[standard]
    cut = outcome_of(message[: data.draw(st.integers(0, len(message)))])
    assert cut is None or cut[0]["events"] == kind[2]


@pytest.mark.parametrize("standard", [0, 1], ids=["MT564", "seev.031"])
@settings(max_examples=300)
@given(kind=st.sampled_from(list(KINDS.values())), data=st.data())
def test_a_damaged_name_of_a_figure_never_changes_the_terms_in_silence(standard, kind, data):
    """Each qualifier or element that holds an amount, a ratio or the ex-date, with one letter wrong."""
    names = (
        rb"GRSS|OFFR|PRPP|ADEX|NEWO|RTUN|XDTE|DIVI",
        rb"Grss\w+|GncCsh\w+|AddtlQty\w+|NewToOd|ExDvddDt|DvddTp",
    )
    message = kind[standard]
    name = data.draw(st.sampled_from(re.findall(names[standard], message) or [b"absent"]))
    place, letter = data.draw(st.integers(0, len(name) - 1)), data.draw(st.sampled_from("JKQWZ"))
    whole, found = (
        outcome_of(message),
        outcome_of(message.replace(name, name[:place] + letter.encode() + name[place + 1 :])),
    )
    assert found is None or found[0] == whole[0] or any("not read" in remark for remark in found[1])


@pytest.mark.parametrize(
    ("data", "limit"),
    [
        (mt564("DVCA", *[":22F::CAOP//CASH"] * 101), "100 options"),
        (mt564("DVCA", details=":98A::RDTE//20260513 " * 10_000), "10,000 fields"),
        (XML.replace("<CshMvmntDtls>", "<CshMvmntDtls/>" * 100 + "<CshMvmntDtls>").encode(), "100 movements"),
        (dividend(reference="X" * 65), "64 characters"),
    ],
    ids=range(4),
)
def test_the_parts_of_a_message_are_limited(data, limit):
    with pytest.raises(LimitExceeded, match=limit):
        read_announcements(data)


def _event(kind, day=None, **fields):
    return {**({"effective_date": day} if day else {}), "events": [{"kind": kind, **fields}]}


SAMPLE_TERMS = {
    "captor_DRIP": ("AU000000CBA7", _event("regular_dividend", "2021-08-17")),
    "captor_NOOF": ("US1941621039", {"events": []}),
    "prowide_ACTV": ("INE411H01032", {"events": []}),
    "prowide_INTR": (None, {"events": []}),
    "prowide_DVCA_NEWM_Issue41": (
        None,
        _event("regular_dividend", "2000-11-27", amount="0.12345657", currency="USD"),
    ),
    "prowide_DVCA_NEWM_System": ("CH0011075394", _event("regular_dividend", "2011-11-11")),
    "prowide_RHDI": (
        "AU000000SFR8",
        _event("rights_issue", shares_held="12", new_shares="1", subscription_price="6.6", currency="AUD"),
    ),
    "finos_BONU": ("GB00B10RZP78", _event("bonus_issue", "2010-09-01")),
    "finos_DVCA": ("US0378331005", _event("regular_dividend", "2025-02-27")),
    "finos_DVOP": ("GB00B10RZP78", _event("regular_dividend", "2010-09-01", amount="0.017", currency="GBP")),
    "finos_RHTS": ("GB00B10RZP78", _event("rights_issue", "2010-09-01")),
    "finos_TEND": ("GB00B10RZP78", _event("takeover", "2010-09-01", period_ends="2010-10-02")),
}


@needs_samples
def test_every_sample_is_read_to_what_its_source_says():
    files = [*SAMPLES.glob("mt564/*"), *SAMPLES.glob("iso20022/*.xml")]
    assert len(files) == len(SAMPLE_TERMS)
    for start, expected in SAMPLE_TERMS.items():
        [data] = [file.read_bytes() for file in files if file.name.startswith(start)]
        assert (read_announcements(data)[0].security.isin, read(data, None)[0]) == expected, start
