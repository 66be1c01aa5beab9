"""Pence, pounds and stated exchange rates (1.27.9 (6))."""

from fractions import Fraction

PENCE = "GBX"
POUNDS = "GBP"


def fixed_rate(source: str, target: str) -> Fraction | None:
    """Units of `target` for one of `source`, where no market rate is needed."""
    if source == target:
        return Fraction(1)
    return {(POUNDS, PENCE): Fraction(100), (PENCE, POUNDS): Fraction(1, 100)}.get((source, target))


def as_booked(amount: Fraction, currency: str) -> tuple[Fraction, str]:
    """Bookings on a product in pence are in pounds."""
    return (amount / 100, POUNDS) if currency == PENCE else (amount, currency)
