"""Takes series from the terms that they have to those that they should have had."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from fractions import Fraction

from workbench.rules import conventions
from workbench.rules.basics.model import Figure, Frozen
from workbench.rules.basics.numbers import rounded, times
from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.basics.working import Working
from workbench.rules.contracts.families import Family, Method, OptionType
from workbench.rules.result import Contract, Outcome, Result

# How a table names an option: product, expiry, type, strike and version.
Name = tuple[str, date | None, OptionType | None, Figure | None, int]

_TERMS = ("product", "size", "strike", "basket")


class Target(Frozen):
    """A series whose stored terms are not the right ones. With no `terms` it should have ended."""

    series: Outcome  # as it stands, or last stood
    is_listed: bool
    terms: Contract | None = None
    merges_into: int | None = None  # the id of an earlier target, with which it ends up alike


def differ(one: Contract, other: Contract) -> bool:
    """Versions only count the changes. An option's price is not adjusted."""
    prices = {one.price, other.price} - {None} if one.strike is None else set()
    return len(prices) > 1 or any(getattr(one, name) != getattr(other, name) for name in _TERMS)


def restated_series(
    targets: Sequence[Target], taken: Iterable[Name], undoes: bool, working: Working
) -> list[Outcome]:
    """`taken` are the names of the other options. One that `undoes` a case gives the old version back."""
    names, outcomes = set(taken), list[Outcome]()
    places = {target.series.series_id: place for place, target in enumerate(targets)}
    for target in targets:
        working.add(conventions.RESTATED_TERMS)
        each, now = target.series, target.series.before
        if target.terms is None:
            outcomes.append(each.model_copy(update={"method": Method.FAIR_VALUE}))
            continue
        after = now.model_copy(update={name: getattr(target.terms, name) for name in _TERMS})
        merged_into = places[target.merges_into] if target.merges_into else None
        if each.family is not Family.OPTION:  # one that merges keeps its own price, and so its value
            price = now.price if target.terms.price is None else target.terms.price
            after = after.model_copy(update={"price": price})
        elif merged_into is None:
            after = _with_free_version(each, after, target.terms.version if undoes else None, names)
        else:
            after = outcomes[merged_into].after
        if merged_into is not None:
            working.add(conventions.MERGING)
            working.warn(
                say("{series} merges with {other}.", series=each.name, other=outcomes[merged_into].name)
            )
        update = {"method": _method(now, after), "after": after, "merged_into": merged_into}
        outcomes.append(each.model_copy(update=update))
    return outcomes


def _name(series: Outcome, terms: Contract) -> Name:
    return terms.product, series.expiry, series.type, terms.strike, terms.version


def price_for_size(price: Figure, old_size: Figure, new_size: Figure, places: int) -> Figure:
    """The price at which a future of the new size has the same contract value."""
    return rounded(times(price, old_size) / Fraction(new_size), places)


def _with_free_version(
    series: Outcome, after: Contract, old_version: int | None, names: set[Name]
) -> Contract:
    now = series.before
    changes = (now.strike, now.size) != (after.strike, after.size)
    after = after.model_copy(
        update={"version": now.version + changes, "price": None if changes else now.price}
    )
    if (
        old_version is not None
        and _name(series, old := after.model_copy(update={"version": old_version})) not in names
    ):
        after = old
    while _name(series, after) in names:
        after = after.model_copy(update={"version": after.version + 1})
    names.add(_name(series, after))
    return after


def _method(now: Contract, after: Contract) -> Method:
    if (now.product, now.basket) != (after.product, after.basket):
        return Method.BASKET
    return Method.CASH if now == after else Method.R_FACTOR


def term_differences(applied: Result, due: Result) -> Iterator[Phrase]:
    """In what the terms that a case gave are not those that it should give."""
    old = {each.series_id: each for each in applied.series}
    new = {each.series_id: each for each in due.series}
    missed = [each.name for key, each in new.items() if key not in old and _changes(each)]
    wrong = [
        each.name
        for key, each in old.items()
        if (
            _changes(each)
            if key not in new
            else _ends(each) != _ends(new[key]) or differ(each.after, new[key].after)
        )
    ]
    if missed:
        yield say("It missed {count} series, such as {series}.", count=len(missed), series=missed[0])
    if wrong:
        yield say(
            "It should give other terms to {count} series, such as {series}.",
            count=len(wrong),
            series=wrong[0],
        )
    r_factors = {pair for pair in due.r_factors.items() if applied.r_factors.get(pair[0], pair[1]) != pair[1]}
    if r_factors and not wrong:  # an ETRF has accruals to adjust even while it has no series
        yield say("Its R-factor should be {r}.", r=min(r_factors)[1])
    # A product that was listed later, as if it had always been there, counts only if it has series.
    known = {each.product for each in applied.products} | {each.before.product for each in due.series}
    was, should = _moves(applied, known), _moves(due, known)
    if not wrong and (products := sorted(code for code in was | should if was.get(code) != should.get(code))):
        yield say("It should change the products {products} in another way.", products=", ".join(products))


def _ends(outcome: Outcome) -> bool:
    return outcome.method is Method.FAIR_VALUE


def _changes(outcome: Outcome) -> bool:
    return outcome.method not in (Method.NONE, Method.CASH)


def _moves(result: Result, products: set[str]) -> dict[str, object]:
    """What each product comes to stand on."""
    changed = (each for each in result.product_changes if each.before and each.before.product in products)
    return {
        each.terms.product: each.after and (each.after.underlying, each.after.basket)
        for each in changed
        if each.after is None or each.changed_fields().keys() & {"underlying", "basket"}
    }
