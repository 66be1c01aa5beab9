"""An amendment as it is proposed, and all that can be wrong with it."""

from collections.abc import Iterator
from datetime import date

from pydantic import Field

from workbench.errors import Fault, InvalidInput
from workbench.rules.basics.model import Day, FieldError, Model, Text
from workbench.rules.parameters.checking import Spelled, as_written, check_name, misfits
from workbench.rules.parameters.edition import Edition, Value
from workbench.rules.parameters.rulebook import Rulebook
from workbench.rules.terms import check_exchange_day

AS_SHIPPED = "shipped"  # in place of a value: the shipped ones hold again


class Change(Model):
    rule: Text = Field(title="Parameter")
    value: Spelled = Field(title="New value")

    @property
    def text(self) -> str | None:
        return None if self.value == AS_SHIPPED else self.value

    def alters(self, edition: Edition) -> bool:
        if self.text is None:
            return self.rule in edition.values and edition.values[self.rule].case_id is not None
        return self.text != edition.text(self.rule)


class Occasion(Model):
    effective_date: Day = Field(title="In force from")
    reason: Text = Field(title="Reason", description="Such as the circular. Members see this in the notice.")


class Amendment(Occasion):
    changes: tuple[Change, ...] = Field(min_length=1, title="Parameters")

    def values(self, case_id: int = 0) -> list[Value]:
        source = f"Case {case_id}: {self.reason}"
        return [
            Value(each.rule, each.text, self.effective_date, source, case_id=case_id) for each in self.changes
        ]


def vetted(rulebook: Rulebook, amendment: Amendment) -> Amendment:
    """With each value in its one spelling, and without those that hold already. Refuses with every fault."""
    day, faults, rows = amendment.effective_date, [], dict[str, int]()
    try:
        check_exchange_day("effective_date", day)
    except FieldError as error:
        faults.append(Fault(error.field, str(error)))
    changes = []
    for row, change in enumerate(amendment.changes):
        try:
            if rows.setdefault(change.rule, row) != row:
                raise FieldError("rule", f"{change.rule} is named twice")
            changes.append(_spelled(change))
        except FieldError as error:
            faults.append(Fault(f"changes[{row}].{error.field}", str(error)))
    unread = rows.keys() - {each.rule for each in changes}
    sound = amendment.model_copy(update={"changes": tuple(c for c in changes if c.alters(rulebook.on(day)))})
    for misfit in new_misfits(rulebook, rulebook.amended(sound.values()), day):
        if misfit.place not in unread:
            place = f"changes[{rows[misfit.place]}].value" if misfit.place in rows else "changes"
            faults.append(Fault(place, str(misfit)))
    if not (faults or sound.changes):
        faults.append(Fault("changes", f"every value is in force on {day} already"))
    if faults:
        raise InvalidInput(faults)
    return sound


def _spelled(change: Change) -> Change:
    try:
        check_name(change.rule)
    except ValueError as error:
        raise FieldError("rule", f"{change.rule} {error}") from None
    try:
        is_shipped = change.value.casefold() == AS_SHIPPED
        return Change(
            rule=change.rule, value=AS_SHIPPED if is_shipped else as_written(change.rule, change.value)
        )
    except ValueError as error:
        raise FieldError("value", f"{change.rule}: {error}") from None


def new_misfits(before: Rulebook, after: Rulebook, day: date) -> Iterator[Fault]:
    """On `day` or under any later amendment. One that was there before blocks no other change."""
    seen: set[Fault] = set()
    for start, edition in after.editions_from(day):
        old = set(misfits(before.on(start)))
        for each in misfits(edition):
            if each not in old and each not in seen:
                seen.add(each)
                yield each if start == day else Fault(each.place, f"from {start} on, {each.cause}")
