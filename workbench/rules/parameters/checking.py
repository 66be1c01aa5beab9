"""Reads the values that someone states for parameters, and finds those that do not fit together."""

from collections.abc import Iterator
from decimal import Decimal
from functools import lru_cache
from typing import Annotated

from pydantic import BeforeValidator

from workbench.errors import Fault, InvalidInput
from workbench.rules.basics.model import Text, read_text, suggestion
from workbench.rules.parameters.edition import Edition
from workbench.rules.parameters.names import PARAMETERS, parameter_named, value_of
from workbench.rules.parameters.rulebook import shipped_rulebook
from workbench.rules.parameters.values import NO_LIMIT, written

_PROFILE_PARTS = [each.pattern.split(".")[-1] for each in PARAMETERS if each.pattern.startswith("profile.")]


def check_name(name: str) -> str:
    if parameter_named(name) is None:
        nearest = (
            f"; did you mean {name[:-3]}GBP, which covers pence?"
            if name.endswith(".GBX")
            else suggestion(name, (each.rule for each in shipped_rulebook().shipped))
        )
        raise ValueError(f"is no parameter of the rules{nearest}")
    return name


@lru_cache(maxsize=2**12)
def as_written(name: str, text: str) -> str:
    """The value in its one spelling. Raises a ValueError for an unknown name or a senseless value."""
    return written(value_of(check_name(name), " ".join(read_text(text).split())))


def as_text(value: object) -> str:
    """JSON may give a number or a truth value."""
    if not isinstance(value, str | int | Decimal):
        raise ValueError(f"expected text or a number, found {value}")
    return written(value)


Spelled = Annotated[Text, BeforeValidator(as_text)]


def _read_rules(stated: object) -> dict[str, str]:
    if not isinstance(stated, dict):
        raise ValueError('expected an object such as {"size.decimals": "2"}')
    rules, faults = {}, []
    for name, value in stated.items():
        try:
            rules[name] = as_written(str(name), as_text(value))
        except ValueError as error:
            faults.append(f"{name}: {error}")
    if faults:
        raise ValueError("\n".join(faults))
    return rules


# Parameters by name, in place of those of the day.
StatedRules = Annotated[dict[str, str], BeforeValidator(_read_rules)]


def misfits(edition: Edition) -> Iterator[Fault]:
    """Each has the name of a parameter as its place."""
    if (usable := edition["fair_value.usable_days"]) > (days := edition["fair_value.days"]):
        yield Fault("fair_value.usable_days", f"{usable} is more than the {days} of fair_value.days")
    buckets, holder = edition.keys_under("bucket"), dict[str, str]()
    for bucket in buckets:
        for group in edition[f"bucket.{bucket}"]:
            if holder.setdefault(group, bucket) != bucket:
                yield Fault(f"bucket.{bucket}", f"the group {group} is in {holder[group]} too")
    for profile in edition.keys_under("profile"):
        yield from _of_profile(edition, f"profile.{profile}", buckets)


def _of_profile(edition: Edition, profile: str, buckets: list[str]) -> Iterator[Fault]:
    for name in (f"{profile}.{part}" for part in _PROFILE_PARTS):
        if name not in edition.values:
            hint = "" if name.endswith(".buckets") else f"; write {NO_LIMIT} if it has no such limit"
            yield Fault(name, f"is needed for the profile{hint}")
    eligible, limit = edition.get(f"{profile}.buckets") or (), edition.get(f"{profile}.bucket_limit")
    for bucket in eligible:
        if bucket not in buckets:
            yield Fault(f"{profile}.buckets", f"there is no {bucket}; bucket.{bucket} would add it")
    for bucket in limit.buckets if limit and eligible else ():
        if bucket not in eligible:
            yield Fault(f"{profile}.bucket_limit", f"{bucket} is not among the profile's buckets")


def fitting(edition: Edition) -> Edition:
    """For a request with rules of its own."""
    if edition.amended and (faults := list(misfits(edition))):
        raise InvalidInput(Fault(f"rules.{each.place}", each.cause) for each in faults)
    return edition
