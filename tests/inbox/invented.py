"""Invented messages. No sender, reference or event here is real, and the ISINs are made up."""

from functools import cache

from lxml import etree

from tests.samples import SAMPLES

ALPHA = "DE000ALPHA15"  # listed in EUR
BETA = "GB00BETA0013"  # listed in pence
BIDDER = "DE000BIDDER8"  # listed in EUR
NEW = "DE000NEW0003"  # not listed: a new line, a spun-off company or a right


@cache
def schema(name):
    return etree.XMLSchema(etree.parse(SAMPLES / "iso20022" / "xsd" / f"{name}.xsd"))


def mt564(
    code,
    *options,
    details=":98A::XDTE//20260512",
    function="NEWM",
    isin=ALPHA,
    sender="AAAADEFF",
    reference="EV1",
    sent="20260401",
    general="",
    participation="MAND",
    rights="",
):
    """Fields are given with spaces between them."""
    fields = [
        f":16R:GENL :20C::CORP//{reference} :20C::SEME//{function}{sent} :23G:{function}",
        f":22F::CAEV//{code} :22F::CAMV//{participation} {general}",
        f":98A::PREP//{sent}" if sent else "",
        f":25D::PROC//COMP :16S:GENL :16R:USECU :35B:ISIN_{isin} INVENTED_SHARE :16S:USECU",
        f":16R:INTSEC {rights} :16S:INTSEC" if rights else "",
        f":16R:CADETL {details} :16S:CADETL",
        *(f":16R:CAOPTN :13A::CAON//00{n} {option} :16S:CAOPTN" for n, option in enumerate(options, 1)),
    ]
    text = "\n".join(" ".join(fields).split()).replace("_", " ")
    return f"{{1:F01{sender}AXXX0000000000}}{{2:I564VENUDEFFXXXXN}}{{4:\n{text}\n-}}".encode()


def option(code, *fields, default=True):
    return f":22F::CAOP//{code} :17B::DFLT//{'Y' if default else 'N'} {' '.join(fields)}"


def cash(fields, side="CRED"):
    return f":16R:CASHMOVE :22H::CRDB//{side} {fields} :16S:CASHMOVE"


def shares(fields="", isin=ALPHA, side="CRED"):
    return f":16R:SECMOVE :22H::CRDB//{side} :35B:ISIN_{isin} {fields} :16S:SECMOVE"


def dividend(rate="EUR1,50", **general):
    return mt564("DVCA", option("CASH", cash(f":92F::GRSS//{rate}")), **general)


def tag(path, *content):
    """tag("A/B", "x") is <A><B>x</B></A>."""
    names = path.split("/")
    return "".join([*(f"<{n}>" for n in names), *content, *(f"</{n}>" for n in reversed(names))])


EX_DATE = tag("DtDtls/ExDvddDt/Dt", "2026-05-12")
_PAID = tag("DtDtls/PmtDt/DtCd/Cd", "UKWN")
_ACCOUNTS = tag("ForAllAccts/IdCd", "GENR")
_STATUS = tag("EvtCmpltnsSts", "COMP") + tag("EvtConfSts", "CONF")


def _document(name, body):
    return f'<Document xmlns="urn:iso:std:iso:20022:tech:xsd:{name}">{body}</Document>'.encode()


def _event(code, reference, participation="MAND"):
    return (
        tag("CorpActnEvtId", reference) + tag("EvtTp/Cd", code) + tag("MndtryVlntryEvtTp/Cd", participation)
    )


def seev031(
    code,
    *options,
    details=EX_DATE,
    function="NEWM",
    isin=ALPHA,
    reference="X1",
    version=16,
    participation="MAND",
    rights="",
):
    security = tag("UndrlygScty/FinInstrmId/ISIN", isin)
    body = tag(
        "CorpActnNtfctn",
        tag("NtfctnGnlInf", tag("NtfctnTp", function), tag("PrcgSts/Cd", _STATUS)),
        tag("CorpActnGnlInf", _event(code, reference, participation), security),
        tag("AcctDtls", _ACCOUNTS),
        rights,
        tag("CorpActnDtls", details),
        *(tag("CorpActnOptnDtls", tag("OptnNb", f"00{n}"), o) for n, o in enumerate(options, 1)),
    )
    return _document(f"seev.031.001.{version:02}", body)


def seev039(code="DVCA", reference="X1", isin=ALPHA):
    body = tag(
        "CorpActnCxlAdvc",
        tag("CxlAdvcGnlInf", tag("CxlRsnCd", "WITH"), tag("PrcgSts", _STATUS)),
        tag("CorpActnGnlInf", _event(code, reference), tag("FinInstrmId/ISIN", isin)),
        tag("AcctsDtls", _ACCOUNTS),
    )
    return _document("seev.039.001.13", body)


def x_option(code, *content, default=True):
    return (
        tag("OptnTp/Cd", code)
        + tag("DfltPrcgOrStgInstr/DfltOptnInd", str(default).lower())
        + "".join(content)
    )


def x_amount(name, money):
    return f'<{name} Ccy="{money[:3]}">{money[3:]}</{name}>'


def x_cash(content, side="CRDT"):
    return tag("CshMvmntDtls", tag("CdtDbtInd", side), _PAID, content)


def x_gross(money, name="GrssDstrbtnRate"):
    return tag(f"RateAndAmtDtls/{name}", x_amount("Amt", money))


def x_price(name, money):
    return tag(f"PricDtls/{name}/AmtPric", tag("AmtPricTp", "ACTU"), x_amount("PricVal", money))


def x_ratio(path, new, old):
    return tag(path, tag("Qty1", str(new)), tag("Qty2", str(old)))


def x_shares(name, new, old, isin=ALPHA):
    ratio = x_ratio(f"RateDtls/{name}/QtyToQty", new, old)
    return tag(
        "SctiesMvmntDtls", tag("SctyDtls/FinInstrmId/ISIN", isin), tag("CdtDbtInd", "CRDT"), _PAID, ratio
    )


def x_dividend(money="EUR1.50", **general):
    return seev031("DVCA", x_option("CASH", x_cash(x_gross(money))), **general)


def x_rights(new, old):
    unknown = tag("DtCd/Cd", "UKWN")
    ratio = x_ratio("IntrmdtSctiesToUndrlygRatio", new, old)
    return tag("IntrmdtScty", tag("SctyId/ISIN", NEW), ratio, tag("XpryDt", unknown), tag("PstngDt", unknown))
