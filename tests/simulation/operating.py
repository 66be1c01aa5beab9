"""An operator who takes in the news and does what the work list says, and never works out a figure."""

import json
import re
from collections import Counter
from functools import partial

from tests.desk import BOARD_1, BOARD_2, OPERATOR
from tests.simulation.days import shifted
from tests.simulation.history import TARGET
from tests.simulation.mends import Mends
from tests.simulation.news import AMENDMENT, CASE, REPRICING
from tests.simulation.tray import trying
from workbench.cases.applying import apply_case
from workbench.cases.approvals import approve_case, release_case, withdraw_case
from workbench.cases.dividends.runs import days_without_a_case, draft_batch
from workbench.cases.drafting import create_case, edit_case, submit_case
from workbench.cases.follow_ups import correct_case, restate_case, reverse_case
from workbench.cases.lookup import ENTERS_LATE
from workbench.cases.reading.viewing import list_cases, view_case
from workbench.errors import Conflict
from workbench.intake.rules_table import propose_amendment
from workbench.reconcile.difference import Remedy
from workbench.reconcile.listing import reconcile
from workbench.reconcile.remedies import draft_remedy
from workbench.store.tables.cases import LIVE, Status

_MOST_STEPS_A_DAY = 60
_NO_POSITIONS = re.compile(r"no positions for (\S+) in ([A-Z]+(?:, [A-Z]+)*)")
_ADD_THE_DIVIDEND = re.compile(r"the calendar has a regular dividend on (\S+), which comes first; add it")
_REASON = "The issuer has corrected its announcement."


def _raised_offer(old, new):
    """The new cash, if that is all that has changed in an offer that ended its products."""
    cash = new["events"][0].get("cash")
    is_alike = old | {"events": [old["events"][0] | {"cash": cash}]} == new
    return cash if is_alike and "valuation" in new and new["underlying"] == TARGET else None


def _has_successors(terms):
    return any("successor" in each for each in terms.get("new_codes", ()))


class WrongBooks(AssertionError):
    pass


class Operator:
    def __init__(self, history, tray, say):
        self.desk, self.store, self.tray, self.say = tray.desk, tray.desk.store, tray, say
        self.features, self.chance = history.features, history.chance("operator")
        self._trying = partial(trying, say)
        self.today = None
        self.counts = Counter()
        self.mends = Mends()
        self.drafts = {}  # repricings and amendments by kind and topic, until they are drafted
        self.drafted = set()
        self.announced = {}  # the last case file of each topic
        self.on_its_way = {}  # by topic, a live case and the case file that it follows
        self.standing = {}  # the same for an applied case
        self.booked = []  # the batches and recoveries that came from the work list
        self.overtaken = set()  # determinations that a later one has made pointless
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
            elif each.kind not in (REPRICING, AMENDMENT):
                self.tray.waiting[each.kind, each.topic] = each.content
            elif (each.kind, each.topic) not in self.drafted:
                self.drafts[each.kind, each.topic] = each.content
        self.tray.import_all()
        self._draft_others()
        if news and self.booked and self.chance.random() < 0.04:
            self._reverse_by_mistake(self.booked.pop(self.chance.randrange(len(self.booked))))
        for _ in range(_MOST_STEPS_A_DAY):
            self._record()
            if not (self._move_a_case() or self._draft_a_remedy()):
                self.tray.hand_over(today, shifted(today, 1))
                return
        raise WrongBooks(f"The work of {today} does not end.")

    def left_to_do(self):
        differences = reconcile(self.store, OPERATOR).open
        return [
            *(f"the import of {kind} for {topic}" for kind, topic in self.tray.waiting),
            *(f"the {kind} of {topic}" for kind, topic in self.drafts),
            *(f"the hand-over of {day}" for day in self.tray.days_to_hand_over),
            *(f"the announcement {self.announced[topic]}" for topic in self._unrecorded()),
            *(
                f"case {case.id}: {view_case(self.store, OPERATOR, case.id).blockers}"
                for case in self._live()
            ),
            *(f"the dividends of {day}" for day in days_without_a_case(self.store, OPERATOR)),
            *(f"{each.difference.subject}: {each.difference.what}" for each in differences),
        ]

    def _draft_others(self):
        for (kind, topic), content in list(self.drafts.items()):
            with self._trying(f"the {kind} of {topic}"):
                if (self._reprice if kind == REPRICING else self._amend)(content):
                    self.drafted.add((kind, topic))
                    del self.drafts[kind, topic]

    def _reprice(self, repricing):
        terms = {"underlying": repricing.series.share, "trade_date": repricing.day}
        terms |= {"close_amended_at": "18:45"} if repricing.amended == "close" else {"index_amended": True}
        terms |= {"effective_date": shifted(self.today, 1)}
        return self.tray.take_trades(repricing) and create_case(self.store, OPERATOR, terms, "repricing")

    def _amend(self, amendment):
        table = "\n".join(["rule,value", *(f"{name},{value}" for name, value in amendment.values.items())])
        return propose_amendment(self.store, OPERATOR, table.encode(), amendment.day, "A circular")

    def _reverse_by_mistake(self, case_id):
        with self._trying(f"reverse case {case_id}"):
            reverse_case(self.store, OPERATOR, case_id, "It seemed wrong.")
            self.counts["a true batch or recovery that is reversed"] += 1

    def _read(self, news):
        """Taking a repeated announcement for a new one is a slip that the workbench has to catch."""
        self.say(f"announcement {news.topic}: {json.dumps(news.content, default=str)}")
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
            with self._trying(f"record announcement {topic}"):
                terms, stands = self.announced[topic], self.standing.get(topic)
                if terms and stands and self._is_undone_first(stands[1], terms):
                    terms = None
                if case := self._case_for(topic, terms):
                    self.on_its_way[topic] = case.id, terms
                self.refused.remove(topic)
        for day in days_without_a_case(self.store, OPERATOR):
            with self._trying(f"the batch of {day}"):
                draft_batch(self.store, OPERATOR, day)

    def _is_undone_first(self, old, new):
        """A case on the wrong share must be. Any other can be, and is then entered anew."""
        if old["underlying"] != new["underlying"]:
            return True
        can_be = "reversals" in self.features and not (_has_successors(old) or _raised_offer(old, new))
        return can_be and self.chance.random() < 0.3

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
        return self.mends.noting(list_cases(self.store, OPERATOR, statuses=LIVE, sort="effective_date").items)

    def _topic_of(self, case):
        return next((topic for topic, (its, _) in self.on_its_way.items() if its == case.id), None)

    def _withdraw(self, case):
        withdraw_case(self.store, OPERATOR, case.id, "It is out of date.")
        self.on_its_way.pop(self._topic_of(case), None)
        self.say(f"withdrew case {case.id}")

    def _move_a_case(self):
        for case in self._live():
            is_early = case.status == Status.APPROVED and case.effective_date > shifted(self.today, 1)
            if not ((is_early and case.procedure != AMENDMENT) or case.id in self.put_off | self.waiting):
                with self._trying(f"case {case.id} ({case.title})"):
                    if self._move(case):
                        self.waiting, self.refused = set(), set()
                        return True
                self.waiting.add(case.id)
        return False

    def _move(self, case):
        is_due = case.effective_date <= shifted(self.today, 1)
        for share in self.mends.shares_mended_by(case) if is_due else ():
            self.tray.ask_for_files(self.today, shifted(case.effective_date, -1), share)
        state = view_case(self.store, OPERATOR, case.id)
        if self._follow_advice(case, " ".join(state.blockers)):
            return True
        seen = state.require_figures().hash
        if case.status == Status.DRAFT and state.blockers and case.id % 3:
            # Only some are approved ahead of their data, since each import then works them out twice.
            self.say(f"case {case.id} ({case.title}) stays a draft: {state.blockers}")
            return False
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
        self.tray.note_applied(case.effective_date)
        self.mends.note_applied(case)
        self.counts[f"applied: {case.procedure.replace('_', ' ')}"] += 1
        if case.terms.get("enters"):
            self.counts["a case that comes after later ones were applied"] += 1
        if (topic := self._topic_of(case)) is not None:
            case_id, terms = self.on_its_way.pop(topic)
            self.standing[topic] = self.standing.get(topic, (case_id,))[0], terms
            if terms is None:
                del self.standing[topic]
        elif case.parent_id is None and case.procedure not in (REPRICING, AMENDMENT):
            self.booked.append(case.id)

    def _follow_advice(self, case, blockers):
        if ENTERS_LATE in blockers:
            topic = self._topic_of(case)
            entering = restate_case(self.store, OPERATOR, case.id, "It came late.")
            self.on_its_way[topic] = entering.id, self.on_its_way[topic][1]
        elif self._supply(case, blockers):
            pass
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

    def _supply(self, case, blockers):
        """What the case asks for and no news will bring."""
        if asked := _ADD_THE_DIVIDEND.search(blockers):
            return self._record_the_dividend(case, asked[1])
        return any(self.tray.state_that_none_is_held(*each) for each in _NO_POSITIONS.findall(blockers))

    def _record_the_dividend(self, case, day):
        """From the calendar, as a case of its own. No batch takes one that no future passes on."""
        for line in self.desk.export("dividends"):
            if (line["underlying"], line["ex_date"], line["distribution"]) == (
                case.underlying,
                day,
                "regular",
            ):
                event = {"kind": "regular_dividend", "amount": line["amount"], "currency": line["currency"]}
                with self._trying(f"the dividend of {day}"):
                    terms = {"underlying": case.underlying, "effective_date": day, "events": [event]}
                    return create_case(self.store, OPERATOR, terms)
        return None

    def _draft_a_remedy(self):
        for each in reconcile(self.store, OPERATOR).open:
            difference = each.difference
            self.say(f"listed: {difference.subject} ({difference.remedy}): {difference.what}")
            if difference.remedy is Remedy.DATA or each.live_case:
                continue
            tried = self.remedies.get(difference.id)
            if tried and self.desk.state(tried).case.status == Status.APPLIED:
                raise WrongBooks(f"Case {tried} has not mended {difference.subject}: {difference.what}")
            with self._trying(f"the remedy for {difference.subject}"):
                live = {case.id for case in self._live()}
                self.remedies[difference.id] = draft_remedy(self.store, OPERATOR, difference.id).id
                if self.remedies[difference.id] not in live:
                    return True
        return False
