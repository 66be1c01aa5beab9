"""The model's rounding and conversion."""

from fractions import Fraction


def rounded(number, places):
    """A half goes away from zero."""
    units = int(abs(number) * 10**places + Fraction(1, 2))
    return Fraction(units if number >= 0 else -units, 10**places)


def converted(history, amount, currency, to, day):
    """Through the euro, unrounded."""

    def per_euro(unit):
        if unit == "GBX":
            return 100 * per_euro("GBP")
        return 1 if unit == "EUR" else Fraction(history.rate(unit, day))

    return Fraction(amount) if currency == to else Fraction(amount) / per_euro(currency) * per_euro(to)
