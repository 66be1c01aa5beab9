"""A simple model of the life of cases on one stock tracking future. It knows nothing of the workbench."""

from dataclasses import dataclass, field
from math import prod

LIVE = ("draft", "submitted", "approved")
TURNS = {
    "edit": ({"operator"}, LIVE),
    "submit": ({"operator"}, ("draft",)),
    "approve": ({"board"}, ("submitted",)),
    "reject": ({"board"}, ("submitted", "approved")),
    "release": ({"operator", "board"}, ("approved",)),
    "apply": ({"operator"}, ("approved",)),
    "withdraw": ({"operator", "board"}, LIVE),
    "reverse": ({"operator"}, ("applied",)),
}


@dataclass(eq=False)
class Life:
    kind: str  # dividend, split or reversal
    number: int  # the dividend in cents, or what one share becomes
    week: int  # each case has a week of its own, which its reversal shares
    authors: set
    original: "Life | None" = None
    status: str = "draft"
    approvals: dict = field(default_factory=dict)  # the figures that each board member saw
    releases: set = field(default_factory=set)  # each a user and the figures
    barred: set = field(default_factory=set)  # those whose acts have changed it since it was signed
    notices: int = 0
    booked: int = 0  # cents to the long member
    paid: int = 0  # of a dividend, with what reversals have added or taken


class Model:
    def __init__(self):
        self.cases = []
        self.books = {}  # the open contracts on the cum day of a week, once its data is loaded
        self.split_weeks = set()  # even if the split was reversed

    def size(self, week):
        splits = (case for case in self.cases if case.kind == "split" and case.status == "applied")
        return 100 * prod(case.number for case in splits if case.week < week)

    def figures(self, case):
        """None while they are provisional."""
        if case.original:
            traded = [week for week in self.books if week > case.week and case.original.kind == "split"]
            return max(traded, default=None), *self._due_without(case.original).items()
        if case.week not in self.books:
            return None
        return case.number, self.size(case.week), case.kind == "dividend" and self.books[case.week]

    def _due_without(self, case):
        """What each dividend comes to once this case is reversed."""
        if case.kind == "dividend":
            return {case: 0}
        later = (
            c for c in self.cases if (c.kind, c.status) == ("dividend", "applied") and c.week > case.week
        )
        return {c: c.number * self.size(c.week) * self.books[c.week] // case.number for c in later}

    def _reversible(self, case):
        """On its own day, as here, a split cannot be reversed once a later one has taken effect."""
        return case.kind != "split" or not any(week > case.week for week in self.split_weeks)

    def _in_order(self, case):
        """Splits go in date order, and cash waits only for the splits before it."""
        splits = (case.original or case).kind == "split"
        if case.original and not splits:
            return True
        earlier = any(c.kind == "split" and c.week < case.week and c.status in LIVE for c in self.cases)
        overtaken = splits and any(week > case.week for week in self.split_weeks)
        return not (earlier or overtaken)

    def allows(self, action, case, user):
        roles, statuses = TURNS[action]
        if not roles & user.roles or case.status not in statuses:
            return False
        if action in ("edit", "reject", "withdraw"):
            return True
        if action == "reverse":
            drafted = any(other.original is case and other.status in LIVE for other in self.cases)
            return not case.original and not drafted and self._reversible(case)
        if case.original and not self._reversible(case.original):
            return False
        figures, is_author = self.figures(case), user.name in case.authors
        approved = set(case.approvals.values()) == {figures}
        seen = approved or any(its == figures and name not in case.barred for name, its in case.releases)
        return {
            "submit": True,
            "approve": not is_author and user.name not in case.approvals,
            "release": not is_author and figures is not None and (approved or user.name not in case.barred),
            "apply": figures is not None and seen and self._in_order(case),
        }[action]

    def do(self, action, case, user, number):
        if action in ("edit", "submit"):
            case.authors.add(user.name)
        if action in ("edit", "reject"):
            case.status, case.approvals, case.releases, case.barred = "draft", {}, set(), set()
        match action:
            case "edit":
                case.number = number
            case "submit":
                case.status = "submitted"
            case "approve":
                case.approvals[user.name] = self.figures(case)
                if len(case.approvals) == 2:
                    case.status, case.notices = "approved", case.notices + 1
            case "release":
                case.releases.add((user.name, self.figures(case)))
            case "withdraw":
                case.status, case.notices = "withdrawn", case.notices + bool(case.notices)
            case "apply":
                sizes = {other: self.size(other.week) for other in self.cases if other.approvals}
                self._apply(case)
                for other, size in sizes.items():
                    other.barred |= {user.name} if size != self.size(other.week) else set()
            case "reverse":
                self.cases.append(Life("reversal", 0, case.week, {user.name}, case))

    def _apply(self, case):
        if case.original:
            for each, due in self._due_without(case.original).items():
                case.booked, each.paid = case.booked + due - each.paid, due
            case.original.status = "reversed"
        elif case.kind == "dividend":
            case.booked = case.paid = case.number * self.size(case.week) * self.books[case.week]
        else:
            self.split_weeks.add(case.week)
        case.status, case.notices = "applied", case.notices + 1
