"""A case that reprices a day's ETRF trades after an amended index or close (1.26.9.2 (2) a and c)."""

from collections.abc import Iterator
from datetime import date
from typing import Self

from pydantic import Field, model_validator
from sqlmodel import Session

from workbench.cases.calculating.procedure import Outline, Procedure
from workbench.cases.duplicates import refuse_live_duplicate
from workbench.cases.etrf.restating import trades_account
from workbench.catalogue.shares import describe_share, share_text
from workbench.errors import Conflict, InvalidInput
from workbench.etrf.history import etrfs_on_share, require_priced_share, share_key
from workbench.etrf.trades import trading_day
from workbench.ledger.account import Account, less_booked, with_booked_series
from workbench.rulebook.stored import edition_on
from workbench.rules import conventions
from workbench.rules.adjusting.valuation import Progress
from workbench.rules.basics.calendar import next_exchange_day
from workbench.rules.basics.model import Code, Day, FieldError, Frozen, Model
from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.basics.working import Step, Working
from workbench.rules.cash.bookings import SeriesBookings
from workbench.rules.contracts.families import Family, Method
from workbench.rules.etrf.cells import cells
from workbench.rules.etrf.repricing import REPRICED, TradingDay, difference, repricing_bookings
from workbench.rules.result import Result, Table
from workbench.rules.terms import check_exchange_day
from workbench.rules.trades.times import TimeOfDay, clock_face
from workbench.store.tables.cases import Case
from workbench.store.tables.daily import RepricedTrade
from workbench.timeline.book import as_due

_RULE = "1.26.9.2 (2)"


class RepricingTerms(Model):
    underlying: Code = Field(title="Share")
    trade_date: Day = Field(title="Day of the trades")
    index_amended: bool = Field(False, title="The distribution index was amended")
    rules_amended: bool = Field(False, title="The rules were amended for that day")
    close_amended_at: TimeOfDay | None = Field(
        None,
        title="Time at which the close was amended",
        description="CET on the day of the trades, such as 18:45. Leave empty if the close stands.",
    )
    effective_date: Day | None = Field(
        None, title="Booking day", description="By default the next exchange day."
    )

    @model_validator(mode="after")
    def _is_a_ground_for_repricing(self) -> Self:
        check_exchange_day("trade_date", self.trade_date)
        check_exchange_day("effective_date", self.day)
        if self.day <= self.trade_date:
            raise FieldError("effective_date", f"must be after the day of the trades, {self.trade_date}")
        if self.close_amended_at is None and not (self.index_amended or self.rules_amended):
            raise FieldError(
                "index_amended", "state that the index or the rules were amended, or when the close was"
            )
        return self

    @property
    def day(self) -> date:
        return self.effective_date or next_exchange_day(self.trade_date)


class RepricingInputs(Frozen):
    terms: RepricingTerms
    company: str
    isin: str | None = None
    days: tuple[TradingDay, ...]
    account: Account = Account(reasons=())  # what other cases have booked on these trades


class RepricingProcedure(Procedure[RepricingTerms, RepricingInputs]):
    """It falls on trades and sizes of a past day, so it names no event that other cases would wait on."""

    name = "repricing"
    terms_model = RepricingTerms
    inputs_model = RepricingInputs

    def outline(self, session: Session, terms: RepricingTerms) -> Outline[RepricingTerms]:
        day = terms.trade_date
        share = require_priced_share(session, terms.underlying, day)
        title = f"{describe_share(session, share, day).name}: repricing of the trades of {day}"
        terms = terms.model_copy(update={"underlying": share_text(session, share, day)})
        return Outline(terms, title, terms.day, share)

    def gather(self, session: Session, case: Case, terms: RepricingTerms) -> RepricingInputs:
        refuse_live_duplicate(session, case, "underlying", "trade_date")
        share, day = share_key(session, terms.underlying, terms.trade_date), terms.trade_date
        terms = terms.model_copy(update={"underlying": share})
        ends = edition_on(session, day)["etrf.post_trading_ends"]
        if terms.close_amended_at is not None and terms.close_amended_at >= ends:
            raise InvalidInput.at(
                "close_amended_at",
                f"the post-trading period ended at {clock_face(ends)}, "
                f"so the first close stands ({_RULE} c); import it again",
            )
        book = as_due(session)
        traded = (trading_day(book, each.product, day) for each in etrfs_on_share(session, share, day))
        days = tuple(filter(None, traded))
        company = describe_share(session, share, day)
        if not days:
            raise InvalidInput.at(
                "trade_date", f"no trades in an ETRF on {company.code} are imported for {day}"
            )
        account = trades_account(session, [each.terms.product for each in days], day, None)
        return RepricingInputs(
            terms=terms, company=company.name, isin=company.isin, days=days, account=account
        )

    def calculate(self, inputs: RepricingInputs, progress: Progress) -> Result:
        terms, days = inputs.terms, inputs.days
        due = (group.outcome for group in repricing_bookings([each.repriced() for each in days]))
        series = with_booked_series(due, [inputs.account])
        if not any(each.moved() for each in days):
            raise Conflict(
                f"Every trade of {terms.trade_date} already stands at the price that the stored inputs give. "
                "Import the amended index or close first."
            )
        return Result(
            effective_date=terms.day,
            action=(say("Repricing of trades"),),
            summary=tuple(_sentences(terms)),
            rules=(_RULE,),
            underlying=terms.underlying,
            company=inputs.company,
            isin=inputs.isin,
            currency=days[0].terms.currency,
            methods={Family.ETRF: Method.CASH},
            products=tuple(day.terms for day in days),
            series=series,
            tables=(_trades_table(days),),
        ).with_working(_working(inputs))

    def bookings(self, session: Session, inputs: RepricingInputs, result: Result) -> Iterator[SeriesBookings]:
        return less_booked(session, inputs.account, repricing_bookings([e.repriced() for e in inputs.days]))

    def apply(self, session: Session, case: Case, inputs: RepricingInputs, result: Result) -> None:
        session.add_all(
            RepricedTrade(case_id=case.id, trade_id=trade.id, price=price)
            for day in inputs.days
            for trade, price in day.moved()
        )


def _sentences(terms: RepricingTerms) -> Iterator[Phrase]:
    if terms.index_amended:
        yield say("The distribution index of {day} was amended after trading began.", day=terms.trade_date)
    if terms.rules_amended:
        yield say("The rules that hold for {day} were amended afterwards.", day=terms.trade_date)
    if terms.close_amended_at is not None:
        yield say(
            "The close of {day} was amended at {time} CET, within the post-trading period.",
            day=terms.trade_date,
            time=clock_face(terms.close_amended_at),
        )
    yield say("That day's trades are repriced, and the differences are booked on {day}.", day=terms.day)


def _trades_table(days: tuple[TradingDay, ...]) -> Table:
    """It is public, so it names neither buyer nor seller."""
    return Table(
        title=say("Repriced trades"),
        columns=(
            *(say("Product"), say("Expiry"), say("Trade"), say("Contracts"), say("Spread")),
            *(say("Agreed level"), say("Old price"), say("New price"), say("Difference")),
        ),
        rows=tuple(
            cells(
                day.terms.product, trade.expiry, trade.reference, trade.contracts, trade.spread, trade.level
            )
            + cells(trade.price, price, difference(trade, price))
            for day in days
            for trade, price in day.moved()
        ),
    )


def _working(inputs: RepricingInputs) -> Working:
    terms, working = inputs.terms, Working()
    for day in inputs.days:
        working.add(
            *(each.step for each in day.market.departures),
            *day.conversions,
            Step(
                title=say("New prices of {product}", product=day.terms.product),
                formula=say("level + accrued distributions − accrued funding + basis"),
                figures=say(
                    "close {close}, accrued distributions {distributions}, accrued funding {funding}",
                    close=day.close or "–",
                    distributions=day.accrued_distributions,
                    funding=day.accrued_funding,
                ),
                rule="1.26.8.3",
            ),
        )
        for fallback in day.fallbacks:
            working.warn(say("The new prices rest on a fallback. {fallback}", fallback=fallback))
        if not (
            terms.rules_amended or day.fits_amendment(terms.index_amended, terms.close_amended_at is not None)
        ):
            working.warn(
                say(
                    "The amendment stated does not explain all differences in {product}. "
                    "Check the trades' prices and the other inputs.",
                    product=day.terms.product,
                )
            )
    working.add(REPRICED, conventions.HALF_AWAY, conventions.ROUNDING_ACCOUNT)
    if terms.day != (usual := next_exchange_day(terms.trade_date)):
        working.override(say("The booking day is {day} in place of {usual}.", day=terms.day, usual=usual))
    return working
