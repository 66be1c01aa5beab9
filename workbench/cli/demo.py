"""`workbench demo`."""

import secrets
import signal
import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from workbench.cli.instance import PORT
from workbench.cli.terminal import print_text
from workbench.demo.build import build_demo, demo_results
from workbench.demo.stage import USERS


@click.command()
@PORT
@click.option("--no-serve", is_flag=True, help="Run the cases and print their results, then end.")
def demo(port: int, no_serve: bool) -> None:
    """Build a demonstration instance, run its cases, print their results and serve it.

    The instance lies in a temporary folder, apart from any real one, and is removed at the end.

    \b
    Example:
      workbench demo --port 8080
    """
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))  # so that the folder is removed
    password = f"demo-{secrets.token_hex(4)}"  # new for each run, so it opens no other instance
    click.echo("Building the demonstration. Its members and positions are invented.", err=True)
    with (
        TemporaryDirectory(prefix="workbench-demo-") as folder,
        closing(build_demo(Path(folder), password)) as store,
    ):
        print_text("".join(f"{line}\n" for line in demo_results(store)))
        if no_serve:
            return
        from workbench.web.server import run_server

        sign_ins = "".join(f"  {name:<16} password {password}  ({role})\n" for name, role in USERS.items())
        run_server(
            store,
            "127.0.0.1",
            port,
            lambda address: print_text(f"\nSign-ins:\n{sign_ins}\nServing on {address}\n"),
        )
