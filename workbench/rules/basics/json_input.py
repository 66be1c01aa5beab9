"""Reads JSON exactly: no number passes through a float, and no field is given twice."""

import json
from decimal import Decimal, InvalidOperation
from typing import Any

from workbench.decoding import decode
from workbench.errors import InvalidInput


def read_json(data: bytes) -> Any:
    text = decode(data)
    if not text.strip():
        raise InvalidInput.at("", "expected JSON, but it is empty")
    try:
        return json.loads(text, parse_float=Decimal, parse_constant=str, object_pairs_hook=_unique_fields)
    except json.JSONDecodeError as error:
        raise InvalidInput.at(
            f"line {error.lineno}, column {error.colno}", f"not JSON: {error.msg}"
        ) from None
    except (ValueError, InvalidOperation):
        raise InvalidInput.at("", "a number has more digits than the limit") from None
    except RecursionError:
        raise InvalidInput.at("", "the JSON is nested too deeply") from None


def _unique_fields(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for name, value in pairs:
        if name in fields:
            raise InvalidInput.at(name, "is given twice")
        fields[name] = value
    return fields
