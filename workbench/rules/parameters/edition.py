"""An edition: the parameters in force on a day."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.basics.working import Standing, Step
from workbench.rules.parameters.names import OF_FIGURES, OTHER, label_of, parameter_named, value_of


@dataclass(frozen=True)
class Value:
    """One dated value of a parameter. An amendment that goes back to the shipped values has no `text`."""

    rule: str
    text: str | None
    valid_from: date = date.min
    source: str = ""
    standing: Standing = Standing.AMENDED
    case_id: int | None = None
    reversed_from: date | None = None

    def holds_on(self, day: date) -> bool:
        return self.valid_from <= day and (self.reversed_from is None or day < self.reversed_from)


class Departure(NamedTuple):
    rule: str
    value: str
    shipped: str | None

    @property
    def figures(self) -> Phrase:
        rule, value, shipped = self
        if shipped is None:
            return say("{rule} is {value}; none is shipped", rule=rule, value=value)
        return say("{rule} is {value} in place of {shipped}", rule=rule, value=value, shipped=shipped)

    @property
    def step(self) -> Step:
        return Step(title=label_of(self.rule), figures=self.figures, standing=Standing.AMENDED)


@dataclass(frozen=True, eq=False)
class Edition:
    """`edition["size.decimals"]` is the value. `shipped` has those that would hold without amendments."""

    values: Mapping[str, Value]
    shipped: Mapping[str, Value]

    def __getitem__(self, name: str) -> Any:
        text = self.text(name)
        if text is None:
            raise KeyError(name)
        return value_of(name, text)

    def get(self, name: str) -> Any:
        return self[name] if name in self.values else None

    def text(self, name: str) -> str | None:
        return _text(self.values, name)

    def keys_under(self, prefix: str) -> list[str]:
        """The buckets under `bucket`, or the profiles under `profile`."""
        keys = {name.split(".")[1] for name in self.values if name.startswith(f"{prefix}.")}
        return sorted(keys, key=lambda key: (len(key), key))

    def price_places(self, price_decimals: int | None) -> int:
        """The decimal places of a future's price, where its product states these or none."""
        places: int = self["price.decimals"] if price_decimals is None else price_decimals
        return places

    @cached_property
    def of_figures(self) -> dict[str, str]:
        """What a stored case keeps of the edition."""
        named = (name for name in self.values if parameter_named(name) in OF_FIGURES)
        return {name: self.text(name) or "" for name in named}

    @cached_property
    def amended(self) -> dict[str, str]:
        """The values that are not the shipped ones."""
        return {
            name: value.text or ""
            for name, value in self.values.items()
            if value.text != _text(self.shipped, name)
        }

    @cached_property
    def name(self) -> Phrase:
        """After the last circular that changed how contracts are adjusted."""
        own = (self.shipped[name] for name in self.of_figures if name in self.shipped)
        last = max((each for each in own if not each.rule.startswith("etrf.")), key=lambda v: v.valid_from)
        is_own, number = self.amended.keys() & self.of_figures.keys(), last.source.removeprefix("Circular ")
        if last.valid_from == date.min:
            return (
                say("Contract Specifications of 2019, with our own amendments")
                if is_own
                else say("Contract Specifications of 2019")
            )
        if is_own:
            return say("Contract Specifications as of circular {n}, with our own amendments", n=number)
        return say("Contract Specifications as amended by circular {n}", n=number)

    def departures(self, names: Iterable[str]) -> tuple[Departure, ...]:
        """Which of these parameters differ from the shipped values."""
        found = (Departure(name, self.text(name) or "", _text(self.shipped, name)) for name in names)
        return tuple(each for each in found if each.value != each.shipped)


def _text(values: Mapping[str, Value], name: str) -> str | None:
    value = values.get(name) or values.get(f"{name.rpartition('.')[0]}.{OTHER}")
    return value.text if value else None
