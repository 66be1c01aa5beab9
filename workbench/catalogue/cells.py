"""A product's terms as the cells of a table row, and back."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from workbench.rules.basics.numbers import plain
from workbench.rules.contracts.products import ProductTerms


def read_pairs(text: str) -> dict[str, str]:
    """`0.05=0.01 1.5=0.05` for premium thresholds, and `OLDCO=1 NEWCO=0.5` for a basket."""
    pairs = [word.rpartition("=") for word in text.split()]
    if not all(left and right for left, _, right in pairs):
        raise ValueError(f"expected pairs such as 0.5=0.05 with spaces between them, found {text!r}")
    if len({left for left, _, _ in pairs}) < len(pairs):
        raise ValueError(f"names one entry twice: {text!r}")
    return {left: right for left, _, right in pairs}


def threshold_fields(text: str) -> list[dict[str, str]]:
    return [{"premium": premium, "tick": tick} for premium, tick in read_pairs(text).items()]


def fields_from(cells: Mapping[str, str]) -> dict[str, Any]:
    """The cells that are not empty, as `ProductTerms` takes them."""
    fields: dict[str, Any] = {name: text for name, text in cells.items() if text}
    if "thresholds" in fields:
        fields["thresholds"] = threshold_fields(fields["thresholds"])
    if "basket" in fields:
        fields["basket"] = read_pairs(fields["basket"])
    return fields


def cell_of(terms: ProductTerms, field: str) -> str:
    value = getattr(terms, field)
    if value is None:
        return ""
    if field == "thresholds":
        return " ".join(f"{plain(step.premium)}={plain(step.tick)}" for step in value)
    if field == "basket":
        return " ".join(f"{share}={plain(weight)}" for share, weight in value.items())
    return plain(value) if isinstance(value, Decimal) else str(value)
