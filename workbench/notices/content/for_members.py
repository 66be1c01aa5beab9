"""What a member needs of a result to re-derive its terms and cash. The board's paper has the rest."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal

from workbench.notices.content import sections
from workbench.notices.document import Block, Paragraph, facts, section, table
from workbench.notices.language import Language
from workbench.rules import conventions
from workbench.rules.basics.numbers import shown
from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.basics.working import Standing, Step
from workbench.rules.contracts.families import Family, Method
from workbench.rules.events.distributions import CapitalRepayment, RegularDividend, SpecialDividend
from workbench.rules.result import Result
from workbench.sources.amendments import bears_on

_PLACES = 8
_UNROUNDED_PLACES = 10  # a figure with as many is no input, but a quotient that was cut
_BEFORE_ROUNDING = re.compile(r"= \S+ → (?=\S+[.,]\d)")  # kept where a size is rounded to whole shares
_OURS_ALONE = (conventions.ROUNDING_ACCOUNT, conventions.HALF_AWAY)
_PAYOUTS = (RegularDividend.label, SpecialDividend.label, CapitalRepayment.label)
_USE_A_RATIO = (say("R-factor"), say("R-factor of ETRFs"), say("Weight in a basket"))
_STAYS = (Method.NONE, Method.CASH)


def concerning_members(result: Result) -> Result:
    """Without the rules of families that keep their terms. Cash alone concerns only those that it reaches."""
    adjusted = {family for family, method in result.methods.items() if method not in _STAYS}
    idle = {family.rule for family in Family if family not in adjusted}
    changes: dict[str, object] = {"rules": tuple(each for each in result.rules if each not in idle)}
    if not adjusted and result.methods:
        changes["edition"] = None  # editions differ in how terms are adjusted
    if not adjusted and Method.CASH in result.methods.values():
        paid = {family for family, method in result.methods.items() if method is Method.CASH}
        changes["products"] = tuple(each for each in result.products if each.family in paid)
        changes["series"] = tuple(each for each in result.series if each.family in paid)
    return result.model_copy(update=changes)


def calculation(result: Result, language: Language) -> list[Block]:
    steps = list(_needed(result))
    rows, notes, formulas = [], [], set()
    for step in steps:
        basis = "; ".join(filter(None, [language.label(step.rule), _if_amended(step, language)]))
        title, formula = language.phrase(step.title), language.phrase(step.formula) if step.formula else ""
        figures = _BEFORE_ROUNDING.sub("= ", language.phrase(cut(step.figures))) if step.figures else ""
        if formula or figures:
            rows.append((title, "" if (title, formula) in formulas else formula, figures, basis))
            formulas.add((title, formula))
        else:
            notes.append(f"{title.removesuffix('.')}{f' ({basis})' if basis else ''}.")
    if any(step in _OURS_ALONE for step in result.working) and rows:
        notes.append(language.say("Only results are rounded, a half away from zero, and cash to the cent."))
    titles = sections.columns(language, say("Step"), say("Formula"), say("Figures"), say("Authority"))
    stated = facts(*sections.close_facts(result, language), *sections.rule_facts(result, language))
    return section(
        language.say("How it is worked out"),
        *([stated] if stated.facts else []),
        table("working", language.say("Calculation"), titles, rows),
        *([Paragraph(text=" ".join(notes), style="note")] if notes else []),
    )


def _if_amended(step: Step, language: Language) -> str:
    return language.say("Amended parameter") if step.standing is Standing.AMENDED else ""


def _needed(result: Result) -> Iterator[Step]:
    deciding = [each.question for each in result.decision.tests if each.decides] if result.decision else []
    has_r = any(step.title in _USE_A_RATIO for step in result.working)
    for place, step in enumerate(result.working):
        is_test = step.title.text.endswith("?") or step.title == say("Otherwise")
        if step in _OURS_ALONE or (
            is_test and not (step.title in deciding and step.title.text.endswith("?"))
        ):
            continue
        if step.standing is Standing.AMENDED and step.figures:
            yield from [step] if bears_on(step.figures.words.get("rule", ""), result) else []
        elif step.title == RegularDividend.label:
            if has_r and _needs_the_price(result.working[place + 1 :]):
                yield _lowering(step)
        elif step.title.text.startswith("Conversion at the stored rate") and step.formula:
            yield step.model_copy(update={"formula": None, "figures": step.formula})  # the rates as quoted
        elif has_r or step.title not in _PAYOUTS:
            yield step


def _needs_the_price(later: Sequence[Step]) -> bool:
    formulas = (each.formula.text for each in later if each.formula and each.title != RegularDividend.label)
    return any(re.search(r"\bS\b", each) for each in formulas)


def _lowering(step: Step) -> Step:
    """A regular dividend adjusts nothing. It only lowers the price that the next event starts from."""
    figures = None
    if step.figures:
        price, amount = step.figures.numbers["s"], step.figures.numbers["amount"]
        figures = say("{s} − {amount} = {left}", s=price, amount=amount, left=price - amount)
    return step.model_copy(update={"formula": say("S for the next step = S − amount"), "figures": figures})


def cut(phrase: Phrase) -> Phrase:
    """With quotients to as many places as an R-factor usually has. A rounded result `r` stays as it is."""

    def short(number: Decimal) -> Decimal:
        return shown(number, 2, _PLACES) if -int(number.as_tuple().exponent) >= _UNROUNDED_PLACES else number

    numbers = {name: each if name == "r" else short(each) for name, each in phrase.numbers.items()}
    return phrase.model_copy(update={"numbers": numbers})
