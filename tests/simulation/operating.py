"""An operator who takes in the news and does what the work list says, and never works out a figure."""

from collections import Counter
from contextlib import contextmanager
from datetime import date

from tests.desk import BOARD_1, BOARD_2, OPERATOR
from tests.simulation.feed import CASE
from tests.simulation.history import BASKET_MARK, TARGET, Series, shifted
from workbench.cases.applying import apply_case
from workbench.cases.approvals import approve_case, release_case, withdraw_case
from workbench.cases.dividends.runs import days_without_a_case, draft_batch
from workbench.cases.drafting import create_case, edit_case, submit_case
from workbench.cases.follow_ups import correct_case, restate_case, reverse_case
from workbench.cases.order import ENTERS_LATE
from workbench.cases.viewing import list_cases, view_case
from workbench.errors import Conflict, Refusal
from workbench.reconcile.difference import Remedy
from workbench.reconcile.listing import reconcile
from workbench.reconcile.remedies import draft_remedy
from workbench.store.tables.cases import LIVE, Status

# In the order in which a day's files are imported.
HEADERS = {
    "series": "product,expiry,type,strike,version,lepo,valid_from,size",
    "fx": "date,currency,rate",
    "closes": "date,underlying,close",
    "prices": "date,product,expiry,type,strike,version,price",
    "positions": "date,member,account,product,expiry,type,strike,version,long,short",
    "dividends": "ex_date,underlying,amount,currency,distribution,withdrawn",
    "payments": "date,underlying,ex_date,distribution,index_correction,paid",
}
_MOST_STEPS_A_DAY = 60
_ROWS_SHOWN = 4
_REASON = "The issuer has corrected its announcement."


def name_of(row):
    """As the history calls the series of an export or of the ledger."""
    return (
        row["product"].removesuffix(BASKET_MARK),
        date.fromisoformat(str(row["expiry"])),
        row["type"] or None,
    )


def _raised_offer(old, new):
    """The new cash, if that is all that has changed in an offer that ended its products."""
    cash = new["events"][0].get("cash")
    is_alike = old | {"events": [old["events"][0] | {"cash": cash}]} == new
    return cash if is_alike and "valuation" in new and new["underlying"] == TARGET else None


class WrongBooks(AssertionError):
    pass


class Operator:
    def __init__(self, desk, chance, say):
        self.desk, self.store, self.chance, self.say = desk, desk.store, chance, say
        self.today = None
        self.counts = Counter()
        self.tray = {}  # tables that are not imported yet, by kind and topic
        self.announced = {}  # the last case file of each topic
        self.on_its_way = {}  # by topic, a live case and the case file that it follows
        self.standing = {}  # the same for an applied case
        self.booked = []  # the batches and recoveries that came from the work list
        self.overtaken = set()  # determinations that a later one has made pointless
        self.days = set()  # the last before a case took effect
        self.put_off = set()  # cases that are approved and are left for another day
        self.waiting = set()  # those that cannot move before another has
        self.refused = set()  # topics that cannot be recorded until then
        self.remedies = {}  # the day's, by the id of their difference

    def work(self, today, news):
        self.today, self.put_off, self.waiting, self.refused = today, set(), set(), set()
        self.remedies = {}
        for each in news:
            if each.kind == CASE:
                self._read(each)
            else:
                self.tray[each.kind, each.topic] = each.content
        self._import()
        if news and self.booked and self.chance.random() < 0.04:
            self._reverse_by_mistake(self.booked.pop(self.chance.randrange(len(self.booked))))
        for _ in range(_MOST_STEPS_A_DAY):
            self._record()
            if not (self._move_a_case() or self._draft_a_remedy()):
                return
        raise WrongBooks(f"The work of {today} does not end.")

    def left_to_do(self):
        differences = reconcile(self.store, OPERATOR).open
        return [
            *(f"the import of {kind} for {topic}" for kind, topic in self.tray),
            *(f"the announcement {self.announced[topic]}" for topic in self._unrecorded()),
            *(
                f"case {case.id}: {view_case(self.store, OPERATOR, case.id).blockers}"
                for case in self._live()
            ),
            *(f"the dividends of {day}" for day in days_without_a_case(self.store, OPERATOR)),
            *(f"{each.difference.subject}: {each.difference.what}" for each in differences),
        ]

    @contextmanager
    def _trying(self, what):
        """What is refused is tried again later. It fails the history only if it is left at the end."""
        try:
            yield
        except Refusal as refusal:
            self.say(f"refused: {what}: {refusal}")

    def _import(self):
        for kind, header in HEADERS.items():
            keys = [key for key in self.tray if key[0] == kind]
            # A report is refused until the calendar has its dividend, and must not hold up the others.
            for file in [[key] for key in keys] if kind == "payments" else filter(None, [keys]):
                with self._trying(f"import {kind}"):
                    rows = [line for key in file for line in self._lines(self.tray[key])]
                    self.desk.load(kind, "\n".join(rows), header)
                    shown = rows if len(rows) <= _ROWS_SHOWN else [str(topic) for _, topic in file]
                    self.say(f"imported {kind}: {' | '.join(shown)}")
                    for key in file:
                        del self.tray[key]

    def _lines(self, rows):
        """The clearing system knows a series by the name that the workbench last gave it."""
        wanted = {cell.name for row in rows for cell in row if isinstance(cell, Series)}
        names = {}
        for day in sorted({rows[0][0], *(d for d in self.days if d < rows[0][0])})[::-1] if wanted else ():
            for each in self.desk.export("series", day):
                names.setdefault(
                    name_of(each), [each[c] for c in ("product", "expiry", "type", "strike", "version")]
                )
            if all(name in names if name[2] else name[0] in {key[0] for key in names} for name in wanted):
                break

        def text(cell):
            if not isinstance(cell, Series):
                return "" if cell is None else str(cell)
            code = next((name[0] for key, name in names.items() if key[0] == cell.product), cell.product)
            return ",".join([code, *(names[cell.name][1:] if cell.type else [str(cell.expiry), "", "", ""])])

        return [",".join(map(text, row)) for row in rows]

    def _reverse_by_mistake(self, case_id):
        with self._trying(f"reverse case {case_id}"):
            reverse_case(self.store, OPERATOR, case_id, "It seemed wrong.")
            self.counts["a true batch or recovery that is reversed"] += 1

    def _read(self, news):
        """Taking a repeated announcement for a new one is a slip that the workbench has to catch."""
        self.say(f"announced: {news.content}")
        recorded = self.on_its_way.get(news.topic) or self.standing.get(news.topic)
        is_restating = news.topic in self.on_its_way and news.topic in self.standing
        if news.content and recorded and recorded[1] == news.content and not is_restating:
            with self._trying("the same case again"):
                create_case(self.store, OPERATOR, news.content)
        self.announced[news.topic] = news.content

    def _unrecorded(self):
        undoing = {topic for topic, (_, terms) in self.on_its_way.items() if terms is None}
        recorded = self.standing | self.on_its_way
        return [
            topic
            for topic, terms in self.announced.items()
            if recorded.get(topic, (0, None))[1] != terms and topic not in self.overtaken | undoing
        ]

    def _record(self):
        for topic in [each for each in self._unrecorded() if each not in self.refused]:
            self.refused.add(topic)
            with self._trying(f"record {self.announced[topic]}"):
                terms, stands = self.announced[topic], self.standing.get(topic)
                if terms and stands and stands[1]["underlying"] != terms["underlying"]:
                    terms = None  # a case on the wrong share is undone first
                if case := self._case_for(topic, terms):
                    self.on_its_way[topic] = case.id, terms
                self.refused.remove(topic)
        for day in days_without_a_case(self.store, OPERATOR):
            with self._trying(f"the batch of {day}"):
                draft_batch(self.store, OPERATOR, day)

    def _case_for(self, topic, terms):
        if topic in self.on_its_way:
            live = next(case for case in self._live() if case.id == self.on_its_way[topic][0])
            if terms and live.procedure == "event":
                return edit_case(self.store, OPERATOR, live.id, terms)
            self._withdraw(live)
        if topic not in self.standing:
            return terms and create_case(self.store, OPERATOR, terms)
        case_id, stands = self.standing[topic]
        if terms and (cash := _raised_offer(stands, terms)):
            with self._trying(f"correct case {case_id}"):
                return correct_case(self.store, OPERATOR, case_id, cash, _REASON)
        if terms:
            day = max(shifted(self.today, 1), terms.get("effective_date", self.today))
            return restate_case(self.store, OPERATOR, case_id, _REASON, terms, day)
        if self.chance.random() < 0.5:
            with self._trying(f"reverse case {case_id}"):
                return reverse_case(self.store, OPERATOR, case_id, _REASON)
        return restate_case(self.store, OPERATOR, case_id, _REASON, cancel=True)

    def _live(self):
        return list_cases(self.store, OPERATOR, statuses=LIVE, sort="effective_date").items

    def _topic_of(self, case):
        return next((topic for topic, (its, _) in self.on_its_way.items() if its == case.id), None)

    def _withdraw(self, case):
        withdraw_case(self.store, OPERATOR, case.id, "It is out of date.")
        self.on_its_way.pop(self._topic_of(case), None)
        self.say(f"withdrew case {case.id}")

    def _move_a_case(self):
        for case in self._live():
            is_early = case.status == Status.APPROVED and case.effective_date > shifted(self.today, 1)
            if not (is_early or case.id in self.put_off | self.waiting):
                with self._trying(f"case {case.id} ({case.title})"):
                    if self._move(case):
                        self.waiting, self.refused = set(), set()
                        return True
                self.waiting.add(case.id)
        return False

    def _move(self, case):
        state = view_case(self.store, OPERATOR, case.id)
        if self._follow_advice(case, " ".join(state.blockers)):
            return True
        seen = state.require_figures().hash
        if case.status == Status.DRAFT:
            submit_case(self.store, OPERATOR, case.id, viewed=state)
        if case.status != Status.APPROVED:
            for member in (BOARD_1, BOARD_2)[: state.approvals_needed]:
                state = approve_case(self.store, member, case.id, seen, state)
            if self.chance.random() < 0.06:
                self.counts["a case left approved until more news has come"] += 1
                self.put_off.add(case.id)
                return False
        if state.blockers:
            self.say(f"case {case.id} ({case.title}) waits: {state.blockers}")
            return False
        if state.needs_release:
            release_case(self.store, BOARD_1, case.id, seen, state)
        moved = apply_case(self.store, OPERATOR, case.id).figures.money_moved
        self.say(f"applied case {case.id} ({case.title}) for {case.effective_date}: {moved}")
        self._note_applied(case)
        return True

    def _note_applied(self, case):
        self.days.add(shifted(case.effective_date, -1))
        if case.terms.get("enters"):
            self.counts["a case that comes after later ones were applied"] += 1
        if (topic := self._topic_of(case)) is not None:
            case_id, terms = self.on_its_way.pop(topic)
            self.standing[topic] = self.standing.get(topic, (case_id,))[0], terms
            if terms is None:
                del self.standing[topic]
        elif case.parent_id is None:
            self.booked.append(case.id)

    def _follow_advice(self, case, blockers):
        if ENTERS_LATE in blockers:
            topic, entering = (
                self._topic_of(case),
                restate_case(self.store, OPERATOR, case.id, "It came late."),
            )
            self.on_its_way[topic] = entering.id, self.on_its_way[topic][1]
        elif "rests on the later determination" in blockers and self._topic_of(case):
            self.overtaken.add(self._topic_of(case))
            self._withdraw(case)
        elif "draft the batch again" in blockers:
            try:
                draft_batch(self.store, OPERATOR, case.effective_date)
            except Conflict:
                self._withdraw(case)
        elif (
            "withdraw or edit this case" in blockers
            or "no product is listed" in blockers
            or (blockers and case.parent_id and case.effective_date <= self.today)
        ):
            self._withdraw(case)  # it is drafted anew if it is still needed
        else:
            return False
        return True

    def _draft_a_remedy(self):
        for each in reconcile(self.store, OPERATOR).open:
            difference = each.difference
            self.say(f"listed: {difference.subject} ({difference.remedy}): {difference.what}")
            if difference.remedy is Remedy.DATA or each.live_case:
                continue
            if (tried := self.remedies.get(difference.id)) and self.desk.state(
                tried
            ).case.status == Status.APPLIED:
                raise WrongBooks(f"Case {tried} has not mended {difference.subject}: {difference.what}")
            with self._trying(f"the remedy for {difference.subject}"):
                live = {case.id for case in self._live()}
                self.remedies[difference.id] = draft_remedy(self.store, OPERATOR, difference.id).id
                if self.remedies[difference.id] not in live:
                    return True
        return False
