"""A dividend, or a recovery's declared amount, that differs from the calendar."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction

from workbench.cases.doubts.claims import Claim, amount_text, case_ids, sentence
from workbench.cases.doubts.doubt import Doubt, key_of
from workbench.cases.doubts.repeats import NEAR
from workbench.errors import Refusal
from workbench.ledger.standing import BATCH
from workbench.rules.cash.dividends import Declaration
from workbench.rules.events.distributions import RegularDividend


def differences(claims: Sequence[Claim]) -> Iterator[Doubt]:
    lines = [each for each in claims if each.case is None]
    held = [each for each in claims if each.case and each.kind]
    for claim in held:
        line = _line_against(claim, lines, held)
        if line is None or line.cash is None or claim.cash is None:
            continue
        own, its = (amount_text(each, each.amount) for each in (claim.cash, line.cash))
        says = "gives as declared" if claim.is_recovery else "has"
        yield Doubt(
            key_of("calendar", claim.share, claim.day, claim.kind, own, line.day, line.kind, its),
            f"{sentence(claim.source)} {says} a {claim.kind} dividend of {own} on {claim.code} for "
            f"{claim.day}, but the calendar has a {line.kind} dividend of {its} for {line.day}.",
            case_ids([claim]),
            frozenset({(claim.share, claim.day), (claim.share, line.day)}),
        )


def _line_against(claim: Claim, lines: Sequence[Claim], held: Sequence[Claim]) -> Claim | None:
    """The calendar's line for the dividend, if it differs. With none, a line that was probably meant."""
    for own in (each for each in lines if (each.day, each.kind) == (claim.day, claim.kind)):
        agrees = _was_copied(claim, own) or claim.is_same(claim.cash, own.cash) or _adds_up(claim, own, held)
        return None if agrees else own
    taken = {(each.day, each.kind) for each in held}
    for line in lines:
        if (line.day, line.kind) in taken or abs(line.day - claim.day) > NEAR:
            continue
        # The same amount on another day is a repeat, and is pointed out as one.
        is_same_amount = claim.is_same(claim.cash, line.cash)
        if is_same_amount if line.day == claim.day else line.kind == claim.kind and not is_same_amount:
            return line
    return None


def _was_copied(claim: Claim, line: Claim) -> bool:
    """Spares a batch the valuing of each of its lines."""
    stated, declared = claim.stated, line.stated
    assert isinstance(declared, Declaration)
    assert claim.case
    if isinstance(stated, Declaration):
        return stated.terms == declared.terms
    return (
        claim.case.procedure == BATCH
        and isinstance(stated, RegularDividend)
        and not declared.in_kind
        and (stated.amount, stated.currency) == (declared.amount, declared.currency)
    )


def _adds_up(claim: Claim, line: Claim, held: Sequence[Claim]) -> bool:
    """The calendar has one line for what a case, or the cases of a day, may hold in parts."""
    parts = [
        each for each in held if (each.day, each.kind) == (claim.day, claim.kind) and not each.is_recovery
    ]
    if claim.is_recovery or line.cash is None or len(parts) < 2:
        return False
    for group in ([each for each in parts if each.case is claim.case], parts):
        amounts = [each.cash for each in group if each.cash]
        market = claim.market(line.cash, *amounts)
        with suppress(Refusal):
            total = sum((each.converted(each.amount, market) for each in amounts), Fraction(0))
            if total == line.cash.converted(line.cash.amount, market):
                return True
    return False
