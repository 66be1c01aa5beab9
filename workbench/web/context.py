"""What a view needs from its request: the store, the signed-in user, and typed arguments."""

from collections.abc import Callable, Iterable
from datetime import date
from typing import TypeVar
from urllib.parse import urlsplit

from flask import Response, current_app, request, url_for
from flask_login import current_user
from werkzeug.utils import secure_filename

from workbench.access.actor import Actor
from workbench.csv_text import csv_chunks
from workbench.errors import InvalidInput
from workbench.rules.basics.days import read_day
from workbench.rules.basics.model import read_count, read_text
from workbench.store.database import Store

T = TypeVar("T")

_LAST_PAGE = 10**7


def current_store() -> Store:
    store: Store = current_app.extensions["store"]
    return store


def current_actor() -> Actor:
    actor: Actor = current_user.actor
    return actor


def client_address() -> str:
    return request.remote_addr or ""


def argument(name: str, read: Callable[[object], T]) -> T | None:
    """A query or form field through one of the readers of `rules`. None if it is empty."""
    typed = request.values.get(name, "").strip()
    try:
        return read(typed) if typed else None
    except ValueError as error:
        raise InvalidInput.at(name, str(error)) from None


def text_argument(name: str) -> str | None:
    return argument(name, read_text)


def day_argument(name: str) -> date | None:
    return argument(name, read_day)


def page_number() -> int:
    return min(max(argument("page", read_count) or 1, 1), _LAST_PAGE)


def local_target(target: str | None) -> str:
    """Where to go next, if it is a page of this site; else the start page."""
    is_local = target and target.startswith("/") and target.isprintable() and "\\" not in target
    return (
        target
        if target and is_local and not target.startswith("//") and not urlsplit(target).netloc
        else url_for("work.index")
    )


def download(
    content: bytes | str | Iterable[str], file_name: str, media_type: str, *, inline: bool = False
) -> Response:
    response = Response(content, mimetype=media_type)
    response.headers.set(
        "Content-Disposition", "inline" if inline else "attachment", filename=secure_filename(file_name)
    )
    return response


def csv_download(rows: Iterable[Iterable[object]], file_name: str) -> Response:
    return download(csv_chunks(rows), file_name, "text/csv")
