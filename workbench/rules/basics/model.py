"""The base of every input model, its field types, and validation that names each fault's place."""

import difflib
import re
import unicodedata
from collections.abc import Callable, Iterable
from datetime import date
from decimal import Decimal
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    ValidationError,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import ErrorDetails
from stdnum import isin

from workbench import limits
from workbench.errors import Fault, InvalidInput
from workbench.rules.basics.days import read_day, read_expiry
from workbench.rules.basics.numbers import plain, read_number

M = TypeVar("M", bound=BaseModel)

_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


def read_text(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError(f"expected text, found {value}")
    if not value.strip():
        raise ValueError("is empty")
    if len(value) > limits.TEXT_CHARACTERS:
        raise ValueError(f"is longer than the limit of {limits.TEXT_CHARACTERS} characters")
    if _CONTROL.search(value):
        raise ValueError("holds a control character")
    return value.strip()


def read_code(value: object) -> str:
    code = read_text(value)
    if len(code) > limits.CODE_CHARACTERS:
        raise ValueError(f"a code is one line within the limit of {limits.CODE_CHARACTERS} characters")
    check_printable(code)
    return code


def check_printable(text: str) -> None:
    """Names the character, since it cannot be seen."""
    if not text.isprintable():
        odd = next(each for each in text if not each.isprintable())
        name = (
            "a line break" if odd in "\r\n" else "a tab" if odd == "\t" else unicodedata.name(odd, "unknown")
        )
        raise ValueError(
            f"is one line of visible characters, but character {text.index(odd) + 1} "
            f"is U+{ord(odd):04X} ({name.lower()})"
        )


def read_isin(value: object) -> str:
    code = read_text(value).replace(" ", "").upper()
    if not re.fullmatch("[A-Z]{2}[A-Z0-9]{9}[0-9]", code):
        raise ValueError(f"expected an ISIN such as DE000BAY0017, found {value!r}")
    if isin.calc_check_digit(code[:-1]) != code[-1]:
        raise ValueError(f"the check digit of ISIN {code} is wrong")
    return code


def read_currency(value: object) -> str:
    text = read_text(value)
    code = "GBX" if text == "GBp" else text.upper()  # GBp is the market's other spelling of pence
    if not re.fullmatch("[A-Z]{3}", code):
        raise ValueError(f"expected a currency such as EUR or GBX, found {value!r}")
    return code


def read_count(value: object) -> int:
    number = read_number(
        value.replace(",", "") if _is_grouped_count(value) and isinstance(value, str) else value
    )
    if number < 0 or number != int(number):
        raise ValueError(f"expected a whole number of 0 or more, found {value}")
    if number > limits.CONTRACTS:
        raise ValueError(f"is past the limit of {limits.CONTRACTS:,}")
    return int(number)


def _is_grouped_count(value: object) -> bool:
    return isinstance(value, str) and re.fullmatch(r"[1-9]\d{0,2},\d{3}", value.strip()) is not None


def _must(holds: Callable[[Decimal], bool], wording: str) -> AfterValidator:
    def check(number: Decimal) -> Decimal:
        if not holds(number):
            raise ValueError(f"must be {wording}, found {plain(number)}")
        return number

    return AfterValidator(check)


# A calculated decimal, which the limits on input do not bind.
Figure = Annotated[
    Decimal,
    PlainSerializer(plain, return_type=str, when_used="json"),
    WithJsonSchema({"type": "string", "format": "decimal"}),
]
Number = Annotated[Figure, BeforeValidator(read_number)]
Positive = Annotated[Number, _must(lambda number: number > 0, "more than 0")]
NotNegative = Annotated[Number, _must(lambda number: number >= 0, "0 or more")]
Percent = Annotated[Number, _must(lambda number: 0 <= number <= 100, "from 0 to 100")]
Count = Annotated[int, BeforeValidator(read_count)]
Places = Annotated[Count, Field(le=8)]
Day = Annotated[date, BeforeValidator(read_day)]
Expiry = Annotated[str, BeforeValidator(read_expiry)]
Text = Annotated[str, BeforeValidator(read_text)]
Code = Annotated[str, BeforeValidator(read_code)]
Isin = Annotated[str, BeforeValidator(read_isin)]
Currency = Annotated[str, BeforeValidator(read_currency)]


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or nothing."""
    by_folded = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(word[: limits.CODE_CHARACTERS].casefold(), by_folded, n=1)
    return f"; did you mean {by_folded[nearest[0]]}?" if nearest else ""


class Frozen(BaseModel):
    """An immutable value."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    def as_json(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True)


class Model(Frozen):
    """An immutable input. An unknown field is a fault."""

    model_config = ConfigDict(extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _hint_at_unknown_fields(cls, data: object) -> object:
        # pydantic reports an unknown field with its value but not its model, so the value carries the hint.
        known = cls.__pydantic_fields__
        if not isinstance(data, dict) or data.keys() <= known.keys():
            return data
        return {
            name: value if name in known else suggestion(str(name), known) for name, value in data.items()
        }


class FieldError(ValueError):
    """Raised by a check across fields, to put its fault on one of them."""

    def __init__(self, field: str, cause: str) -> None:
        super().__init__(cause)
        self.field = field


def parse(model: type[M], data: object) -> M:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        details = error.errors()
        # pydantic drops a faulty item from its list, and then finds the list too short as well.
        real = [item for item in details if not (item["type"] == "too_short" and item["input"])]
        raise InvalidInput(_fault(item, data) for item in real or details) from None


def _fault(error: ErrorDetails, data: object) -> Fault:
    place = _place(error["loc"], data)
    context = error.get("ctx", {})
    cause = context.get("error")
    match error["type"]:
        case "value_error" if isinstance(cause, FieldError):
            return Fault(f"{place}.{cause.field}".lstrip("."), str(cause))
        case "value_error":
            return Fault(place, str(cause))
        case "missing":
            return Fault(place, "is required")
        case "too_short":
            return Fault(place, "needs at least one entry")
        case "extra_forbidden":
            return Fault(place, f"unknown field{error['input']}")
        case "union_tag_not_found":
            return Fault(f"{place}.kind", "is required")
        case "union_tag_invalid":
            kinds = re.findall(r"\w+", context["expected_tags"])
            return Fault(
                f"{place}.kind", f"unknown kind {context['tag']!r}{suggestion(context['tag'], kinds)}"
            )
        case "model_type" | "model_attributes_type" | "dict_type":
            return Fault(place, "expected an object with named fields")
        case "tuple_type" | "list_type":
            return Fault(place, "expected a list")
    return Fault(place, error["msg"].replace("Input should", "should").replace("Tuple should", "should"))


def _place(location: Iterable[str | int], data: Any) -> str:
    """`events[0].amount`, without the event's kind that pydantic puts after the index."""
    place = ""
    for part in location:
        if isinstance(part, int):
            place += f"[{part}]"
            data = data[part] if isinstance(data, list | tuple) else None
        elif not (place.endswith("]") and isinstance(data, dict) and data.get("kind") == part):
            place += f".{part}"
            data = data.get(part) if isinstance(data, dict) else None
    return place.lstrip(".")
