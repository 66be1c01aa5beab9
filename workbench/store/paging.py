"""One page of a long list."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from sqlmodel import Session
from sqlmodel.sql.expression import SelectOfScalar

T = TypeVar("T")

PAGE_SIZE = 50


@dataclass(frozen=True)
class Page(Generic[T]):
    """It knows whether more follow, but not how many: counting would read the whole table."""

    items: Sequence[T]
    number: int
    has_more: bool


def page_of(session: Session, query: SelectOfScalar[T], number: int = 1, size: int = PAGE_SIZE) -> Page[T]:
    rows = session.exec(query.offset((number - 1) * size).limit(size + 1)).all()
    return Page(rows[:size], number, len(rows) > size)


def slice_of(items: Sequence[T], number: int = 1, size: int = PAGE_SIZE) -> Page[T]:
    return Page(items[(number - 1) * size : number * size], number, len(items) > number * size)
