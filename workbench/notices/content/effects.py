"""What a member reads first: what happens to its contracts and cash, and when."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction

from workbench.notices.content.series_tables import basket_text
from workbench.notices.document import Block, Paragraph, section
from workbench.notices.language import Language
from workbench.rules.basics.numbers import MONEY_PLACES, shown
from workbench.rules.contracts.families import Method
from workbench.rules.result import Outcome, Result
from workbench.timeline.entries import CHANGING

_NAMED = 8
_PLACES = 8


def effects(result: Result, value_day: date | None, mends: bool, language: Language) -> list[Block]:
    """With a `value_day`, the case moves cash, or may. One that `mends` another books only differences."""
    sentences = [*_contracts(result, mends, language), *_underlyings(result, language)]
    if not sentences and result.series and mends:  # it may list series again, or mend accruals
        sentences = [language.say("No strike or contract size changes.")]
    elif not sentences and (result.series or result.methods):
        sentences = [language.say("The terms of the contracts do not change.")]
    paragraphs = [Paragraph(text=text) for text in (*sentences, *_cash(result, value_day, mends, language))]
    return section(language.say("What happens, and when"), *paragraphs, *_orders(result, language))


def _codes(codes: Sequence[str]) -> str:
    named = sorted(set(codes))
    return ", ".join(named[:_NAMED]) + (f" … (+{len(named) - _NAMED})" if named[_NAMED:] else "")


def _groups(result: Result) -> dict[tuple[Method, object], tuple[list[str], list[Outcome]]]:
    """Products to which the same happens. An announcement that waits for a price has no series yet."""
    groups: dict[tuple[Method, object], tuple[list[str], list[Outcome]]] = {}
    for each in result.series:
        if each.method in CHANGING:
            weights = tuple((each.after.basket or {}).items()) if each.method is Method.BASKET else None
            same = weights or (each.r_factor if each.method is Method.R_FACTOR else None)
            codes, outcomes = groups.setdefault((each.method, same), ([], []))
            codes.append(each.before.product)
            outcomes.append(each)
    for product in () if result.series else result.products:
        if (method := result.methods.get(product.family)) in CHANGING and method:
            groups.setdefault((method, None), ([], []))[0].append(product.product)
    return groups


def _contracts(result: Result, mends: bool, language: Language) -> Iterator[str]:
    day = result.effective_date
    for (method, same), (codes, outcomes) in _groups(result).items():
        products = _codes(codes)
        if method is Method.FAIR_VALUE:
            yield language.say(
                "{products}: the series end on {day} and are settled in cash at their fair value.",
                products=products,
                day=day,
            )
            continue
        if isinstance(same, tuple):
            basket = basket_text(dict(same), language)
            first = language.say(
                "{products}: from {day}, the underlying is the basket of {basket}.",
                products=products,
                day=day,
                basket=basket,
            )
        elif isinstance(same, Decimal) and not mends:
            first = language.say(
                "{products}: from {day}, the contracts are adjusted by the R-factor {r}.",
                products=products,
                day=day,
                r=same,
            )
        else:
            first = language.say(
                "{products}: from {day}, the contracts have new terms.", products=products, day=day
            )
        yield " ".join([first, *_new_terms(outcomes, language)])


def _new_terms(outcomes: Sequence[Outcome], language: Language) -> Iterator[str]:
    yield from _sizes(outcomes, language)
    if any(each.before.strike != each.after.strike for each in outcomes):
        yield language.say("Options get new strikes and a new version.")
    recoded = {(e.before.product, e.after.product) for e in outcomes if e.before.product != e.after.product}
    for old_code, new_code in sorted(recoded)[:_NAMED]:
        yield language.say("Positions in {old} move to {new}.", old=old_code, new=new_code)
    if any(each.merged_into is not None for each in outcomes):
        yield language.say("Series that end up alike are merged.")
    if outcomes:
        yield language.say("The number of contracts in a position stays.")


def _sizes(outcomes: Sequence[Outcome], language: Language) -> Iterator[str]:
    """An option's size may be rounded to whole shares where a future's is not."""
    products: dict[tuple[Decimal, Decimal], set[str]] = {}
    for each in outcomes:
        products.setdefault((each.before.size, each.after.size), set()).add(each.before.product)
    changed = {(old, new): codes for (old, new), codes in products.items() if old != new}
    named = [code for codes in products.values() for code in codes]
    if len(changed) > 2 or len(named) > len(set(named)):  # the tables have each series' own
        yield from [language.say("The contract sizes change.")] if changed else ()
        return
    for (old, new), codes in changed.items():
        if len(products) == 1:
            yield language.say("The contract size goes from {old} to {new}.", old=old, new=new)
        else:
            yield language.say(
                "In {products}, the contract size goes from {old} to {new}.",
                products=_codes(list(codes)),
                old=old,
                new=new,
            )


def _underlyings(result: Result, language: Language) -> Iterator[str]:
    moved: dict[str, list[str]] = {}
    for change in result.product_changes if result.methods else ():
        old, new = change.before, change.after
        if (
            old
            and new
            and not new.basket
            and (old.underlying, old.isin, old.name) != (new.underlying, new.isin, new.name)
        ):
            moved.setdefault(f"{new.name} ({new.isin})" if new.isin else new.name, []).append(new.product)
    for share, codes in moved.items():
        yield language.say(
            "{products}: from {day}, the underlying is {share}.",
            products=_codes(codes),
            day=result.effective_date,
            share=share,
        )


def _cash(result: Result, value_day: date | None, mends: bool, language: Language) -> Iterator[str]:
    if value_day is None:
        if (result.series or result.methods) and not result.provisional:
            yield language.say("No cash is booked.")
        return
    if mends:
        yield language.say(
            "What is due now, less what has been booked, is credited or debited to each account."
        )
    else:
        yield from _per_contract(result, language)
    yield language.say(
        "Cash is booked on {day}, with the value date {value}.", day=result.effective_date, value=value_day
    )


def _per_contract(result: Result, language: Language) -> Iterator[str]:
    """Where a few amounts say it all. Else the tables of the series do."""
    amounts: dict[str, set[tuple[Fraction, str]]] = {}
    for each in result.series:
        if each.payments:
            total = sum((payment.per_contract for payment in each.payments), Fraction(0))
            amounts.setdefault(each.before.product, set()).add((total, each.payments[0].currency))
    by_amount: dict[tuple[Fraction, str], list[str]] = {}
    for product, own in amounts.items():
        by_amount.setdefault(own.pop() if len(own) == 1 else (Fraction(0), ""), []).append(product)
    if len(by_amount) > _NAMED:
        by_amount = {(Fraction(0), ""): list(amounts)}
    for (amount, currency), codes in by_amount.items():
        values: dict[str, str | Decimal] = {"products": _codes(codes)}
        values |= {"currency": currency, "amount": shown(abs(amount), MONEY_PLACES, _PLACES)}
        if amount > 0:
            yield language.say(
                "{products}: each long contract is credited {currency} {amount}, and each short one debited.",
                **values,
            )
        elif amount < 0:
            yield language.say(
                "{products}: each long contract is debited {currency} {amount}, and each short one credited.",
                **values,
            )
        elif not currency:
            yield language.say("{products}: the cash per contract is given with each series.", **values)
    if amounts and result.positions_day:
        yield language.say("The positions at the close of {day} count.", day=result.positions_day)


def _orders(result: Result, language: Language) -> list[Block]:
    """1.26.11 (5), 1.27.8 (6)."""
    if result.deletes_orders and result.positions_day:
        text = language.say(
            "All open orders and quotes in the affected contracts are deleted after the close of trading "
            "on {day}.",
            day=result.positions_day,
        )
    elif result.deletes_orders:
        text = language.say(
            "All open orders and quotes in the affected contracts are deleted after the close of trading "
            "on the last exchange day before {day}.",
            day=result.effective_date,
        )
    elif result.series or result.methods:
        text = language.say("Open orders and quotes are not deleted.")
    else:
        return []
    return [Paragraph(text=text, style="alert" if result.deletes_orders else "plain")]
