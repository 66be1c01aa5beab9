"""`workbench etrf`: conversion parameters, prices, and the cases that follow a market disruption."""

from datetime import date

import click

from workbench import clock
from workbench.cli.context import acting, open_store, reader
from workbench.cli.terminal import DAY, TEXT, print_json, print_text
from workbench.etrf import files, reports
from workbench.rules.basics.model import parse
from workbench.rules.etrf.quote import Order
from workbench.rules.report import jsonable

DATE = click.option("--date", "day", type=DAY, help="By default, the last day with market data.")
PRODUCT = click.option("--product", type=TEXT, help="Only this product.")


def _given(fields: dict[str, object]) -> dict[str, object]:
    return {name: value for name, value in fields.items() if value is not None}


def _draft(procedure: str, terms: dict[str, object]) -> None:
    from workbench.cases.drafting import create_case

    store = open_store()
    click.echo(create_case(store, acting(store), _given(terms), procedure).id)


@click.group()
def etrf() -> None:
    """Price equity total return futures, and handle market disruptions.

    \b
    Example:
      workbench etrf parameters --date 2024-05-06
    """


@etrf.command()
@DATE
@PRODUCT
def parameters(day: date | None, product: str | None) -> None:
    """Print a day's conversion parameters and settlement prices as CSV.

    The column `fallbacks` names each input that was missing or set by the board.

    \b
    Example:
      workbench etrf parameters --date 2024-05-06
    """
    store = open_store()
    print_text(files.parameters_file(store, reader(store), day, product))


@etrf.command()
@PRODUCT
@click.option("--from", "first", type=DAY, help="By default, the first opening balances.")
@click.option("--to", "last", type=DAY, help="By default, the last day with market data.")
def prices(product: str | None, first: date | None, last: date | None) -> None:
    """Print the settlement prices of many days as CSV, in the layout of `parameters`.

    \b
    Example:
      workbench etrf prices --product TADS --from 2024-01-02
    """
    store = open_store()
    for chunk in files.prices_file(store, reader(store), first, last, product):
        print_text(chunk)


@etrf.command()
@click.argument("product", type=TEXT)
@click.option("--expiry", required=True, help="A month, such as 2024-12, or a day.")
@click.option("--spread", help="In basis points, to find the price.")
@click.option("--price", help="To find the spread.")
@click.option("--level", help="The agreed level of a trade at market.")
@DATE
def convert(product: str, day: date | None, **order: object) -> None:
    """Convert a spread to a price, or a price to a spread, and print it as JSON.

    \b
    Example:
      workbench etrf convert TADS --expiry 2024-12 --spread 27.5
    """
    store = open_store()
    quote, working = reports.convert(store, reader(store), product, day, parse(Order, _given(order)))
    print_json(quote.as_json() | {"working": jsonable(working)})


@etrf.command()
@click.argument("product", type=TEXT)
@click.option("--date", "day", type=DAY, help="By default, today.")
def expiries(product: str, day: date | None) -> None:
    """Print the listed expiries of an ETRF or a stock tracking future.

    \b
    Example:
      workbench etrf expiries 1ADS --date 2024-05-06
    """
    store = open_store()
    for expiry in reports.expiries_of(store, reader(store), product, day or clock.today()):
        click.echo(expiry)


@etrf.command("set")
@click.argument("input", type=click.Choice(["distribution_index", "close", "spread", "rate"]))
@click.option("--value", required=True, help="A spread is in basis points, and a rate in percent.")
@click.option("--date", "effective_date", type=DAY, required=True, help="The day that the value is for.")
@click.option("--share", "underlying", help="For an index or a close.")
@click.option("--product", help="For a spread.")
@click.option("--expiry", help="For a spread.")
@click.option("--currency", help="For a rate other than €STR.")
@click.option("--reason", required=True, help="Members see this in the notice.")
def set_value(**terms: object) -> None:
    """Draft a case in which the board sets an input, and print its id.

    \b
    Example:
      workbench etrf set close --share ADIDAS --date 2024-05-06 --value 225.40 --reason "No auction"
    """
    _draft("board_value", terms)


@etrf.command()
@click.argument("underlying", metavar="SHARE")
@click.option("--date", "trade_date", type=DAY, required=True, help="The day of the trades.")
@click.option("--index-amended", is_flag=True, help="The distribution index was amended.")
@click.option("--rules-amended", is_flag=True, help="The rules were amended for that day.")
@click.option("--close-amended-at", metavar="TIME", help="When the close was amended, in CET.")
@click.option("--effective", "effective_date", type=DAY, help="By default, the next exchange day.")
def reprice(**terms: object) -> None:
    """Draft the case that reprices a day's trades, and print its id. Import the amended value first.

    \b
    Example:
      workbench etrf reprice ADIDAS --date 2024-05-06 --close-amended-at 18:45
    """
    _draft("repricing", terms)
