"""A case in which the board sets an input of ETRF prices (1.26.9.2)."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Literal, Self

from pydantic import Field, model_validator
from sqlmodel import Session, col, select

from workbench.cases.calculating.procedure import Outline, Procedure
from workbench.cases.duplicates import refuse_live_duplicate
from workbench.catalogue.products import products_on
from workbench.catalogue.series import series_on
from workbench.catalogue.shares import describe_share, share_text
from workbench.errors import InvalidInput, NotFound
from workbench.etrf.history import etrfs_on_share, require_etrf, require_priced_share, share_key
from workbench.etrf.market import board_values, market_data, rate_subject
from workbench.etrf.trades import trades_in
from workbench.rulebook.stored import edition_on
from workbench.rules.adjusting.slips import LARGE_MOVE
from workbench.rules.adjusting.valuation import Progress
from workbench.rules.basics.calendar import expiry_day
from workbench.rules.basics.currency import EURO, major
from workbench.rules.basics.model import (
    Code,
    Currency,
    Day,
    Expiry,
    FieldError,
    Figure,
    Frozen,
    Model,
    Number,
    Text,
    parse,
)
from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.basics.working import Working
from workbench.rules.contracts.families import Family
from workbench.rules.contracts.products import ProductTerms
from workbench.rules.etrf.cells import cells
from workbench.rules.etrf.day_counts import listed_expiries
from workbench.rules.etrf.money_market import money_market
from workbench.rules.etrf.prices import check_spread
from workbench.rules.parameters.rulebook import shipped_rulebook
from workbench.rules.result import Result, Table
from workbench.rules.terms import check_exchange_day
from workbench.store.tables.cases import Case
from workbench.store.tables.catalogue import ProductVersion
from workbench.store.tables.daily import BoardValue
from workbench.store.tables.market import Close, Price, Rate
from workbench.timeline.book import as_due

# Each input's name, the letter of its rule, and the fields that say whose it is.
INPUTS: dict[str, tuple[Phrase, str, tuple[str, ...]]] = {
    "distribution_index": (say("Distribution index"), "a", ("underlying",)),
    "close": (say("Close"), "c", ("underlying",)),
    "spread": (say("Settlement spread"), "d", ("product", "expiry")),
    "rate": (say("€STR"), "b", ()),
}


class BoardValueTerms(Model):
    input: Literal["distribution_index", "close", "spread", "rate"] = Field(title="Input")
    effective_date: Day = Field(title="Day that the value is for")
    underlying: Code | None = Field(None, title="Share", description="For an index or a close.")
    product: Code | None = Field(None, title="Product", description="For a spread.")
    expiry: Expiry | None = Field(None, title="Expiry", description="For a spread, such as 2026-12.")
    currency: Currency | None = Field(None, title="Currency", description="For a rate other than €STR.")
    value: Number = Field(
        title="Value",
        description="In the share's currency; a spread in basis points, and a rate in percent.",
    )
    reason: Text = Field(title="Reason", description="Members see this in the notice.")

    @model_validator(mode="after")
    def _fits_its_input(self) -> Self:
        check_exchange_day("effective_date", self.effective_date)
        for name in ("underlying", "product", "expiry"):
            needed = name in INPUTS[self.input][2]
            if needed == (getattr(self, name) is None):
                raise FieldError(
                    name, f"is {'required' if needed else 'not used'} for the input {self.input}"
                )
        if self.currency is not None and self.input != "rate":
            raise FieldError("currency", f"is not used for the input {self.input}")
        if self.input == "close" and self.value <= 0:
            raise FieldError("value", "a close must be more than 0")
        if self.input == "distribution_index" and self.value < 0:
            raise FieldError("value", "an index is 0 or more")
        if self.input == "rate" and abs(self.value) >= 100:
            raise FieldError("value", "a rate is in percent, between -100 and 100")
        return self

    @property
    def subject(self) -> str:
        return self.underlying or self.product or rate_subject(self.funded_in)

    @property
    def funded_in(self) -> str:
        return major(self.currency or EURO)

    @property
    def expiry_day(self) -> date | None:
        return expiry_day(self.expiry) if self.expiry else None


class BoardValueInputs(Frozen):
    terms: BoardValueTerms
    products: tuple[ProductTerms, ...]
    company: str | None = None
    isin: str | None = None
    code: str | None = None  # the share's on that day
    imported: Figure | None = None
    previous: Figure | None = None  # the last imported before the day
    replaces: int | None = None  # the case that set this value before
    has_trades: bool = False
    rate_name: str | None = None


class BoardValueProcedure(Procedure[BoardValueTerms, BoardValueInputs]):
    """The case names no event on the share, so a value for a past day never waits on later cases."""

    name = "board_value"
    terms_model = BoardValueTerms
    inputs_model = BoardValueInputs

    def outline(self, session: Session, terms: BoardValueTerms) -> Outline[BoardValueTerms]:
        if terms.underlying is not None:
            share = require_priced_share(session, terms.underlying, terms.effective_date)
            terms = terms.model_copy(update={"underlying": share})
        if terms.product is not None and terms.expiry is not None:
            expiry = expiry_day(terms.expiry, _etrf(session, terms.product, terms.effective_date).group)
            terms = terms.model_copy(update={"expiry": expiry.isoformat()})
        if terms.input == "rate":
            # One spelling for each rate, so that duplicates are found.
            terms = terms.model_copy(update={"currency": terms.subject or None})
            whose = f"ETRFs in {terms.funded_in}"
        elif terms.underlying is not None:
            whose = describe_share(session, terms.underlying, terms.effective_date).code
        else:
            whose = f"{terms.product} {terms.expiry}"
        title = f"{whose}: {terms.input.replace('_', ' ')} set by the board"
        key = _share(terms, _products(session, terms))
        if terms.underlying is not None:
            text = share_text(session, terms.underlying, terms.effective_date)
            terms = terms.model_copy(update={"underlying": text})
        return Outline(terms, title, terms.effective_date, key)

    def gather(self, session: Session, case: Case, terms: BoardValueTerms) -> BoardValueInputs:
        refuse_live_duplicate(
            session, case, "input", "effective_date", "underlying", "product", "expiry", "currency"
        )
        if terms.underlying is not None:
            key = share_key(session, terms.underlying, terms.effective_date)
            terms = terms.model_copy(update={"underlying": key})
        products, day = _products(session, terms), terms.effective_date
        share = _share(terms, products)
        company = describe_share(session, share, day) if share else None
        imported = _imported(session, terms)
        earlier = [
            value.case_id
            for value in board_values(session, market_data(session).keys_of(terms.subject))
            if (value.input, value.day, value.expiry) == (terms.input, day, terms.expiry_day)
        ]
        return BoardValueInputs(
            terms=terms,
            products=tuple(products) if share else (),
            company=company.name if company else None,
            isin=company.isin if company else None,
            code=company.code if company and terms.underlying else None,
            imported=imported.pop(day, None),
            previous=imported[max(imported)] if imported else None,
            replaces=earlier[-1] if earlier else None,
            rate_name=money_market(terms.funded_in, edition_on(session, day)).rate_name,
            has_trades=terms.underlying is not None
            and any(trades_in(as_due(session), each.product, day) for each in products),
        )

    def calculate(self, inputs: BoardValueInputs, progress: Progress) -> Result:
        terms = inputs.terms
        label, letter, _ = INPUTS[terms.input]
        if terms.input == "rate":
            label = say("{value}", value=inputs.rate_name or _released_rate_name(terms))
        titles = (say("Input"), say("Product"), say("Expiry"), say("Day"))
        table = Table(
            title=say("Value set by the board"),
            columns=(*titles, say("Previous value"), say("Published value"), say("The board's value")),
            rows=(
                cells(label, terms.product, terms.expiry_day, terms.effective_date)
                + cells(inputs.previous, inputs.imported, terms.value),
            ),
        )
        return Result(
            effective_date=terms.effective_date,
            action=(say("Market disruption"),),
            summary=(_sentence(inputs), say("Reason: {reason}", reason=terms.reason)),
            rules=(f"1.26.9.2 (2) {letter}",),
            underlying=_share(terms, list(inputs.products)),
            company=inputs.company,
            isin=inputs.isin,
            products=inputs.products,
            tables=(table,),
        ).with_working(_remarks(inputs))

    def apply(self, session: Session, case: Case, inputs: BoardValueInputs, result: Result) -> None:
        session.add(stored_value(session, case.id, parse(BoardValueTerms, case.terms)))


def stored_value(session: Session, case_id: int, terms: BoardValueTerms) -> BoardValue:
    day = terms.effective_date
    subject = share_key(session, terms.underlying, day) if terms.underlying else terms.subject
    return BoardValue(
        case_id=case_id,
        input=terms.input,
        subject=subject,
        expiry=terms.expiry_day,
        day=day,
        value=terms.value,
    )


def _released_rate_name(terms: BoardValueTerms) -> str:
    """For a case that was applied before the rules had parameters."""
    return money_market(terms.funded_in, shipped_rulebook(2).on(terms.effective_date)).rate_name


def _share(terms: BoardValueTerms, products: list[ProductTerms]) -> str | None:
    return products[0].underlying if terms.product else terms.underlying


def _etrf(session: Session, product: str, day: date) -> ProductTerms:
    try:
        return require_etrf(session, product, day)
    except NotFound as error:
        raise InvalidInput.at("product", str(error)) from None


def _products(session: Session, terms: BoardValueTerms) -> list[ProductTerms]:
    day = terms.effective_date
    if terms.underlying is not None:
        return etrfs_on_share(session, terms.underlying, day)
    if terms.product is None:
        etrfs = products_on(session, day, ProductVersion.family == Family.ETRF)
        funded = [each for each in etrfs if major(each.currency) == terms.funded_in]
        if terms.currency is not None and not funded:
            raise InvalidInput.at("currency", f"no ETRF is listed in {terms.currency} on {day}")
        return funded
    product = _etrf(session, terms.product, day)
    edition = edition_on(session, day)
    try:
        check_spread(terms.value, edition["etrf.spread_step"])
    except ValueError as error:
        raise InvalidInput.at("value", str(error)) from None
    own = [series.identity.expiry for series in series_on(session, [terms.product], day)]
    expiries = sorted({*own, *listed_expiries(Family.ETRF, day, edition, product.group)} - {day})
    if terms.expiry_day not in expiries:
        raise InvalidInput.at(
            "expiry", f"on {day} a spread belongs to one of {', '.join(map(str, expiries))}"
        )
    return [product]


def _imported(session: Session, terms: BoardValueTerms) -> dict[date, Decimal]:
    """The last two imported values up to and including the day."""
    if terms.underlying is not None:
        day, value, whose = (
            col(Close.day),
            getattr(Close, terms.input),
            [Close.underlying == terms.underlying],
        )
        query = select(day, value).where(*whose)
    elif terms.product is not None:
        listed = series_on(session, [terms.product], terms.effective_date)
        ids = [series.id for series in listed if series.identity.expiry == terms.expiry_day]
        day, value = col(Price.day), col(Price.spread)
        query = select(day, value).where(col(Price.series_id).in_(ids))
    else:
        day, value = col(Rate.day), col(Rate.rate)
        query = select(day, value).where(Rate.currency == terms.funded_in)
    query = query.where(day <= terms.effective_date, value.is_not(None))
    return dict(session.exec(query.order_by(day.desc()).limit(2)).all())


def _sentence(inputs: BoardValueInputs) -> Phrase:
    terms = inputs.terms
    day, value, subject = terms.effective_date, terms.value, inputs.code or terms.subject
    if terms.expiry_day is not None:
        return say(
            "The board sets the spread of {product}, expiry {expiry}, for {day} at {value} basis points.",
            product=subject,
            expiry=terms.expiry_day,
            day=day,
            value=value,
        )
    if terms.input == "rate":
        return say(
            "The board sets the funding rate of all ETRFs in {currency} for {day} at {value} percent.",
            currency=terms.funded_in,
            day=day,
            value=value,
        )
    if terms.input == "close":
        return say(
            "For ETRF prices, the board sets the close of {share} for {day} at {value}.",
            share=subject,
            day=day,
            value=value,
        )
    return say(
        "The board sets the distribution index of {share} for {day} at {value}.",
        share=subject,
        day=day,
        value=value,
    )


def _remarks(inputs: BoardValueInputs) -> Working:
    terms, previous, working = inputs.terms, inputs.previous, Working()
    working.override(_sentence(inputs))
    if inputs.imported is not None and inputs.imported != terms.value:
        working.warn(say("The board's value replaces the imported {value}.", value=inputs.imported))
    if inputs.replaces is not None:
        working.warn(say("It replaces the value that case {id} set.", id=str(inputs.replaces)))
    if (
        previous
        and terms.input == "close"
        and abs(Fraction(terms.value) / Fraction(previous) - 1) > LARGE_MOVE
    ):
        working.warn(say("The value is far from the previous close of {value}.", value=previous))
    if previous is not None and terms.input == "distribution_index" and terms.value < previous:
        working.warn(say("The value is below the previous index of {value}.", value=previous))
    if inputs.has_trades:
        working.warn(say("Trades of this day are imported. Reprice them once this case is applied."))
    return working
