"""An operator who only follows the work list ends with the books of a model that knew the truth."""

import ast
import shutil
from collections import Counter, defaultdict
from contextlib import closing
from copy import deepcopy
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest

from tests.desk import Desk
from tests.simulation.arithmetic import rounded
from tests.simulation.clearing import ClearingHouse, Refused
from tests.simulation.closing import faults_at_clearing
from tests.simulation.comparing import Comparison
from tests.simulation.model import Model
from tests.simulation.operating import WrongBooks
from tests.simulation.running import Run, list_products
from workbench.ledger import account
from workbench.store.database import Store

_PLAIN = frozenset()
_INDEPENDENT = {"arithmetic", "clearing", "days", "drawing", "history", "market", "model", "total_return"}


@pytest.mark.parametrize("seed", [38, 116])  # between them, they have every feature
def test_the_books_come_right(desk, seed):
    Run(list_products(desk), seed, say=print).simulate()


@pytest.mark.sqlite_only
def test_it_fails_if_earlier_bookings_are_ignored(desk, monkeypatch):
    monkeypatch.setattr(account, "booked", lambda *arguments: defaultdict(Counter))
    with pytest.raises(WrongBooks, match="has not mended"):
        Run(list_products(desk), 2, _PLAIN).simulate()


@pytest.mark.parametrize("module", sorted(_INDEPENDENT))
def test_the_model_and_the_clearing_house_import_nothing_of_the_workbench(module):
    nodes = list(ast.walk(ast.parse(Path(__file__).with_name(f"{module}.py").read_text())))
    imported = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    imported |= {each.name for node in nodes if isinstance(node, ast.Import) for each in node.names}
    ours = {name for name in imported if name.startswith(("workbench", "tests"))}
    assert ours <= {f"tests.simulation.{each}" for each in _INDEPENDENT}


def test_the_model_rounds_a_half_away_from_zero():
    assert [rounded(Fraction(each, 1000), 2) * 100 for each in (125, -125, 124)] == [13, -13, 12]


@pytest.fixture(scope="module")
def run(template, tmp_path_factory):
    folder = shutil.copytree(template("sqlite", "desk"), tmp_path_factory.mktemp("history") / "instance")
    with closing(Store(folder)) as store:
        finished = Run(list_products(Desk(store)), 5)
        finished.simulate()
        yield finished


def faults_after(run, sets):
    """The house is given each set directly, so that no check of the sequence can save it."""
    house = ClearingHouse(run.history)
    for series in run.market.holdings.keys() - house.holdings.keys():
        house.list(series, run.market.codes[series.product])
    try:
        for files, today in sets:
            house.load(files, today)
    except Refused as refusal:
        return [str(refusal)]
    return faults_at_clearing(house, run.comparison)


def places_of_sets_that_move_anything(run):
    """Loading a change of underlying twice does no harm."""
    sets = [files.rows for files, _ in run.market.loaded]
    paying = [place for place, rows in enumerate(sets) if rows["cash.csv"]]
    resizing = [
        p
        for p, rows in enumerate(sets)
        if any(r["size"] != r["old_size"] for r in rows["series.csv"] if r["old_size"])
    ]
    assert paying
    assert resizing
    return sorted({*paying, *resizing})


def test_each_set_loaded_once_gives_what_the_model_holds(run):
    assert faults_after(run, run.market.loaded) == []


def test_it_fails_if_a_set_is_loaded_twice(run):
    sets = run.market.loaded
    for place in places_of_sets_that_move_anything(run):
        assert faults_after(run, [*sets[: place + 1], *sets[place:]]), sets[place][0].title


def test_it_fails_if_a_set_is_left_out(run):
    sets = run.market.loaded
    for place in places_of_sets_that_move_anything(run):
        assert faults_after(run, [*sets[:place], *sets[place + 1 :]]), sets[place][0].title


def _with_another_amount(history):
    last = history.distributions.pop()
    report = replace(last.reports[-1], paid=last.reports[-1].paid + Decimal("0.0001"))
    history.distributions.append(replace(last, reports=(report,)))


def _with_another_ratio(history):
    first = history.actions[0]
    history.actions[0] = replace(first, event=first.event | {"shares_after": 5})


def _with_another_index(history):
    index = history.indexes["GAMMA"]
    index.append((history.days[-1], index[-1][1] + Decimal("0.0001")))


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (_with_another_amount, "M1 A1 EUR"),
        (_with_another_ratio, "terms on"),
        (_with_another_index, "distributions, funding and price of GTRF"),
    ],
)
def test_the_model_finds_what_the_workbench_cannot_see(run, change, fault):
    """The truth changes, and nobody tells the desk."""
    change(history := deepcopy(run.history))
    known = run.comparison
    assert fault in " ".join(
        Comparison(run.desk, Model(history), run.market, known.mends, known.today).faults()
    )


def test_it_fails_if_a_future_is_rebooked_at_another_price(run):
    sets = deepcopy(run.market.loaded)
    row = next(row for files, _ in sets for row in files.rows["series.csv"] if row["price"])
    row["price"] = str(Decimal(row["price"]) + Decimal("0.01"))
    (fault,) = faults_after(run, sets)
    assert "margin: the model has" in fault
