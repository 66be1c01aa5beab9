"""A desk with one share, on which M1 is long 10 contracts of size 100 against M2."""

from datetime import date
from decimal import Decimal

from tests.desk import Desk
from workbench.upkeep.verify import verify

FAMILIES = {"OPT": "option", "FUT": "future", "TRF": "etrf", "STF": "stock_tracking_future"}
CUM, EX = "2024-05-03", "2024-05-06"
SPIN_OFF = {"kind": "spin_off", "components": [{"underlying": "NEW", "shares_held": "1", "new_shares": "2"}]}


class Books(Desk):
    def lists(self, *codes):
        self.load("products", "\n".join(f"{code},{FAMILIES[code]},ACME,Acme AG,EUR,100," for code in codes))
        return self

    def hold(self, day, *products, long="M1", count=10, terms=",,", expiry="2024-12"):
        sides = ((long, f"{count},0"), ("M2", f"0,{count}"))
        rows = (
            f"{day},{member},A1,{code},{expiry},{terms},{held}" for code in products for member, held in sides
        )
        return self.load("positions", "\n".join(rows))

    def price(self, day, price, *products):
        self.load("prices", "\n".join(f"{day},{code},2024-12,,,,{price}" for code in products))

    def trade(self, day, price, *products):
        """A cum day on which the share and its futures stand at `price`."""
        self.load("closes", f"{day},ACME,{price}")
        self.price(day, price, *products)
        self.hold(day, *products)

    def declare(self, amount, day=EX, **columns):
        header = ",".join(["ex_date,underlying,amount", *columns])
        return self.load("dividends", ",".join([day, "ACME", amount, *columns.values()]), header)

    def report(self, day, paid, ex_date=EX):
        return self.load("payments", f"{day},ACME,{ex_date},{paid}", "date,underlying,ex_date,paid")

    def of(self, member="M1", product=None):
        return Decimal(self.net(product=product).get(member, 0))

    def terms(self, day):
        """Product, strike, version and size of each series."""
        rows = self.export("series", date.fromisoformat(day))
        return {(row["product"], row["strike"], row["version"], Decimal(row["size"])) for row in rows}

    def is_right(self):
        verify(self.store)
        return self.differences() == []
