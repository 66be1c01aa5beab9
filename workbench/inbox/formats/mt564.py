"""Reads ISO 15022 MT564, in today's layout and in the older one that has no movement sequences."""

import re
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import Any

from workbench.errors import InvalidInput
from workbench.inbox.announcement import (
    OPTION_IS_OFF,
    PRELIMINARY,
    Announcement,
    ExchangeRate,
    Function,
    Link,
    Option,
    Proceeds,
    Proportion,
    Quote,
    Security,
)
from workbench.inbox.formats.common import each_once, few, sent_time
from workbench.inbox.formats.fin import Field, Message, Sequence, read_messages
from workbench.inbox.formats.harmless import MT_FIELDS, MT_SEQUENCES
from workbench.rules.basics.days import read_day
from workbench.rules.basics.model import read_currency
from workbench.rules.basics.numbers import read_number

FUNCTIONS = {
    "NEWM": Function.NEW,
    "REPL": Function.REPLACEMENT,
    "REPE": Function.REMINDER,
    "RMDR": Function.REMINDER,
    "ADDB": Function.REMINDER,
    "WITH": Function.WITHDRAWAL,
    "CANC": Function.CANCELLATION,
}

_NUMBER = r"\d+(?:,\d*)?"
_MONEY = rf"(?P<currency>[A-Z]{{2}}[A-Za-z])(?P<value>{_NUMBER})"
_TIME = (
    r"\d{8}(?P<h>\d\d)(?P<m>\d\d)(?P<s>\d\d)(,(?P<fraction>\d+))?"
    r"(/(?P<behind>N)?(?P<zone_h>\d\d)(?P<zone_m>\d\d)?)?"
)
_STATUS = r"(?:/(?P<status>[A-Z]{4}))?"
_PERCENT = (rf"(?:[A-Z]{{4}}/)?(?P<value>N?{_NUMBER})", "percent")
# For each field that can hold a rate or price: its form, and its basis if it is no amount per share.
_QUOTES: dict[str, tuple[str, str | None]] = {
    "92A": _PERCENT,
    "92F": (_MONEY, None),
    "92H": (_MONEY + _STATUS, None),
    "92J": (rf"(?P<part>(?:[A-Z0-9]{{1,8}}/)?[A-Z0-9]{{4}})/{_MONEY}{_STATUS}", None),
    "90A": _PERCENT,
    "90B": (rf"(?P<type>[A-Z]{{4}})/{_MONEY}", None),
    "90F": (rf"(?P<type>[A-Z]{{4}})/{_MONEY}/UNIT/(?P<per>{_NUMBER})", None),
    "90J": (rf"[A-Z]{{4}}/{_MONEY}/[A-Z]{{3}}{_NUMBER}", "for a nominal amount"),
    "90K": (rf"(?P<value>{_NUMBER})", "index points"),
    "90L": (rf"(?P<value>N?{_NUMBER})", "index points"),
}


def read_mt564(text: str) -> list[Announcement]:
    return [_announcement(message) for message in read_messages(text)]


def _announcement(message: Message) -> Announcement:
    kind = message.headers.get("2", "I564")[1:4]
    if kind != "564":
        raise InvalidInput.at(f"line {message.line}", f"this is an MT{kind}; the inbox reads MT564")
    body = message.body
    general, details = body.first("GENL"), body.first("CADETL")
    offered = few(body.within("CAOPTN"), "options in a message")
    options = [option for option in offered if option.text("22F", "OSTA") not in ("CANC", "INTV")]
    off = [option for option in offered if not any(option is other for other in options)]
    event_and_options = [details, *(part for option in offered for part in option.walk())]
    name = details.one("70", "NAME")
    announcement = Announcement(
        standard="MT564",
        function=_function(_required(message, general, "23G")),
        sender=_sender(message.headers),
        message_id=general.text("20C", "SEME"),
        previous_id=next((f.value for link in general.within("LINK") for f in link.all("20C", "PREV")), None),
        **_page(general),
        advice=bool(details.all("22F", "ADDB", value="CAPA")),
        **_sent(message),
        event_id=_required(message, general, "20C", "CORP").value,
        official_id=general.text("20C", "COAF"),
        links=tuple(
            Link(reference=field.value, position=link.text("22F", "LINK"))
            for link in general.within("LINK")
            for field in link.all("20C", "CORP", "COAF")
        ),
        code=_required(message, general, "22F", "CAEV").value,
        following=details.text("22F", "RHDI"),
        participation=general.text("22F", "CAMV"),
        security=_security(_required(message, body.first("USECU"), "35B")),
        ex_date=_first_day(event_and_options, "XDTE"),
        effective_date=_first_day(event_and_options, "EFFD"),
        announced_on=_first_day([details], "ANOU"),
        record_date=_first_day(event_and_options, "RDTE"),
        payment_date=_first_day(event_and_options, "PAYD"),
        dividend_type=details.text("22F", "DIVI"),
        change_type=next((field.value for field in details.all("22F", "CHAN")), None),
        partial_offer=any(_is_partial(part) for part in event_and_options),
        lapsed=bool(details.all("22F", "ESTA", value="LAPS")),
        lapses_on=_first_day([details], "LAPD"),
        new_name=" ".join(name.lines) if name else None,
        rights=_rights(body.first("INTSEC")),
        options=tuple(_option(option, details) for option in (options if offered else [Sequence("CAOPTN")])),
        narrative="\n".join(
            line for part in body.walk() for field in part.all("70") for line in field.lines if line != "."
        ),
        remarks=(
            *message.remarks[:10],
            *([PRELIMINARY] if general.text("25D", "PROC") in ("PREU", "COMU") else []),
            *(OPTION_IS_OFF.format(option.text("13A", "CAON")) for option in off),
        ),
    )
    for sequence in (part for option in off for part in option.walk()):
        sequence.all("")  # its remark speaks for all of its fields
    return announcement.model_copy(update={"unread": tuple(body.unread(MT_SEQUENCES, MT_FIELDS))})


def _required(message: Message, sequence: Sequence, tag: str, qualifier: str | None = None) -> Field:
    field = sequence.one(tag, qualifier)
    if field is None or not field.value:
        name = f"{tag} {qualifier}" if qualifier else tag
        raise InvalidInput.at(
            f"the message from line {message.line}", f"the field {name} is missing in {sequence.name}"
        )
    return field


def _function(field: Field) -> Function:
    code = field.value.partition("/")[0]  # a copy or duplicate says so after a slash
    if code not in FUNCTIONS:
        raise field.fault(f"expected one of {', '.join(FUNCTIONS)}, found {code[:20]!r}")
    return FUNCTIONS[code]


def _sender(headers: dict[str, str]) -> str | None:
    """A received message names its sender in block 2; one that was saved before sending, in block 1."""
    application = headers.get("2", "")
    return (application[14:22] if application.startswith("O") else headers.get("1", "")[3:11]) or None


def _sent(message: Message) -> dict[str, Any]:
    if prepared := message.body.first("GENL").one("98", "PREP"):
        day = _day(prepared)
        if day is None or len(prepared.value) == len("YYYYMMDD"):
            return {"sent_on": day}
        try:
            return {"sent_on": day} | sent_time(_match(prepared, _TIME, "a time such as 20261218093000/01"))
        except ValueError as error:
            raise prepared.fault(str(error)) from None
    header = re.match(r"O564(?P<h>\d\d)(?P<m>\d\d)(?P<day>\d{6})", message.headers.get("2", ""))
    with suppress(ValueError):  # anonymised headers hold no real day
        return {"sent_on": read_day(f"20{header['day']}")} | sent_time(header) if header else {}
    return {}


def _page(general: Sequence) -> dict[str, Any]:
    field = general.one("28E")
    if field is None:
        return {}
    number, more = _match(field, r"(\d{1,5})/(ONLY|MORE|LAST)", "a page such as 1/MORE or 2/LAST").groups()
    whole = more == "ONLY" or (more == "LAST" and int(number) <= 1)
    return {} if whole else {"page": int(number), "last_page": more == "LAST"}


def _match(field: Field, form: str, example: str) -> re.Match[str]:
    found = re.fullmatch(form, field.value, re.ASCII)
    if not found:
        raise field.fault(f"expected {example}, found {field.value[:40]!r}")
    return found


def _number(field: Field, text: str) -> Decimal:
    """The comma is always the decimal sign here, so 1,205 has one reading."""
    try:
        return read_number(text.replace(",", ".").replace("N", "-"))
    except ValueError as error:
        raise field.fault(str(error)) from None


def _day(field: Field, text: str | None = None) -> date | None:
    text = field.value if text is None else text
    if re.fullmatch("([A-Z0-9]+/)?[A-Z]{4}", text):  # a code, such as UKWN
        return None
    found = re.fullmatch(r"(\d{4})(\d\d)(\d\d)(\d{6}([,/].*)?)?", text, re.ASCII)
    if not found:
        raise field.fault(f"expected a day such as 20261218, found {text[:40]!r}")
    try:
        return read_day("-".join(found.groups()[:3]))
    except ValueError as error:
        raise field.fault(str(error)) from None


def _first_day(sequences: list[Sequence], qualifier: str) -> date | None:
    fields = (sequence.one("98", qualifier) for sequence in sequences)
    return next((day for field in fields if field and (day := _day(field))), None)


def _security(field: Field | None) -> Security:
    lines = list(field.lines) if field else []
    isin = lines.pop(0)[4:].strip() if lines and lines[0].startswith("ISIN ") else None
    other_ids = [line for line in lines if line.startswith("/")]
    name = " ".join(line for line in lines if not line.startswith("/") and line != "UKWN")
    return Security.of(isin, other_ids[0] if other_ids else None, name or None)


def _quotes(sequences: list[Sequence], tag: str, *qualifiers: str) -> tuple[Quote, ...]:
    return each_once([_quote(field) for field in sequence.all(tag, *qualifiers)] for sequence in sequences)


def _quote(field: Field) -> Quote | None:
    if field.tag in ("92K", "90E"):
        return Quote(value=Decimal(0)) if field.value == "NILP" else None
    if field.tag not in _QUOTES:
        raise field.fault("this letter option cannot hold a rate or price per share")
    form, basis = _QUOTES[field.tag]
    found = _match(field, form, "a figure with a decimal comma, in the form of this option").groupdict()
    if found.get("type") not in (None, "ACTU"):
        basis = f"as price type {found['type']}"
    return Quote(
        value=_number(field, found["value"]),
        currency=read_currency(found["currency"]) if "currency" in found else None,
        per=_number(field, found.get("per") or "1"),
        basis=basis,
        part=found.get("part"),
        indicative=found.get("status") == "INDI",
    )


def _proportion(sequence: Sequence, qualifier: str) -> Proportion | None:
    field = sequence.one("92D", qualifier)  # the other options are unknown, or ratios of money
    if field is None:
        return None
    found = _match(field, f"({_NUMBER})/({_NUMBER})", "a ratio such as 1,/10,")
    return Proportion.of(_number(field, found[1]), _number(field, found[2]))


def _exchange_rate(field: Field) -> ExchangeRate:
    found = _match(field, f"([A-Z]{{3}})/([A-Z]{{3}})/({_NUMBER})", "a rate such as USD/EUR/0,92")
    return ExchangeRate(unit=found[1], quoted=found[2], rate=_number(field, found[3]))


def _is_partial(sequence: Sequence) -> bool:
    sought = [quote.value for quote in map(_quote, sequence.all("92A", "PTSC")) if quote]
    return bool(sequence.all("22F", "OFFE", value="PART")) or any(percent < 100 for percent in sought)


def _rights(sequence: Sequence) -> Proceeds | None:
    if not sequence.fields:
        return None
    return Proceeds(security=_security(sequence.one("35B")), additional=_proportion(sequence, "RTUN"))


def _option(option: Sequence, details: Sequence) -> Option:
    parts = [option, *few(option.children, "movements in an option")]
    code = option.text("22F", "CAOP")
    sides = [(move, move.text("22H", "CRDB")) for move in option.within("CASHMOVE")]
    paying = [part for part in parts if not any(part is move and side == "DEBT" for move, side in sides)]

    def quotes(places: list[Sequence], tag: str, *qualifiers: str) -> tuple[Quote, ...]:
        """The older layout gives a figure once for the whole event."""
        own = _quotes(places, tag, *qualifiers)
        return own if own or code in ("NOAC", "LAPS") else _quotes([details], tag, *qualifiers)

    moves = option.within("SECMOVE")
    return Option(
        number=option.text("13A", "CAON") or "001",
        code=code,
        default=option.text("17B", "DFLT") == "Y",
        currency=option.text("11A", "OPTN"),
        pays_cash=any(side == "CRED" for _, side in sides),
        gross=quotes(paying, "92", "GRSS"),
        gross_unknown=any(part.all("92K", "GRSS", value="UKWN") for part in paying),
        net=quotes(paying, "92", "NETT"),
        price_received=quotes(paying, "90", "OFFR"),
        price_paid=quotes(parts, "90", "PRPP", "SUPR", "EXER"),
        exchange_rates=tuple(
            _exchange_rate(field)
            for qualifier in ("IDFX", "EXCH")  # the issuer's own rate comes first (1.27.9 (6))
            for part in (*parts, details)
            for field in part.all("92B", qualifier)
        ),
        proceeds=_proceeds(option, details) if code not in ("NOAC", "LAPS") else (),
        debits=tuple(_security(move.one("35B")) for move in moves if move.text("22H", "CRDB") == "DEBT"),
        deadline=_deadline([option, details]),
    )


def _proceeds(option: Sequence, details: Sequence) -> tuple[Proceeds, ...]:
    moves = option.within("SECMOVE")
    credited = [move for move in moves if move.text("22H", "CRDB") != "DEBT"]
    # A ratio that stands outside the movement can belong to it only where there is just one.
    shared = [] if len(credited) > 1 else [*moves, option, details]

    def ratio(move: Sequence, qualifier: str) -> Proportion | None:
        return next(filter(None, (_proportion(part, qualifier) for part in (move, *shared))), None)

    found = [
        Proceeds(
            security=_security(move.one("35B")),
            additional=ratio(move, "ADEX"),
            new_for_old=ratio(move, "NEWO"),
            for_subscribed=ratio(move, "ADSR"),
            price=next(iter(_quotes([move], "90", "INDC", "MRKT")), None),
            temporary=bool(move.all("22F", "TEMP", value="TEMP")),
        )
        for move in credited or [option]
    ]
    return tuple(proceeds for proceeds in found if credited or proceeds.additional or proceeds.new_for_old)


def _deadline(sequences: list[Sequence]) -> date | None:
    periods = (field for sequence in sequences for field in sequence.all("69", "PWAL"))
    return (
        _first_day(sequences, "MKDT")
        or _first_day(sequences, "EXPI")
        or next((_day(field, field.value.rpartition("/")[2]) for field in periods), None)
    )
