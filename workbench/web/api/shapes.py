"""The shapes that all parts of the API share: an answer, a page, a failure."""

import json
from collections.abc import Callable
from typing import Annotated, Any, Generic, TypeVar

from flask import Response
from pydantic import BaseModel, ConfigDict, Field

from workbench.rules.basics.model import Model, Text
from workbench.store.paging import PAGE_SIZE, Page

S = TypeVar("S", bound=BaseModel)
T = TypeVar("T")

LARGEST_PAGE = 1000


class Shape(BaseModel):
    """An answer. It can be filled from a stored row, of which it shows only the fields named."""

    model_config = ConfigDict(from_attributes=True, defer_build=True)


class OpenShape(Shape):
    """An answer with further fields, as the command of the same name prints them."""

    model_config = ConfigDict(extra="allow")


class Nothing(Model):
    """No arguments."""


class NamedFile(Model):
    name: Text | None = Field(None, description="The file's name, for the record.")


class Paging(Model):
    page: Annotated[int, Field(ge=1, le=10**7)] = 1
    page_size: Annotated[int, Field(ge=1, le=LARGEST_PAGE)] = PAGE_SIZE


class Listing(Shape, Generic[S]):
    items: list[S]
    page: int
    next_page: int | None = Field(description="Null on the last page.")


def listing(page: Page[T], shape: Callable[[T], S]) -> dict[str, Any]:
    return {
        "items": [shape(item).model_dump(mode="json") for item in page.items],
        "page": page.number,
        "next_page": page.number + 1 if page.has_more else None,
    }


class FaultAt(Shape):
    place: str = Field(description="A field, or a row and column.")
    cause: str


class Problem(Shape):
    code: str = Field(description="Stable, for programs.")
    message: str = Field(description="For people. Its wording may change.")
    faults: list[FaultAt]
    request_id: str


class Failure(Shape):
    error: Problem


def json_response(document: object, status: int = 200) -> Response:
    return Response(json.dumps(document), status, mimetype="application/json")
