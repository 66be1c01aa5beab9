"""The one shape in which the API reports every failure."""

from flask import Response, g, request
from werkzeug.exceptions import HTTPException, MethodNotAllowed

from workbench.errors import InvalidInput, Refusal
from workbench.web.api.shapes import Failure, FaultAt, Problem, json_response
from workbench.web.error_pages import explained

_CODES = {404: "not_found", 405: "method_not_allowed", 413: "limit_exceeded", 500: "internal_error"}


def failure_of(error: Exception) -> tuple[Failure, int]:
    status, message = explained(error)
    if isinstance(error, MethodNotAllowed):
        message = f"This address does not take {request.method}. It takes {_allowed(error)}."
    elif isinstance(error, HTTPException) and (status == 404 or status < 400):
        status, message = 404, "There is no such address. GET /api/v1/openapi.json lists them."
    faults = error.faults if isinstance(error, InvalidInput) else []
    problem = Problem(
        code=error.code if isinstance(error, Refusal) else _CODES.get(status, "bad_request"),
        message=message,
        faults=[FaultAt(place=fault.place, cause=fault.cause) for fault in faults],
        request_id=g.request_id,
    )
    return Failure(error=problem), status


def _allowed(error: MethodNotAllowed) -> str:
    return ", ".join(sorted(error.valid_methods or ()))


def error_response(error: Exception) -> Response:
    failure, status = failure_of(error)
    response = json_response(failure.model_dump(), status)
    if status == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    if isinstance(error, MethodNotAllowed):
        response.headers["Allow"] = _allowed(error)
    return response
