"""Finds the saved layout that a file has."""

from collections.abc import Sequence
from dataclasses import replace

from workbench.errors import InvalidInput
from workbench.intake.reader.column_map import LAYOUT, NO_LAYOUT, REPLACE, ColumnMap, NamedLayout
from workbench.intake.reader.columns import Choices
from workbench.intake.reader.header import texts
from workbench.intake.reader.layout import Layout
from workbench.intake.reader.source import Question, Source
from workbench.intake.reader.table import Undecided
from workbench.rules.basics.model import suggestion


def recognise(
    layout: Layout,
    sources: Sequence[Source],
    saved: Sequence[NamedLayout],
    given: ColumnMap,
    choices: Choices,
    file_name: str,
) -> NamedLayout | None:
    """The one that is chosen, else the one with the file's header."""
    rows = [texts(row) for source in sources for row in source.first_rows] if saved else []
    fitting = (_unasked(layout, each) for each in saved if any(map(each.has_header, rows)))
    return recognise_among(saved, list(filter(None, fitting)), given, choices, file_name)


def recognise_among(
    saved: Sequence[NamedLayout],
    fitting: Sequence[NamedLayout],
    given: ColumnMap,
    choices: Choices,
    file_name: str,
) -> NamedLayout | None:
    """The one that is chosen, else the one of those `fitting` that is meant for this file."""
    if LAYOUT in choices:
        return _named(saved, choices[LAYOUT])
    confirmed = [each for each in fitting if each.is_about(file_name, given)]
    if not confirmed and any(set(each.subject) <= given.names for each in fitting):
        # Another share's download: the columns are the same, but no value of the first one's holds.
        confirmed = [replace(each, columns=ColumnMap(each.columns.headers)) for each in fitting]
    ways = [(each.columns, each.choices) for each in confirmed]
    if confirmed and ways.count(ways[0]) == len(ways):
        return confirmed[0]
    if fitting:
        doubt = (
            "has the header of several saved layouts"
            if confirmed
            else "has the header of a saved layout, but its name does not say whose data it holds"
        )
        answers = {each.name: _meaning(each) for each in confirmed or fitting} | {
            NO_LAYOUT: "no saved layout"
        }
        raise Undecided([Question(LAYOUT, "file", doubt, answers)])
    return None


def _named(saved: Sequence[NamedLayout], name: str) -> NamedLayout | None:
    by_name = {each.name: each for each in saved}
    if name != NO_LAYOUT and name not in by_name:
        cause = f"no layout {name[:64]} is saved for this kind of table{suggestion(name, by_name)}"
        raise InvalidInput.at(LAYOUT, cause)
    return by_name.get(name)


def _unasked(layout: Layout, saved: NamedLayout) -> NamedLayout | None:
    """An export must read back as it was written. So for our own header, only `replace` is kept."""
    if not set(layout.required) <= set(saved.header) <= {*layout.names, ""}:
        return saved
    choices = {name: answer for name, answer in saved.choices.items() if name == REPLACE}
    return replace(saved, columns=ColumnMap(), choices=choices) if choices else None


def _meaning(saved: NamedLayout) -> str:
    said = [f"{name} is {value}" for name, value in saved.columns.values.items()]
    said += [f"{name} from {header}" for name, header in saved.columns.headers.items() if header]
    return ", ".join(said) or saved.name
