"""The rules in force on a day, each with its history."""

from dataclasses import dataclass
from datetime import date

from workbench.access.actor import Actor
from workbench.rulebook.proposal import AS_SHIPPED
from workbench.rulebook.stored import rulebook_of
from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.basics.working import Standing
from workbench.rules.parameters.edition import Value
from workbench.rules.parameters.names import label_of
from workbench.rules.parameters.rulebook import Rulebook
from workbench.store.database import Store


@dataclass(frozen=True)
class Dated:
    """A shipped value that holds from the start has no day."""

    value: str
    valid_from: date | None
    source: str
    standing: Standing
    case: int | None
    reversed_from: date | None

    @classmethod
    def of(cls, value: Value) -> "Dated":
        day = None if value.valid_from == date.min else value.valid_from
        return cls(
            value.text or AS_SHIPPED, day, value.source, value.standing, value.case_id, value.reversed_from
        )


@dataclass(frozen=True)
class RuleOnDay:
    """A parameter that an amendment adds from a later day is not `in_force`."""

    rule: str
    meaning: str
    in_force: Dated | None
    shipped: str | None
    history: list[Dated]  # oldest first, with what is still ahead

    @property
    def is_amended(self) -> bool:
        return any(each.case for each in self.history)


@dataclass(frozen=True)
class RulesOnDay:
    day: date
    rules: list[RuleOnDay]
    passed_over: list[str]


def rules_on(store: Store, actor: Actor, day: date) -> RulesOnDay:
    actor.require_staff("read the rules")
    with store.reading() as session:
        rulebook = rulebook_of(session)
    edition, histories = rulebook.on(day), dict[str, list[Value]]()
    for value in (*rulebook.shipped, *rulebook.own):
        histories.setdefault(value.rule, []).append(value)
    rules = [
        RuleOnDay(
            name,
            str(label_of(name)),
            Dated.of(edition.values[name]) if name in edition.values else None,
            edition.shipped[name].text if name in edition.shipped else None,
            [Dated.of(each) for each in sorted(histories[name], key=lambda value: value.valid_from)],
        )
        for name in histories
    ]
    return RulesOnDay(day, rules, [str(each) for each in passed_over(rulebook)])


def passed_over(rulebook: Rulebook) -> list[Phrase]:
    return [
        say(
            "From {day}, {rule} ships as {shipped} ({source}), but the {own} of case {id} stays in force. "
            "To follow the shipped value, amend it to “shipped”.",
            day=shipped.valid_from,
            rule=own.rule,
            shipped=shipped.text or "",
            source=shipped.source,
            own=own.text or "",
            id=str(own.case_id),
        )
        for shipped, own in rulebook.passed_over()
    ]
