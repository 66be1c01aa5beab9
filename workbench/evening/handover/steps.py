"""The steps by which applied cases have taken a series from one set of terms to the next, as traded."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from sqlmodel import Session, col, select

from workbench.cases.calculating.figures import Figures
from workbench.rules.contracts.families import Method
from workbench.rules.result import Contract, Outcome, Result
from workbench.store.batches import batches
from workbench.store.tables.cases import Application, Case, CaseSeries
from workbench.store.tables.catalogue import SeriesVersion
from workbench.store.tables.evening import HandedSeries


class Terms(NamedTuple):
    product: str
    strike: Decimal | None
    version: int
    size: Decimal

    @classmethod
    def of(cls, source: Contract | SeriesVersion | HandedSeries) -> "Terms":
        return cls(source.product, source.strike, source.version, source.size)


@dataclass(frozen=True)
class Applied:
    case: Case
    application: Application

    @cached_property
    def result(self) -> Result:
        return Figures.model_validate(self.application.figures).result

    @cached_property
    def outcomes(self) -> dict[int, Outcome]:
        return {each.series_id: each for each in self.result.series if each.series_id}

    @property
    def changed_products(self) -> set[str]:
        changed = [
            each
            for each in self.result.series
            if each.method not in (Method.NONE, Method.CASH) or each.before != each.after
        ]
        codes = {terms.product for each in changed for terms in (each.before, each.after)}
        return codes | {each.terms.product for each in self.result.product_changes}


@dataclass(frozen=True)
class Step:
    """What one case did to one series. With no `terms`, it ended the series or merged it into another."""

    by: Applied
    outcome: Outcome
    terms: Terms | None

    @property
    def case_id(self) -> int:
        return self.by.case.id

    @property
    def day(self) -> date:
        return self.by.result.effective_date

    @property
    def survivor(self) -> Outcome | None:
        place = self.outcome.merged_into
        return None if place is None or self.terms else self.by.result.series[place]


@dataclass
class Life:
    """A series' versions and steps, each in the order in which they were written."""

    versions: list[SeriesVersion] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)

    @property
    def opening(self) -> Terms:
        """As listed. A size that was loaded wrong may have been corrected since the first case."""
        first = self.steps[0]
        loaded = (each for each in self.versions if each.case_id is None)
        own = [each for each in loaded if each.valid_from < min(each.valid_to, first.day)]
        return Terms.of(max(own, key=lambda each: each.valid_from) if own else first.outcome.before)

    def is_deleted(self, day: date) -> bool:
        """Whether the exchange had deleted it by that day, so that clearing no longer holds it."""
        begun = [each for each in self.versions if each.valid_from <= day]
        last = max(begun, key=lambda each: (each.valid_from, each.id), default=None)
        return last is not None and bool(last.deleted) and last.valid_to <= day


class Lives:
    """Reads each applied case and each series once."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self._applied: dict[int, Applied] = {}
        self._lives: dict[int, Life] = {}

    def applied(self, case_ids: Collection[int]) -> list[Applied]:
        """In the order applied."""
        if new := set(case_ids) - self._applied.keys():
            query = select(Case, Application).join(Application).where(col(Case.id).in_(new))
            self._applied |= {case.id: Applied(case, made) for case, made in self.session.exec(query)}
        return sorted((self._applied[key] for key in case_ids), key=lambda each: each.application.id)

    def __getitem__(self, series_id: int) -> Life:
        return self._lives[series_id]

    def load(self, series_ids: Iterable[int]) -> None:
        for batch in batches(set(series_ids) - self._lives.keys()):
            self._load({key: Life() for key in batch})

    def _load(self, lives: dict[int, Life]) -> None:
        cases: dict[int, set[int]] = defaultdict(set)
        versions = select(SeriesVersion).where(col(SeriesVersion.series_id).in_(lives))
        for version in self.session.exec(versions.order_by(col(SeriesVersion.id))):
            lives[version.series_id].versions.append(version)
            if version.case_id:
                cases[version.case_id].add(version.series_id)
        # A case that ends a series writes no version: it is found by the day on which the last one stops.
        stops = {each.valid_to for life in lives.values() for each in life.versions}
        ending = (
            select(CaseSeries.series_id, CaseSeries.case_id)
            .join(Case)
            .where(col(CaseSeries.series_id).in_(lives), col(Case.effective_date).in_(stops))
        )
        for series_id, case_id in self.session.exec(ending):
            cases[case_id].add(series_id)
        for applied in self.applied(cases):
            for series_id in cases[applied.case.id] & applied.outcomes.keys():
                life, outcome = lives[series_id], applied.outcomes[series_id]
                made = next((each for each in life.versions if each.case_id == applied.case.id), None)
                if made or outcome.ends:
                    life.steps.append(Step(applied, outcome, Terms.of(made) if made else None))
        self._lives |= lives
