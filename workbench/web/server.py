"""Runs the application under waitress, with the worker that sends notices."""

import logging
from collections.abc import Callable
from typing import Any

from waitress.server import create_server

from workbench import limits
from workbench.errors import Refusal
from workbench.notices.worker import start_worker
from workbench.store.database import Store
from workbench.web.app import create_app

THREADS = 16


def run_server(store: Store, host: str, port: int, on_ready: Callable[[str], None]) -> None:
    """Blocks until it is interrupted. `on_ready` gets the address once it accepts requests."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("workbench").setLevel(logging.INFO)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    options: dict[str, Any] = {
        "threads": THREADS,
        "ident": "",
        "max_request_body_size": 2 * limits.FILE_BYTES,
    }
    if store.settings.web.behind_tls_proxy:
        options["trusted_proxy"] = store.settings.web.proxy_address
        options["trusted_proxy_headers"] = "x-forwarded-for x-forwarded-proto x-forwarded-host"
    app = create_app(store)
    try:
        server: Any = create_server(app, host=host, port=port, **options)
    except (OSError, ValueError) as error:
        raise Refusal(
            f"Cannot listen on {host}, port {port}: {error}. Choose another with --port."
        ) from error
    worker = start_worker(store)
    listening = getattr(server, "effective_port", None) or server.effective_listen[0][1]
    on_ready(f"http://{f'[{host}]' if ':' in host else host}:{listening}")
    try:
        server.run()
    finally:
        worker.stop()
