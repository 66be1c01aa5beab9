"""Where a case stands: its figures, who has seen them, and what may happen next."""

from dataclasses import dataclass, field, replace
from enum import StrEnum

from sqlmodel import Session, col, select
from sqlmodel.sql.expression import SelectOfScalar

from workbench.access.actor import Actor, Role
from workbench.cases.calculating.calculation import Job, job_for
from workbench.cases.calculating.figures import Figures
from workbench.cases.doubts import Doubt, doubts_about_case
from workbench.cases.doubts.data import doubts_about_facts
from workbench.cases.doubts.irreparable import beyond_arithmetic
from workbench.cases.gate import comes_first
from workbench.cases.grounds.facts_used import facts_used
from workbench.cases.lookup import application_of
from workbench.cases.restatement.filled_in import refuse_unless_reversible
from workbench.cases.signatures.sign_offs import STEPS, DataChange, Warnings, trail_of
from workbench.cases.signatures.signers import as_doubt, disabled_signers, other_settlers
from workbench.cases.signatures.since_approval import SinceApproval, compare
from workbench.errors import Conflict, InvalidInput, MissingData, NotPermitted, Refusal, StoreUnavailable
from workbench.rules.adjusting.valuation import Progress
from workbench.rules.basics.phrases import say
from workbench.rules.calculate import quietly
from workbench.settings import Settings
from workbench.sources.settlers import settlers_at, settlers_of
from workbench.store import audit
from workbench.store.hashing import digest
from workbench.store.prepared import prepared
from workbench.store.remembering import unchanging
from workbench.store.tables.access import AuditEntry
from workbench.store.tables.cases import LIVE, Approval, Case, Status

APPROVAL = "approval"
RELEASE = "release"


class Action(StrEnum):
    EDIT = "edit"
    SUBMIT = "submit"
    APPROVE = "approve"
    REJECT = "reject"
    RELEASE = "release"
    APPLY = "apply"
    WITHDRAW = "withdraw"
    REVERSE = "reverse"
    RESTATE = "restate"


# Who may take each action, and in which statuses.
_RULES: dict[Action, tuple[tuple[Role, ...], tuple[Status, ...]]] = {
    Action.EDIT: ((Role.OPERATOR,), LIVE),
    Action.SUBMIT: ((Role.OPERATOR,), (Status.DRAFT,)),
    Action.APPROVE: ((Role.BOARD,), (Status.SUBMITTED,)),
    Action.REJECT: ((Role.BOARD,), (Status.SUBMITTED, Status.APPROVED)),
    Action.RELEASE: ((Role.OPERATOR, Role.BOARD), (Status.APPROVED,)),
    Action.APPLY: ((Role.OPERATOR,), (Status.APPROVED,)),
    Action.WITHDRAW: ((Role.OPERATOR, Role.BOARD), LIVE),
    Action.REVERSE: ((Role.OPERATOR,), (Status.APPLIED,)),
    # A case that is not applied is entered late, after cases that it should have come before.
    Action.RESTATE: ((Role.OPERATOR,), (*LIVE, Status.APPLIED, Status.REVERSED)),
}


def require_role(actor: Actor, action: Action) -> None:
    actor.require(f"{action} a case", *_RULES[action][0])


def require_turn(case: Case, actor: Actor, action: Action) -> None:
    """The checks that need no figures."""
    require_role(actor, action)
    statuses = _RULES[action][1]
    if case.status not in statuses:
        raise Conflict(
            f"Case {case.id} is {case.status}; to {action} it, it must be {' or '.join(statuses)}."
        )
    if action in (Action.APPROVE, Action.RELEASE) and actor.name in case.authors:
        raise NotPermitted(
            f"{actor.name} created, edited or submitted case {case.id}, and so cannot {action} it."
        )
    if action is Action.REVERSE:
        refuse_unless_reversible(case)


@dataclass
class CaseState:
    """With no figures, `obstacles` says why, unless a long valuation has simply not been run yet."""

    case: Case
    approvals_needed: int
    sign_offs: list[Approval]  # the approvals and releases of this round
    job: Job | None = None  # None once the case is applied
    calculated: Figures | None = None  # as they are saved, signed and applied
    figures: Figures | None = None  # as they are shown: see `_as_shown`
    doubts: list[Doubt] = field(default_factory=list)
    unseen: dict[int, set[str]] = field(
        default_factory=dict
    )  # by sign-off, the warnings that it was not shown
    changes: SinceApproval | None = None  # if the board has not seen all of this
    settlers: dict[str, str] = field(default_factory=dict)  # of the members booked to, where it is another
    obstacles: list[str] = field(default_factory=list)
    comes_first: list[str] = field(default_factory=list)  # earlier cases, and news that needs a decision
    head: int = 0  # the last audit entry; every change has one
    is_new: bool = False  # the figures were calculated just now and are not saved yet

    @property
    def all_warnings(self) -> Warnings:
        return Warnings.of(self.calculated.result.warnings if self.calculated else (), self.doubts)

    @property
    def warnings(self) -> list[str]:
        return list(self.all_warnings.by_key.values())

    @property
    def new_warnings(self) -> set[str]:
        """The keys of those that some approver has not seen."""
        return {key for each in self.approvals for key in self.unseen.get(each.id, ())}

    @property
    def since_approval(self) -> dict[str, object] | None:
        return self.changes.as_json() if self.changes else None

    @property
    def approvals(self) -> list[Approval]:
        return [each for each in self.sign_offs if each.kind == APPROVAL]

    @property
    def approvers(self) -> list[str]:
        return [each.user_name for each in self.approvals]

    @property
    def awaits_valuation(self) -> bool:
        return self.figures is None and not self.obstacles

    @property
    def methods_changed(self) -> bool:
        figures = self.figures if self.job and self.job.procedure.approves_methods else None
        return figures is not None and any(each.methods != figures.result.methods for each in self.approvals)

    @property
    def data_blockers(self) -> list[str]:
        result = self.figures.result if self.figures else None
        return [*self.obstacles, *(result.missing if result else ()), *(result.faults if result else ())]

    @property
    def blockers(self) -> list[str]:
        """All that stands between a live case and being applied, other than people's turns."""
        return [*self.data_blockers, *self.comes_first] if self.case.status in LIVE else []

    @property
    def needs_release(self) -> bool:
        """Someone other than its authors must have seen exactly these figures, and each warning."""
        if self.case.status != Status.APPROVED or self.calculated is None:
            return False
        current, unseen = self.calculated.hash, self.new_warnings
        # A release no longer counts once its author has changed the case, even back to what they released.
        barred = {each.user for each in self.changes.by} if self.changes else set()
        releases = [
            each
            for each in self.sign_offs
            if each.kind == RELEASE and each.figures_hash == current and each.user_name not in barred
        ]
        for each in releases:
            unseen &= self.unseen.get(each.id, set())
        return bool(unseen) or (not releases and any(each.figures_hash != current for each in self.approvals))

    def require_figures(self, seen: str | None = None) -> Figures:
        if self.figures is None:
            raise MissingData(f"Case {self.case.id} cannot be calculated:", *self.obstacles)
        if seen is not None and not self.figures.matches(seen):
            raise Conflict(
                f"The figures or warnings of case {self.case.id} are not the ones that you saw. "
                "Look at them again."
            )
        return self.figures

    def check(self, actor: Actor, action: Action) -> None:
        """Raises the refusal that this action would meet."""
        require_turn(self.case, actor, action)
        if action in (Action.SUBMIT, Action.APPROVE, Action.RELEASE, Action.APPLY):
            self.require_figures()
        if action is Action.APPROVE and actor.name in self.approvers:
            raise Conflict(f"{actor.name} has approved case {self.case.id}; it needs another board member.")
        if action in (Action.RELEASE, Action.APPLY):
            self._check_ready(action)
        if action is Action.RELEASE and self.changes:
            self.changes.check(actor, self.case.id)

    def _check_ready(self, action: Action) -> None:
        if self.methods_changed:
            raise Conflict(f"A method of case {self.case.id} has changed since the board approved it.")
        if blockers := self.blockers if action is Action.APPLY else self.data_blockers:
            raise MissingData(f"Case {self.case.id} is not ready to {action}:", *blockers)
        if action is Action.APPLY and self.needs_release:
            current = self.calculated and self.calculated.hash
            what = "warnings" if all(each.figures_hash == current for each in self.approvals) else "figures"
            raise Conflict(
                f"The board did not see these {what} of case {self.case.id}. "
                f"{self.releasers} must release them first."
            )

    @property
    def releasers(self) -> str:
        changes = self.changes
        who = "A board member" if changes and changes.board_only else "Another operator or a board member"
        barred = sorted({each.user for each in changes.by} - set(self.case.authors)) if changes else []
        return f"{who} (not {' or '.join(barred)}, who changed it)" if barred else who

    def allows(self, actor: Actor, action: Action) -> bool:
        try:
            self.check(actor, action)
        except Refusal:
            return False
        return True


@prepared
def _sign_offs(case_id: int, its_round: int) -> SelectOfScalar[Approval]:
    query = select(Approval).where(Approval.case_id == case_id, Approval.round == its_round)
    return query.order_by(col(Approval.id))


def sign_offs_of(session: Session, case: Case) -> list[Approval]:
    return list(_sign_offs(session, case.id, case.round))


@prepared
def _news(head: int) -> SelectOfScalar[int]:
    query = select(AuditEntry.id).where(AuditEntry.id > head)
    return query.where(col(AuditEntry.action).not_in([*STEPS, "notice.issue"])).limit(1)


def state_of(
    session: Session,
    settings: Settings,
    case: Case,
    progress: Progress = quietly,
    wait: bool = True,
    viewed: CaseState | None = None,
) -> CaseState:
    """An applied case has the figures that it was applied with. Without `wait`, nothing slow is run.

    The figures of `viewed`, a state of a moment ago, are taken over if only steps were signed since.
    """
    state = CaseState(case, settings.approvals, sign_offs_of(session, case), head=audit.head_id(session))
    if viewed and viewed.job and viewed.case.id == case.id and not _news(session, viewed.head).first():
        state.job, state.calculated = replace(viewed.job, case=case), viewed.calculated
    with unchanging(session):
        return _completed(session, settings, state, progress, wait)


def _completed(
    session: Session, settings: Settings, state: CaseState, progress: Progress, wait: bool
) -> CaseState:
    case = state.case
    if case.status in (*LIVE, Status.APPLIED):
        state.doubts = doubts_about_case(session, case)
    if case.status in (Status.APPLIED, Status.REVERSED) and (application := application_of(session, case.id)):
        state.calculated = Figures.model_validate(application.figures)
        state.settlers = settlers_of(session, case.id).others(each.member for each in state.calculated.totals)
        state.figures = _as_shown(state, state.calculated)
        return state
    try:
        job = state.job = state.job or job_for(session, case)
        if case.status in LIVE:
            state.doubts += doubts_about_facts(session, facts_used(session, job.inputs))
        state.calculated = state.calculated or job.saved(session)
        if state.calculated is None and (wait or not job.procedure.is_slow(job.inputs)):
            state.calculated, state.is_new = job.run(session, progress), True
    except StoreUnavailable:
        raise
    except Refusal as refusal:
        state.obstacles = reasons_of(refusal)
    if state.calculated is None:
        return state
    if case.status in LIVE and state.job:
        entries = state.job.entries(state.calculated.result)
        state.doubts += beyond_arithmetic(session, case.id, entries)
        state.comes_first = comes_first(session, case, state.calculated.result, entries)
        state.settlers = settlers_at(session, case).others(each.member for each in state.calculated.totals)
        if state.sign_offs:
            _compare_with_sign_offs(session, settings, state, state.calculated)
    state.figures = _as_shown(state, state.calculated)
    return state


def _as_shown(state: CaseState, figures: Figures) -> Figures:
    """With the doubts among the warnings, and a hash that binds whoever signs to the warnings too.

    The hash is that of the figures alone while there is no doubt, no warning that an approver has not
    seen, and each member settles for itself. Signing does not change it.
    """
    if state.doubts:
        warnings = (*figures.result.warnings, *(say("{value}", value=each.text) for each in state.doubts))
        figures = figures.model_copy(
            update={"result": figures.result.model_copy(update={"warnings": warnings})}
        )
    if state.case.status in LIVE and (state.doubts or state.new_warnings):
        figures = figures.model_copy(
            update={"hash": digest([figures.hash, sorted(state.all_warnings.by_key)])}
        )
    if state.case.status in LIVE and state.settlers:
        figures = figures.model_copy(update={"hash": digest([figures.hash, state.settlers])})
    return figures


def _compare_with_sign_offs(session: Session, settings: Settings, state: CaseState, now: Figures) -> None:
    trail = trail_of(session, state.case)
    settlers = other_settlers(session, state.case, now, trail.approved_at)
    state.doubts += [*disabled_signers(session, state.case), *(as_doubt(state.case, e) for e in settlers)]
    by = [*trail.changes, *dict.fromkeys(DataChange.of(o) for each in settlers for o in each.origins)]
    warnings = state.all_warnings
    state.unseen = {each.id: trail.unseen_by(each, warnings) for each in state.sign_offs}
    outdated = {each.figures_hash: each for each in state.approvals if each.figures_hash != now.hash}
    new = state.new_warnings
    if outdated or new:
        approved = [trail.figures_of(session, each) for each in outdated.values()]
        texts = [text for key, text in warnings.by_key.items() if key in new]
        state.changes = compare(session, approved, now, texts, by, settings.board_release_above)


def reasons_of(refusal: Refusal) -> list[str]:
    return (
        [str(fault) for fault in refusal.faults]
        if isinstance(refusal, InvalidInput)
        else str(refusal).splitlines()
    )
