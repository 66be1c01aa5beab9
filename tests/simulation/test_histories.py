"""An operator who only follows the work list ends with the books of a model that knew the truth."""

import ast
from collections import Counter, defaultdict
from fractions import Fraction
from pathlib import Path

import pytest

from tests.simulation import history, model
from tests.simulation.operating import WrongBooks
from tests.simulation.running import list_products, simulate
from workbench.intake import aftermath
from workbench.ledger import account


@pytest.mark.parametrize("seed", [11, 15])
def test_the_books_come_right(desk, seed):
    simulate(list_products(desk), seed, print)


@pytest.mark.sqlite_only
def test_it_fails_if_earlier_bookings_are_ignored(desk, monkeypatch):
    monkeypatch.setattr(account, "booked", lambda *arguments: defaultdict(Counter))
    with pytest.raises(WrongBooks, match="has not mended"):
        simulate(list_products(desk), 8)


@pytest.mark.sqlite_only
def test_the_model_finds_what_the_workbench_cannot_see(desk, monkeypatch):
    monkeypatch.setattr(aftermath, "recheck", lambda *arguments: None)  # no import puts a case in doubt
    with pytest.raises(WrongBooks, match="the model has"):
        simulate(list_products(desk), 34)


def test_the_model_imports_nothing_of_the_workbench():
    for module in (history, model):
        nodes = list(ast.walk(ast.parse(Path(module.__file__).read_text())))
        imported = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
        imported += [each.name for node in nodes if isinstance(node, ast.Import) for each in node.names]
        assert [name for name in imported if name.startswith(("workbench", "tests"))] in (
            [],
            [history.__name__],
        )


def test_the_model_rounds_a_half_away_from_zero():
    assert [model.rounded(Fraction(each, 1000), 2) * 100 for each in (125, -125, 124)] == [13, -13, 12]
