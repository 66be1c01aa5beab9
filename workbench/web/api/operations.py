"""An operation is declared once. Its route, its checks and its part of the OpenAPI document follow."""

import hashlib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar, get_origin

from flask import Response, g, request
from pydantic import BaseModel

from workbench.access.actor import Actor
from workbench.access.tokens import Scope, actor_for_token
from workbench.errors import InvalidInput, NotFound, NotSignedIn
from workbench.rules.basics.json_input import read_json
from workbench.rules.basics.model import M, parse, suggestion
from workbench.store.database import Store
from workbench.store.hashing import digest
from workbench.store.idempotency import once
from workbench.web.api.shapes import Nothing, json_response
from workbench.web.context import current_store

PREFIX = "/api/v1"
KEY_HEADER = "Idempotency-Key"
KEY_PATTERN = "^[!-~]{1,255}$"
REPLAY_HEADER = "Idempotent-Replayed"

Q = TypeVar("Q", bound=BaseModel)
Handler = TypeVar("Handler", bound=Callable[..., Any])


@dataclass(frozen=True)
class Call(Generic[Q]):
    """One request, from a known user and with valid arguments."""

    store: Store
    actor: Actor
    query: Q
    data: bytes
    file_name: str | None

    def json(self) -> Any:
        if not self.data.strip():
            raise InvalidInput.at("", "the request has no body; send JSON")
        return read_json(self.data)

    def body(self, model: type[M]) -> M:
        return parse(model, self.json() if self.data.strip() else {})


@dataclass(frozen=True)
class Operation:
    method: str
    path: str
    handler: Callable[..., Any]
    query: type[BaseModel] = Nothing
    bodies: Sequence[type[BaseModel]] = ()  # the JSON body is one of these
    upload: bool = False  # the body is a file
    answer: type[BaseModel] | None = None
    downloads: Sequence[str] = ()  # the media types of an answer that is a file
    choices: dict[str, Sequence[str]] = field(default_factory=dict)  # of a word in the path
    creates: bool = False  # answers 201, and takes an idempotency key
    scope: Scope | None = None  # of the limited tokens that may call it; for a GET, reading

    @property
    def name(self) -> str:
        return self.handler.__name__

    def serve(self, **path_arguments: Any) -> Response:
        actor = authenticate(self.scope or (Scope.READ if self.method == "GET" else Scope.ALL))
        call = Call(current_store(), actor, parse(self.query, _query(self.query)), *_body())
        for name, known in self.choices.items():
            if (word := path_arguments[name]) not in known:
                raise NotFound(
                    f"The {name} must be one of {', '.join(known)}{suggestion(word, known) or '.'}"
                )

        def run(store: Store) -> Any:
            answer = self.handler(replace(call, store=store), **path_arguments)
            return answer.model_dump(mode="json") if isinstance(answer, BaseModel) else answer

        key = request.headers.get(KEY_HEADER) if self.creates else None
        if key is None:
            answer, replayed = run(call.store), False
        else:
            answer, replayed = once(call.store, call.actor.name, _read_key(key), _request_hash(call), run)
        if isinstance(answer, Response):
            return answer
        response = json_response(answer, 201 if self.creates else 200)
        if replayed:
            response.headers[REPLAY_HEADER] = "true"
        return response


class Routes:
    """The operations of one part of the API. A handler's docstring describes it in the document."""

    def __init__(self) -> None:
        self.operations: list[Operation] = []

    def __call__(self, method: str, path: str, **details: Any) -> Callable[[Handler], Handler]:
        def declare(handler: Handler) -> Handler:
            self.operations.append(Operation(method, path, handler, **details))
            return handler

        return declare


def authenticate(needs: Scope | None = None) -> Actor:
    """A cookie never counts here, so no other site can act through a user's browser."""
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() != "bearer" or not token.strip():
        raise NotSignedIn("Send your token in the header `Authorization: Bearer TOKEN`.")
    actor = actor_for_token(current_store(), token.strip(), needs)
    g.user_name = actor.name
    return actor


def _query(model: type[BaseModel]) -> dict[str, object]:
    """Only an argument that is declared as a tuple can repeat."""
    lists = {name for name, known in model.model_fields.items() if get_origin(known.annotation) is tuple}
    for name, values in request.args.lists():
        if len(values) > 1 and name not in lists:
            raise InvalidInput.at(name, "is given twice")
    return {name: values if name in lists else values[0] for name, values in request.args.lists()}


def _body() -> tuple[bytes, str | None]:
    """The body as it is, or the one file of a form."""
    if request.mimetype != "multipart/form-data":
        return request.get_data(), None
    files = [file for _, file in request.files.items(multi=True)]
    if len(files) != 1 or request.form:
        raise InvalidInput.at("", "a form holds one file and nothing else; options go in the address")
    return files[0].read(), files[0].filename


def _read_key(key: str) -> str:
    if not re.fullmatch(KEY_PATTERN, key):
        raise InvalidInput.at(KEY_HEADER, "expected 1 to 255 visible ASCII characters, such as a UUID")
    return key


def _request_hash(call: Call[Any]) -> str:
    return digest([request.path, request.args.to_dict(flat=False), hashlib.sha256(call.data).hexdigest()])
