"""Gives each request an id and one line in the log. Queries, bodies and headers stay out of it."""

import logging
import secrets
import time
from urllib.parse import quote

from flask import Flask, Response, g, request

log = logging.getLogger("workbench.requests")


def install(app: Flask) -> None:
    @app.before_request
    def start() -> None:
        g.request_id, g.started = secrets.token_hex(6), time.perf_counter()

    @app.after_request
    def finish(response: Response) -> Response:
        response.headers["X-Request-ID"] = g.request_id
        if request.endpoint not in ("static", "account.health"):
            milliseconds = round(1000 * (time.perf_counter() - g.started))
            line = (
                g.request_id,
                request.remote_addr,
                g.get("user_name", "-"),
                request.method,
                quote(request.path),
            )
            log.info("%s %s %s %s %s %d %dms", *line, response.status_code, milliseconds)
        return response
