"""The supplement of our own seev.031: a case's whole terms, as the standard has no element for many."""

import json
from typing import Any

from workbench.rules.basics.json_input import read_json
from workbench.rules.basics.model import Currency, Model, parse
from workbench.rules.case_file import as_case_file
from workbench.rules.terms import Terms

NAMESPACE = "urn:corporate-action-workbench:terms:1"
SUPPLEMENT = f"{{{NAMESPACE}}}Terms"
CODE_SCHEME = "UNDERLYING"  # marks an identifier as the venue's code for a share
_INTERNAL = ("note", "partial_book")


class _Supplement(Model):
    currency: Currency | None = None  # of the products, and so of amounts that state none
    terms: Terms


def _public(terms: Terms) -> dict[str, Any]:
    return {name: value for name, value in as_case_file(terms).items() if name not in _INTERNAL}


def write_supplement(terms: Terms, currency: str | None) -> str:
    return json.dumps({"currency": currency, "terms": _public(terms)}, ensure_ascii=False)


def read_supplement(text: str) -> tuple[dict[str, Any], str | None]:
    supplement = parse(_Supplement, read_json(text.encode()))
    return _public(supplement.terms), supplement.currency
