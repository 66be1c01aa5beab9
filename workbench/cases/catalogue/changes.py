"""A case in which the board lists, changes or removes products."""

from collections.abc import Iterator, Sequence
from datetime import date

from sqlmodel import Session, col, select

from workbench.cases.calculating.procedure import Outline, Procedure
from workbench.cases.duplicates import refuse_live_duplicate
from workbench.catalogue.products import products_on, write_product
from workbench.catalogue.proposal import Action, Proposal, ProposedChange
from workbench.catalogue.shares import find_share, share_text
from workbench.catalogue.shares.identity import Origin
from workbench.catalogue.shares.registrar import Registrar
from workbench.catalogue.shares.usage import CATALOGUE_CASE
from workbench.catalogue.vetting import last_expiries, vetted_changes
from workbench.rules.adjusting.valuation import Progress
from workbench.rules.basics.model import Frozen, parse
from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.contracts.products import ProductChange, ProductTerms
from workbench.rules.result import Result
from workbench.store.tables.cases import Case
from workbench.store.tables.catalogue import CatalogueChange, ProductVersion

_NAMED_IN_TITLE = 3
# Terms that a product's open series take from it.
_INHERITED = ("style", "strike_decimals", "price_decimals")


class CatalogueInputs(Frozen):
    effective_date: date
    reason: str | None = None
    changes: tuple[ProductChange, ...]
    with_series: tuple[str, ...]
    warnings: tuple[Phrase, ...]


class CatalogueProcedure(Procedure[Proposal, CatalogueInputs]):
    """It names no share event, so that a forgotten draft never holds up a corporate action."""

    name = CATALOGUE_CASE
    terms_model = Proposal
    inputs_model = CatalogueInputs

    def outline(self, session: Session, terms: Proposal) -> Outline[Proposal]:
        terms = terms.model_copy(
            update={
                "changes": tuple(_with_share_code(session, r, terms.effective_date) for r in terms.changes)
            }
        )
        shares = {change.terms.underlying for change in vetted_changes(Registrar(session, Origin("")), terms)}
        return Outline(
            terms=terms,
            title=f"Catalogue: {'; '.join(_title_parts(terms.changes))}",
            effective_date=terms.effective_date,
            underlying=shares.pop() if len(shares) == 1 else None,
        )

    def gather(self, session: Session, case: Case, terms: Proposal) -> CatalogueInputs:
        refuse_live_duplicate(session, case, "effective_date", "changes")
        shares = _registrar(session, case)
        day, changes = terms.effective_date, vetted_changes(shares, terms)
        with_series = sorted(last_expiries(session, [change.terms.product for change in changes], day))
        warnings = (
            *_other_days(session, changes, day),
            *_shares_in_doubt(shares, changes, day),
            *_inherited_terms(changes, with_series),
        )
        return CatalogueInputs(
            effective_date=day,
            reason=terms.reason,
            changes=tuple(changes),
            with_series=tuple(with_series),
            warnings=warnings,
        )

    def calculate(self, inputs: CatalogueInputs, progress: Progress) -> Result:
        shares = {change.terms.underlying for change in inputs.changes}
        only = inputs.changes[0].terms if len(shares) == 1 else None
        return Result(
            effective_date=inputs.effective_date,
            action=(say("Catalogue change"),),
            summary=tuple(_summary(inputs)),
            rules=tuple(sorted({f"Annex {change.terms.family.annex}" for change in inputs.changes})),
            underlying=only.underlying if only else None,
            company=only.name if only else None,
            isin=only.isin if only else None,
            product_changes=inputs.changes,
            warnings=inputs.warnings,
        )

    def apply(self, session: Session, case: Case, inputs: CatalogueInputs, result: Result) -> None:
        shares = _registrar(session, case)
        for change in vetted_changes(shares, parse(Proposal, case.terms)):
            write_product(session, change, result.effective_date, shares.origin.source, case.id)
        shares.save(session)


def _registrar(session: Session, case: Case) -> Registrar:
    return Registrar(session, Origin(f"case {case.id}", case.id))


def _with_share_code(session: Session, row: ProposedChange, day: date) -> ProposedChange:
    """A known share may be given by name or ISIN. Anything else is the code of a new one."""
    key = find_share(session, row.underlying, day) if row.underlying else None
    return row.model_copy(update={"underlying": share_text(session, key, day)}) if key else row


def _title_parts(rows: Sequence[ProposedChange]) -> Iterator[str]:
    for action in Action:
        if codes := [row.product for row in rows if row.action is action]:
            named = ", ".join(codes) if len(codes) <= _NAMED_IN_TITLE else f"{len(codes)} products"
            yield f"{action} {named}"


def _summary(inputs: CatalogueInputs) -> Iterator[Phrase]:
    yield say("The product catalogue changes on {day}.", day=inputs.effective_date)
    if listed := sum(change.before is None for change in inputs.changes):
        yield say("Products listed: {count}.", count=listed)
    if changed := sum(bool(change.changed_fields()) for change in inputs.changes):
        yield say("Products changed: {count}.", count=changed)
    if removed := sum(change.after is None for change in inputs.changes):
        yield say("Products removed: {count}.", count=removed)
    resized = [change.terms.product for change in inputs.changes if "size" in change.changed_fields()]
    if with_series := [product for product in resized if product in inputs.with_series]:
        yield say(
            "The new contract size of {products} holds for series listed from then on. "
            "Open series keep theirs.",
            products=", ".join(with_series),
        )
    if inputs.reason:
        yield say("Reason: {reason}", reason=inputs.reason)


def _other_days(session: Session, changes: Sequence[ProductChange], day: date) -> Iterator[Phrase]:
    codes = [change.terms.product for change in changes]
    later = select(col(CatalogueChange.product), col(CatalogueChange.effective_date)).where(
        col(CatalogueChange.product).in_(codes), CatalogueChange.effective_date > day
    )
    for product, its_day in sorted(session.exec(later.distinct())):
        yield say(
            "{product} has a change on {day}, which is later than this one. Check that both are meant.",
            product=product,
            day=its_day,
        )
    listings = [change.terms.product for change in changes if change.before is None]
    former = select(ProductVersion.product, ProductVersion.name).where(
        col(ProductVersion.product).in_(listings), ProductVersion.valid_to <= day
    )
    for product, name in sorted(
        dict(session.exec(former.order_by(col(ProductVersion.valid_to))).all()).items()
    ):
        yield say("The code {product} was last used for {name}.", product=product, name=name)


def _shares_in_doubt(shares: Registrar, changes: Sequence[ProductChange], day: date) -> Iterator[Phrase]:
    session = shares.session
    afterwards: dict[str, ProductTerms | None] = {terms.product: terms for terms in products_on(session, day)}
    afterwards |= {change.terms.product: change.after for change in changes}
    by_share: dict[str, list[ProductTerms]] = {}
    for terms in filter(None, afterwards.values()):
        by_share.setdefault(terms.underlying, []).append(terms)
    for share in dict.fromkeys(change.after.underlying for change in changes if change.after):
        own = [change for change in changes if change.after and change.after.underlying == share]
        code = shares.ensure(share).listed(day).code
        if share in shares.created:
            yield say(
                "{share} is a new share code. No corporate action on another code will reach {product}.",
                share=code,
                product=", ".join(change.terms.product for change in own),
            )
            for other in shares.near(share):
                yield say("{share} resembles the share {other}.", share=code, other=str(other.listed(day)))
        yield from _left_behind(code, own, by_share[share])
    yield from shares.notes


def _left_behind(
    share: str, own: Sequence[ProductChange], products: Sequence[ProductTerms]
) -> Iterator[Phrase]:
    """A name and an ISIN are the share's, so a change to only some of its products is likely a slip."""
    if len(isins := sorted({terms.isin for terms in products if terms.isin})) > 1:
        yield say(
            "The products on {share} will have different ISINs: {isins}.", share=share, isins=", ".join(isins)
        )
    renamed = [
        change.terms for change in own if change.changed_fields().keys() & {"name", "underlying"} == {"name"}
    ]
    new_names = {terms.name for terms in renamed}
    if renamed and (others := [terms.product for terms in products if terms.name not in new_names]):
        yield say("{products} will keep the old name of {share}.", products=", ".join(others), share=share)


def _inherited_terms(changes: Sequence[ProductChange], with_series: Sequence[str]) -> Iterator[Phrase]:
    for change in changes:
        for name in _INHERITED:
            if name in change.changed_fields() and change.terms.product in with_series:
                yield say(
                    "{product} has open series, and the new {term} holds for them too.",
                    product=change.terms.product,
                    term=name,
                )
