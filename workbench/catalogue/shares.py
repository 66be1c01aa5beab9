"""Finds a share by its code, name, product or any ISIN it has had."""

from dataclasses import dataclass

from sqlalchemy import func, or_
from sqlmodel import Session, col, select

from workbench.errors import NotFound
from workbench.rules.model import suggestion
from workbench.store.tables.catalogue import ProductVersion


@dataclass(frozen=True)
class ListedShare:
    underlying: str
    name: str
    isin: str | None


def find_share(session: Session, text: str) -> str | None:
    """The code of the one share that `text` names exactly, if there is one."""
    tests = [
        col(ProductVersion.underlying) == text,
        col(ProductVersion.isin) == text.replace(" ", "").upper(),
        func.lower(ProductVersion.underlying) == func.lower(text),
        func.lower(ProductVersion.name) == func.lower(text),
    ]
    for test in tests:
        codes = session.exec(select(ProductVersion.underlying).where(test).distinct()).all()
        if len(codes) > 1:
            raise NotFound(f"{text} names several shares: {', '.join(sorted(codes))}. Give the code.")
        if codes:
            return codes[0]
    baskets = session.exec(select(ProductVersion.basket).where(col(ProductVersion.basket).is_not(None)))
    return text if any(text in (basket or ()) for basket in baskets) else None


def require_share(session: Session, text: str) -> str:
    if code := find_share(session, text):
        return code
    known = session.exec(select(ProductVersion.underlying).distinct()).all()
    raise NotFound(f"no product is listed on the share {text}{suggestion(text, known)}")


def search_shares(session: Session, text: str, limit: int = 12) -> list[ListedShare]:
    """Shares with `text` in a code, name or ISIN, each under its newest name."""
    columns = (ProductVersion.underlying, ProductVersion.name, ProductVersion.isin, ProductVersion.product)
    matches = or_(*(col(column).icontains(text.strip(), autoescape=True) for column in columns))
    codes = sorted(session.exec(select(ProductVersion.underlying).where(matches).distinct()))
    codes.sort(key=lambda code: not code.casefold().startswith(text.strip().casefold()))
    return [describe_share(session, code) for code in codes[:limit]]


def describe_share(session: Session, underlying: str) -> ListedShare:
    versions = session.exec(select(ProductVersion).where(ProductVersion.underlying == underlying)).all()
    newest = sorted(
        versions, key=lambda v: (v.basket is None, v.valid_to, v.isin is not None, v.valid_from, -v.id)
    )
    if not newest:
        return ListedShare(underlying, underlying, None)
    return ListedShare(underlying, newest[-1].name, newest[-1].isin)
