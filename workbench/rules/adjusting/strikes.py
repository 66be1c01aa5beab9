"""An adjustment maps each old strike to one new strike, whatever the expiry, so it is shown once."""

from collections.abc import Iterable

from workbench.rules.result import Outcome

FEW_SERIES = 40  # up to here, each series has a row of its own


def by_strike(options: Iterable[Outcome]) -> list[list[Outcome]]:
    """The series that fare alike, by product, version and strike."""
    groups: dict[tuple[object, ...], list[Outcome]] = {}
    for each in sorted(options, key=lambda o: (o.before.product, o.before.version, o.before.strike or 0)):
        terms = [(c.product, c.version, c.strike, c.size) for c in (each.before, each.after)]
        alike = (*terms, each.lepo, each.method, each.ends, each.left_alone and each.left_alone.text)
        groups.setdefault(alike, []).append(each)
    return list(groups.values())
