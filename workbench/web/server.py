"""Runs the application under waitress, with the threads that work beside it."""

import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from waitress.server import create_server

from workbench import limits
from workbench.access import factor_keys
from workbench.errors import Refusal
from workbench.evening.calls import start_calling
from workbench.evening.timer import start_collecting
from workbench.notices.delivery.worker import start_worker
from workbench.store.database import Store
from workbench.upkeep.daily import start_daily_verify
from workbench.web.app import create_app
from workbench.web.draining import serve_until, stop_signals
from workbench.web.request_log import start_logging

THREADS = 16

log = logging.getLogger(__name__)


def run_server(store: Store, host: str, port: int, on_ready: Callable[[str], None]) -> None:
    """Blocks until SIGTERM or SIGINT. `on_ready` gets the address once it accepts requests."""
    start_logging(store.settings.web.log_format)
    sockets: dict[int, Any] = {}
    options: dict[str, Any] = {
        "threads": THREADS,
        "ident": "",
        "max_request_body_size": 2 * limits.FILE_BYTES,
    }
    if store.settings.web.behind_tls_proxy:
        options["trusted_proxy"] = store.settings.web.proxy_address
        options["trusted_proxy_headers"] = "x-forwarded-for x-forwarded-proto x-forwarded-host"
    if locked := factor_keys.bring_to_current_key(store):
        log.warning("No key in the settings opens the second factor of %s.", ", ".join(locked))
    app = create_app(store)
    try:
        server: Any = create_server(app, sockets, host=host, port=port, **options)
    except (OSError, ValueError) as error:
        raise Refusal(
            f"Cannot listen on {host}, port {port}: {error}. Choose another with --port."
        ) from error
    listening = getattr(server, "effective_port", None) or server.effective_listen[0][1]
    with stop_signals() as stopping:
        workers = [start_worker(store), start_collecting(store), start_calling(store)]
        verifying = start_daily_verify(store)
        try:
            on_ready(f"http://{f'[{host}]' if ':' in host else host}:{listening}")
            serve_until(stopping, sockets)
        finally:
            if verifying:
                verifying.stopping.set()  # it only reads, so it is not waited for
            with ThreadPoolExecutor() as pool:
                list(pool.map(lambda worker: worker.stop(), workers))
    log.info("Stopped.")
