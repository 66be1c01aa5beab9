"""The sections that tell a result. All of them are public: none names a member, a position or a warning."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal

from workbench.notices import words
from workbench.notices.content.series_tables import basket_text
from workbench.notices.document import (
    Block,
    Column,
    Form,
    Paragraph,
    Span,
    Table,
    Value,
    facts,
    section,
    table,
)
from workbench.notices.language import Language
from workbench.rules import result as results
from workbench.rules.basics.phrases import Phrase, paragraph, say
from workbench.rules.basics.working import Step
from workbench.rules.contracts.families import Family, Method
from workbench.rules.contracts.products import ProductChange, ProductTerms
from workbench.rules.result import Result
from workbench.sources.causes import DATA_CORRECTED

_MOST_ROWS = 400  # of a further table on the pages of a notice


def columns(language: Language, *titles: Phrase | tuple[Phrase, Form]) -> list[Column]:
    pairs = [title if isinstance(title, tuple) else (title, Form.TEXT) for title in titles]
    return [Column(title=language.phrase(title), form=form) for title, form in pairs]


def action(result: Result, language: Language) -> str:
    return ", ".join(dict.fromkeys(map(language.phrase, result.action)))


def title(result: Result, language: Language) -> str:
    return ": ".join(filter(None, (result.company or result.underlying, action(result, language))))


def subject_facts(result: Result, language: Language) -> list[tuple[str, Value]]:
    return [
        (language.say("Effective date"), result.effective_date),
        (language.say("Corporate action"), action(result, language)),
        (language.say("Company"), result.company or result.underlying),
        (language.say("ISIN"), result.isin),
    ]


def rule_facts(result: Result, language: Language) -> list[tuple[str, Value]]:
    return [
        (language.say("Rules"), ", ".join(map(language.label, sorted(result.rules, key=_rule_order)))),
        (language.say("Edition"), _told(result.edition, language)),
    ]


def _rule_order(rule: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", rule)]


def event(result: Result, language: Language, has_causes: bool = False) -> list[Block]:
    usual = say("Reason: {reason}", reason=str(DATA_CORRECTED))
    sentences = [language.phrase(each) for each in result.summary if each != usual]
    if usual in result.summary and not has_causes:
        sentences.append(language.phrase(DATA_CORRECTED))
    # A few sentences read as one paragraph; a batch has one for each share.
    paragraphs = [paragraph(sentences)] if 0 < len(sentences) <= 3 else sentences
    return section(language.say("The event"), *(Paragraph(text=text) for text in paragraphs))


def products(result: Result, language: Language) -> list[Block]:
    families = {each.product: each.family for each in result.products}
    families |= {outcome.before.product: outcome.family for outcome in result.series}
    done: dict[str, set[Method]] = {}
    for outcome in result.series:
        done.setdefault(outcome.before.product, set()).add(outcome.method)
    groups: dict[tuple[Family, Method | None], list[str]] = {}
    for code, family in sorted(families.items(), key=lambda item: (list(Family).index(item[1]), item[0])):
        used = [method for method in Method if method in done.get(code, ())]
        method = used[-1] if used else result.methods.get(family)
        groups.setdefault((family, method), []).append(code)
    rows = [
        (
            language.label(family.label),
            ", ".join(codes),
            method and language.label(method.label),
            result.r_factors.get(family) if method in (Method.R_FACTOR, Method.BASKET) else None,
        )
        for (family, method), codes in groups.items()
    ]
    heading = language.say("Products")
    titles = columns(language, say("Family"), say("Products"), say("Method"), (say("R-factor"), Form.NUMBER))
    return section(heading, table("products", heading, titles, rows))


def close_facts(result: Result, language: Language) -> list[tuple[str, Value]]:
    if result.close is None:
        return []
    close = language.say("{currency} {amount}", currency=result.currency or "", amount=result.close)
    day = result.positions_day
    label = language.say("Close S of {day}", day=day) if day else language.say("Close S")
    return [(language.say("Latest known close S") if result.provisional else label, close.strip())]


def method(result: Result, language: Language) -> list[Block]:
    """The whole working, for the board."""
    blocks: list[Block] = [facts(*close_facts(result, language))] if result.close is not None else []
    heading = language.say("Method and formula")
    titles = columns(language, say("Step"), say("Formula"), say("Figures"), say("Authority"))
    steps = [
        (
            language.phrase(s.title),
            _told(s.formula, language),
            _told(s.figures, language),
            _basis(s, language),
        )
        for s in result.working
    ]
    blocks.append(table("working", language.say("Calculation"), titles, (s for s in steps if s[2])))
    blocks.append(table("working", language.say("Formula"), titles, (s for s in steps if s[1] and not s[2])))
    for step, formula, figures, basis in steps:
        if not (formula or figures):
            blocks.append(Paragraph(text=f"{step} ({basis})" if basis else step, style="note"))
    return section(heading, *blocks)


def _told(phrase: Phrase | None, language: Language) -> str:
    return "" if phrase is None else language.phrase(phrase)


def _basis(step: Step, language: Language) -> str:
    parts = (language.label(step.rule), _told(words.STANDINGS.get(step.standing), language))
    return "; ".join(filter(None, parts))


def listings(result: Result, language: Language) -> list[Block]:
    heading = language.say("Changes to the product catalogue")
    rows = [row for change in result.product_changes for row in _change_rows(change, language)]
    titles = columns(language, say("Product"), say("Change"), say("Old"), say("New"))
    return section(
        heading, table("listings", language.say("Catalogue"), titles, rows), *_baskets(result, language)
    )


def _change_rows(change: ProductChange, language: Language) -> Iterator[Sequence[Value]]:
    code = change.terms.product
    if change.before is None:
        yield code, language.say("Listing"), None, _description(change.terms, language)
    elif change.after is None:
        yield code, language.say("Removal"), _description(change.terms, language), None
    else:
        for name in change.changed_fields():
            old, new = (_field(terms, name, language) for terms in (change.before, change.after))
            yield code, language.phrase(words.PRODUCT_FIELDS[name]), old, new


def _description(terms: ProductTerms, language: Language) -> str:
    labelled = [
        f"{language.phrase(words.PRODUCT_FIELDS[name])} {_field(terms, name, language)}"
        for name in ("isin", "size", "currency", "group", "market", "tick", "block_size", "basket")
        if getattr(terms, name) is not None
    ]
    return "; ".join([terms.name, language.label(terms.family.label), *labelled])


def _field(terms: ProductTerms, name: str, language: Language) -> str:
    value = getattr(terms, name)
    if name == "basket":
        return basket_text(value, language)
    if name == "thresholds":
        steps = (language.say("{tick} from {premium}", tick=s.tick, premium=s.premium) for s in value or ())
        return "; ".join(steps)
    if isinstance(value, Family):
        return language.label(value.label)
    return language.number(value) if isinstance(value, Decimal) else "" if value is None else str(value)


def _baskets(result: Result, language: Language) -> list[Block]:
    weights = dict.fromkeys(
        (o.after.product, share, (o.before.basket or {}).get(share), (o.after.basket or {}).get(share))
        for o in result.series
        if o.before.basket != o.after.basket
        for share in (o.before.basket or {}) | (o.after.basket or {})
    )
    old, new = (say("Old weight"), Form.NUMBER), (say("New weight"), Form.NUMBER)
    heading = language.say("Baskets")
    titles = columns(language, say("Product"), say("Component"), old, new)
    return section(heading, table("baskets", heading, titles, weights), level=2)


def only_differences(source: results.Table) -> results.Table:
    """A comparison leaves out the rows in which a case is as it should be."""
    if source.columns[-2:] != (say("As applied"), say("As it should be")):
        return source
    return source.model_copy(update={"rows": tuple(row for row in source.rows if row[-2] != row[-1])})


def further_tables(result: Result, language: Language) -> list[Block]:
    return [
        block
        for place, each in enumerate(map(only_differences, result.tables), 1)
        if each.rows or not result.tables[place - 1].rows
        for block in section(
            language.phrase(each.title),
            *_legend(each, language),
            *_if_short(_further_table(each, place, language), language),
        )
    ]


def _legend(source: results.Table, language: Language) -> list[Block]:
    text = language.say("Insertions are underlined, and deletions are struck through.")
    return [Paragraph(text=text, style="note")] if source.marks else []


def _if_short(further: Table, language: Language) -> list[Block]:
    if len(further.rows) <= _MOST_ROWS:
        return [further]
    note = language.say("The CSV and xlsx files hold this table's {rows} rows.", rows=len(further.rows))
    return [Paragraph(text=note, style="note"), further.model_copy(update={"data_only": True})]


def _further_table(source: results.Table, place: int, language: Language) -> Table:
    """A column of bare numbers or days keeps them as such, for a spreadsheet."""
    forms = [_form_of([row[at] for row in source.rows]) for at in range(len(source.columns))]
    marks = source.marks or [None] * len(forms)
    rows = (
        [
            (Span(text=text, mark=mark),) if (text := _value(cell, form, language)) and mark else text
            for cell, form, mark in zip(row, forms, marks, strict=True)
        ]
        for row in source.rows
    )
    titles = columns(language, *zip(source.columns, forms, strict=True))
    return table(f"table.{place}", language.phrase(source.title), titles, rows)


def _form_of(cells: Sequence[Phrase]) -> Form:
    filled = [cell for cell in cells if str(cell)]
    if all(cell.text[1:-1] in cell.numbers for cell in filled):
        return Form.NUMBER
    return Form.DAY if all(cell.text[1:-1] in cell.days for cell in filled) else Form.TEXT


def _value(cell: Phrase, form: Form, language: Language) -> str:
    return language.phrase(cell) if form is Form.TEXT else str(cell)
