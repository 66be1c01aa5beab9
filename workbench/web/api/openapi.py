"""The OpenAPI document, made from the operations that the application serves."""

import inspect
import re
from importlib.metadata import version
from typing import Any

from flask import current_app
from pydantic import BaseModel
from pydantic.json_schema import JsonSchemaMode, models_json_schema

from workbench.web.api.operations import KEY_HEADER, KEY_PATTERN, PREFIX, Call, Operation, Routes
from workbench.web.api.shapes import Failure, Nothing, OpenShape

routes = Routes()

Json = dict[str, Any]

_PATH_ARGUMENT = re.compile(r"<(?:(\w+):)?(\w+)>")
_FILE = {"type": "string", "contentMediaType": "application/octet-stream"}
_ABOUT = (
    "Decimals travel as strings and days as YYYY-MM-DD. A JSON number is read exactly. "
    "An unknown field or argument is an error."
)


@routes("GET", "/openapi.json", answer=OpenShape)
def describe_api(call: Call[Nothing]) -> Json:
    """This document."""
    served = (getattr(view, "__self__", None) for view in current_app.view_functions.values())
    return document([operation for operation in served if isinstance(operation, Operation)])


class _Schemas:
    """One set of named schemas for the models of all operations."""

    def __init__(self, operations: list[Operation]) -> None:
        asked = [model for operation in operations for model in (operation.query, *operation.bodies)]
        answered: list[type[BaseModel]] = [
            Failure,
            *(operation.answer for operation in operations if operation.answer),
        ]
        uses: list[tuple[type[BaseModel], JsonSchemaMode]] = [(model, "validation") for model in asked]
        uses += [(model, "serialization") for model in answered]
        self._references, top = models_json_schema(
            list(dict.fromkeys(uses)), by_alias=False, ref_template="#/components/schemas/{model}"
        )
        self.named: Json = top["$defs"]

    def of_request(self, model: type[BaseModel]) -> Json:
        return self._references[model, "validation"]

    def of_answer(self, model: type[BaseModel]) -> Json:
        return {"application/json": {"schema": self._references[model, "serialization"]}}

    def fields_of(self, model: type[BaseModel]) -> Json:
        fields: Json = self.named[self.of_request(model)["$ref"].rpartition("/")[2]]["properties"]
        return fields


def document(operations: list[Operation]) -> Json:
    schemas = _Schemas(operations)
    paths: dict[str, Json] = {}
    for operation in operations:
        path = _PATH_ARGUMENT.sub(r"{\2}", operation.path)
        paths.setdefault(path, {})[operation.method.lower()] = _described(operation, schemas)
    title, release = "Corporate-action workbench", version("corporate-action-workbench")
    return {
        "openapi": "3.1.0",
        "info": {"title": title, "version": release, "description": _ABOUT},
        "servers": [{"url": PREFIX}],
        "security": [{"token": []}],
        "paths": paths,
        "components": {
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
            "schemas": schemas.named,
        },
    }


def _described(operation: Operation, schemas: _Schemas) -> Json:
    summary, _, more = (inspect.getdoc(operation.handler) or "").partition("\n\n")
    content = schemas.of_answer(operation.answer) if operation.answer else {}
    content |= {media_type: {} for media_type in operation.downloads}
    described = {
        "operationId": operation.name,
        "tags": [operation.handler.__module__.rpartition(".")[2]],
        "summary": summary,
        "description": more,
        "parameters": _parameters(operation, schemas),
        "requestBody": _request_body(operation, schemas),
        "responses": {
            "201" if operation.creates else "200": {"description": "Done.", "content": content},
            "default": {
                "description": "Not done; nothing was changed.",
                "content": schemas.of_answer(Failure),
            },
        },
    }
    return {name: value for name, value in described.items() if value}


def _parameters(operation: Operation, schemas: _Schemas) -> list[Json]:
    parameters: list[Json] = []
    for converter, name in _PATH_ARGUMENT.findall(operation.path):
        schema = (
            {"type": "integer"} if converter else {"type": "string", "enum": list(operation.choices[name])}
        )
        parameters.append({"name": name, "in": "path", "required": True, "schema": schema})
    for name, schema in schemas.fields_of(operation.query).items():
        required = operation.query.model_fields[name].is_required()
        parameters.append({"name": name, "in": "query", "required": required, "schema": schema})
    if operation.creates:
        about = "The same request with the same key is carried out once, and answered as the first time."
        key = {"type": "string", "pattern": KEY_PATTERN}
        parameters.append({"name": KEY_HEADER, "in": "header", "description": about, "schema": key})
    return parameters


def _request_body(operation: Operation, schemas: _Schemas) -> Json | None:
    if operation.upload:
        form = {"type": "object", "properties": {"file": _FILE}, "required": ["file"]}
        content = {"application/octet-stream": {}, "multipart/form-data": {"schema": form}}
        return {"required": True, "content": content}
    if not operation.bodies:
        return None
    choices = [schemas.of_request(model) for model in operation.bodies]
    fields = (field for model in operation.bodies for field in model.model_fields.values())
    return {
        "required": any(field.is_required() for field in fields),
        "content": {"application/json": {"schema": choices[0] if len(choices) == 1 else {"anyOf": choices}}},
    }
