"""The tables that wait to be imported, and the hand-overs that wait to be written."""

from contextlib import contextmanager
from dataclasses import replace
from datetime import date

from tests.desk import OPERATOR
from tests.evening.folder import confirmed
from tests.simulation.days import shifted
from tests.simulation.drawing import FAR
from tests.simulation.history import figure
from tests.simulation.market import Deletion, Statement
from tests.simulation.model import Model
from workbench.errors import Refusal
from workbench.evening.handover.delivering import hand_over
from workbench.intake.importing import state_no_positions

_SERIES = "product,expiry,type,strike,version"
_SIDES = "buyer,buyer_account,seller,seller_account"
# In the order in which a day's files are imported.
HEADERS = {
    "members": "member,name,clearing_member,successor,left_on",
    "series": f"{_SERIES},lepo,valid_from,size",
    "rates": "date,rate",
    "fx": "date,currency,rate",
    "closes": "date,underlying,distribution_index,close",
    "accruals": "date,product,accrued_distributions,accrued_funding",
    "prices": f"date,{_SERIES},price,spread",
    "positions": f"date,member,account,{_SERIES},long,short",
    "deletions": f"{_SERIES},lepo,valid_from,size,valid_to",
    "trades": f"date,trade,product,expiry,{_SIDES},contracts,spread,level,price",
    "dividends": "ex_date,underlying,amount,currency,distribution,withdrawn",
    "payments": "date,underlying,ex_date,distribution,index_correction,paid",
}
_ROWS_SHOWN = 4


@contextmanager
def trying(say, what):
    """What is refused is tried again later. It fails the history only if it is left at the end."""
    try:
        yield
    except Refusal as refusal:
        say(f"refused: {what}: {refusal}")


class Tray:
    def __init__(self, desk, market, files, say):
        self.desk, self.market, self.files, self.say = desk, market, files, say
        self.hands_over = "clearing" in market.history.features
        self._asked = set()
        self.waiting = {}  # by kind and topic
        self.days_to_hand_over, self.handed_over = set(), set()

    def import_all(self):
        for kind in HEADERS:
            keys = [key for key in self.waiting if key[0] == kind]
            if len(keys) > 1 and kind != "payments":
                self.take(*keys)
            for key in keys:  # one that is refused must not hold up the others
                if key in self.waiting:
                    self.take(key)

    def take(self, *keys):
        kind, rows, figures = keys[0][0], [], {}
        for content in (self.waiting[key] for key in keys):
            if isinstance(content, Statement):
                for day, of_the_day in self.market.figures(content).items():
                    figures.setdefault(day, {}).update(of_the_day)
            else:
                rows += self.market.deletion(content.series) if isinstance(content, Deletion) else content
        rows += self.market.rows(kind, figures)
        lines = [",".join("" if cell is None else str(cell) for cell in row) for row in rows]
        with trying(self.say, f"import {kind} of {' '.join(str(topic) for _, topic in keys)}"):
            if lines:
                self.desk.load("series" if kind == "deletions" else kind, "\n".join(lines), HEADERS[kind])
                shown = lines if len(lines) <= _ROWS_SHOWN else [str(topic) for _, topic in keys]
                self.say(f"imported {kind}: {' | '.join(shown)}")
            self.market.note_delivery(kind, figures)
            self.market.known |= {topic for _, topic in keys if kind == "series"}
            self.market.told_deleted |= {topic for _, topic in keys if kind == "deletions"}
            if kind == "positions":  # a set may have gone without them
                self.days_to_hand_over |= self.handed_over & {shifted(day, 1) for day in figures}
            for key in keys:
                del self.waiting[key]

    def take_trades(self, repricing):
        """With the prices that the trading system first gave them."""
        model, series, day = Model(self.market.history), repricing.series, repricing.day
        name = self.market.terms([series], day)[series][:2]
        rows = self.waiting["trades", day] = []
        for number, each in enumerate(repricing.trades):
            deal = (*each.buyer, *each.seller, each.contracts, each.spread, each.level)
            price = figure(float(model.first_price(repricing, each)), 4)
            rows.append([day, f"T{number}", *name, *deal, price])
        self.take(("trades", day))
        return self.waiting.pop(("trades", day), None) is None

    def ask_for_files(self, today, day, share):
        """A mend's hand-over needs the positions and prices of its cum day. They may come a day late."""
        if not self.hands_over or (day, share) in self._asked:
            return
        self._asked.add((day, share))
        self.hand_over(today, day)  # the house must know that day's terms
        is_late = not self.files.are_planned(day) and self.files.chance.random() < 0.15
        # Without them, a series that is listed again goes back to those who held it when it ended.
        is_late = is_late and not any(each.has_ended for each in self.market.holdings.values())
        shares = {share, *self.market.shares_of_products_on(share)}
        missed = self.files.missed if today < self.files.found else None
        for kind in ("prices", "positions"):
            key = kind, f"{day} on {share}"
            self.waiting[key] = replace(Statement.of(kind, day, shares), left_out=missed)
            if not is_late:
                self.take(key)

    def state_that_none_is_held(self, day, codes):
        """No file has a product while it has no series. Gives whether that was new."""
        day, history = date.fromisoformat(day), self.market.history
        listed = [each for each in history.series if each.listed <= day]
        # A code that a successor will take is the old product's until the spin-off is recorded.
        lasting = [each for each in listed if each.expiry == FAR]
        traded = {code for code, *_ in self.market.terms(lasting, day).values()}
        traded |= {self.market.codes[each.product] for each in listed if each.product in self.market.codes}
        wanted = [code for code in codes.split(", ") if code not in traded]
        return wanted and state_no_positions(self.desk.store, OPERATOR, day, wanted)

    def note_applied(self, day):
        if self.hands_over:
            self.days_to_hand_over.add(day)
        else:
            self.market.cum_days.add(shifted(day, -1))

    def hand_over(self, today, last_day):
        """The clearing house takes what it finds in the folders."""
        for day in sorted(each for each in self.days_to_hand_over if each <= last_day):
            with trying(self.say, f"the hand-over of {day}"):
                folder, before = self.desk.store.folder / "out" / str(day), len(self.market.loaded)
                confirmed(self.desk.store, day)
                hand_over(self.desk.store, OPERATOR, day, folder)
                self.days_to_hand_over.remove(day)
                self.handed_over.add(day)
                self.market.collect(folder, today)
                for files, _ in self.market.loaded[before:]:
                    rows = (
                        ",".join(row.values())
                        for name in ("products.csv", "series.csv")
                        for row in files.rows[name]
                    )
                    self.say("\n    ".join([f"clearing loaded {files.title}", *rows]))
