"""Reads a document that was kept before two shares turned out to be one."""

from decimal import Decimal
from typing import Any

from sqlmodel import Session, col, select

from workbench.catalogue.shares import current_key
from workbench.store.remembering import remembered
from workbench.store.tables.shares import Share


@remembered
def _joined(session: Session) -> dict[str, str]:
    keys = session.exec(select(Share.underlying).where(col(Share.joined_to).is_not(None))).all()
    return {key: current_key(session, key) for key in keys}


def with_todays_keys(session: Session, document: Any) -> Any:
    """Each `underlying` and `basket` in it names its shares by the keys that they have today."""
    joined = _joined(session)

    def mapped(name: str, value: Any) -> Any:
        if name == "basket" and isinstance(value, dict):
            weights: dict[str, Decimal] = {}
            for key, weight in value.items():
                share: str = joined.get(key) or key
                weights[share] = weights.get(share, Decimal(0)) + Decimal(weight)
            return weights
        if isinstance(value, dict):
            return {field: mapped(field, each) for field, each in value.items()}
        if isinstance(value, list):
            return [mapped("", each) for each in value]
        return joined.get(value, value) if name == "underlying" else value

    return mapped("", document) if joined else document
