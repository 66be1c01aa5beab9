"""Builds the demonstration instance, and tells what its cases came to."""

from collections.abc import Iterator
from pathlib import Path

from workbench.access.actor import MACHINE_ADMINISTRATOR
from workbench.cases.reading.viewing import list_cases, view_case
from workbench.catalogue.shipped import load_shipped
from workbench.demo import daily, evening, invented, published
from workbench.demo.stage import Stage
from workbench.rules.adjusting.basket import basket_text
from workbench.rules.basics.numbers import plain
from workbench.rules.contracts.families import Method
from workbench.store.database import Store
from workbench.store.schema import migrate
from workbench.store.tables.access import InstanceFact

_SCENES = (
    published.bayer_rights_issue,
    published.barclays_cancelled_dividend,
    invented.cash_takeover,
    invented.spin_off,
    daily.play,
    invented.open_cases,
    invented.foreign_bidder,
    evening.play,
)


def build_demo(folder: Path, password: str) -> Store:
    """`folder` is new and empty. No setting of a real instance is read."""
    store = Store(folder)
    migrate(store)
    with store.writing() as session:
        session.add(InstanceFact(name="demo", value="yes"))
    load_shipped(store, MACHINE_ADMINISTRATOR)
    stage = Stage(store, password)
    for scene in _SCENES:
        scene(stage)
    return store


def demo_results(store: Store) -> Iterator[str]:
    for case in list_cases(store, MACHINE_ADMINISTRATOR, sort="id").items:
        state = view_case(store, MACHINE_ADMINISTRATOR, case.id)
        figures = state.require_figures()
        yield f"Case {case.id}, {case.status}: {case.title}, {case.effective_date}"
        for outcome in {each.before.product: each for each in reversed(figures.result.series)}.values():
            old, new = outcome.before, outcome.after
            if outcome.method is Method.R_FACTOR:
                sizes = f"{plain(old.size)} → {plain(new.size)}"
                yield f"  {old.product}: R = {plain(outcome.r_factor)}, size {sizes}"
            elif outcome.fair_value:
                yield f"  {outcome.name}: fair value {plain(outcome.fair_value.value)}"
            elif new.basket:
                yield f"  {new.product}: basket of {basket_text(new.basket)}"
        for currency, amount in figures.money_moved.items():
            debits = sum(total.debits for total in figures.totals if total.currency == currency)
            sides = f"debits {currency} {-debits:,}, credits {currency} {amount:,}"
            yield f"  {figures.booking_count} bookings: {sides}"
        yield from (f"  Blocked: {blocker}" for blocker in state.blockers)
    yield from daily.contract_values(store)
