"""An off-book trade against its entry interval, block size, price step and trading hours."""

from collections.abc import Iterator
from datetime import time
from fractions import Fraction

from workbench.rules.basics.calendar import expiry_day, is_exchange_day
from workbench.rules.contracts.families import Family
from workbench.rules.parameters.edition import Edition
from workbench.rules.parameters.values import Hours
from workbench.rules.trades.entry_interval import entry_interval
from workbench.rules.trades.off_book_trade import Modality, OffBookTrade
from workbench.rules.trades.times import clock_face
from workbench.rules.trades.verdict import Finding, Questions, Verdict, figure

_MARCH = 3


def check_off_book(trade: OffBookTrade, edition: Edition) -> Verdict:
    questions = Questions()
    if not trade.is_index_trf:
        questions.need(trade.family, "family", "choosing the rules that apply")
        questions.ask()
    _question_contradictions(trade, questions)
    tests = (entry_interval, _block_size, _price_step, _admission, _trading_hours)
    findings = tuple(finding for test in tests for finding in test(trade, edition, questions))
    questions.ask()
    notes = () if trade.expiry else ("No expiry was given, so the hours are those of an ordinary day.",)
    return Verdict(findings, notes)


def _question_contradictions(trade: OffBookTrade, questions: Questions) -> None:
    quoted, other = ("spread", "price") if trade.trades_in_spread else ("price", "spread")
    questions.need(getattr(trade, quoted), quoted, "the entry interval and the price step")
    if getattr(trade, other) is not None:
        questions.object_to(other, f"does not apply: this product is traded by its {quoted}")
    if trade.thresholds and trade.family is not Family.OPTION:
        questions.object_to("thresholds", "apply only to options (2.6.11)")
    if len({step.premium for step in trade.thresholds}) < len(trade.thresholds):
        questions.object_to("thresholds", "name one premium twice")
    pairs = [
        ("low", "high"),
        ("synthetic_low", "synthetic_high"),
        ("lower_limit", "upper_limit"),
        ("opens", "closes"),
    ]
    for first, last in pairs:
        low, high = getattr(trade, first), getattr(trade, last)
        if low is not None and high is not None and low > high:
            questions.object_to(first, f"is past {last}")


def _block_size(trade: OffBookTrade, edition: Edition, questions: Questions) -> Iterator[Finding]:
    if trade.family is Family.ETRF and not (trade.is_index_trf or edition["etrf.minimum_block"]):
        yield Finding(
            "block_size",
            edition.values["etrf.minimum_block"].source or "3.2.7",
            True,
            "ETRFs have no minimum block size.",
        )
        return
    field = "enlight_block_size" if trade.enlight else "block_size"
    least: int | None = getattr(trade, field)
    if trade.is_index_trf or trade.family is None:
        rule = "3.2.1, 3.2.6"
        least = edition["off_book.index_block_size"] if least is None and not trade.enlight else least
    else:
        rule = f"{'3.2.7' if trade.family is Family.ETRF else '3.2.1'}, Annex {trade.family.annex}"
    if least is None:
        questions.need(least, field, f"the minimum block size ({rule})")
        return
    holds = trade.contracts >= least
    text = f"The size of {trade.contracts} {'reaches' if holds else 'is below'} the minimum block of {least}."
    yield Finding("block_size", rule, holds, text)


def _price_step(trade: OffBookTrade, edition: Edition, questions: Questions) -> Iterator[Finding]:
    subject, value = ("spread", trade.spread) if trade.trades_in_spread else ("price", trade.price)
    tick, where = trade.tick, ""
    rule = f"Annex {trade.family.annex}" if trade.family else "as stated"
    if trade.family is Family.ETRF and not trade.is_index_trf:
        tick, rule = edition["etrf.spread_step"], "1.26.6.2"
    elif trade.thresholds and value is not None:
        rule = "2.6.11, Annex B"
        steps = sorted(trade.thresholds, key=lambda step: step.premium)
        if reached := [step for step in steps if step.premium <= value]:
            tick, where = reached[-1].tick, f" from a premium of {figure(reached[-1].premium)}"
        else:
            where = f" below a premium of {figure(steps[0].premium)}"
    questions.need(tick, "tick", "the price step")
    if tick is not None and value is not None:
        holds = Fraction(value) % Fraction(tick) == 0
        step = f"the step {figure(tick)}{where}"
        text = f"The {subject} {figure(value)} is {'' if holds else 'not '}a multiple of {step}."
        yield Finding("price_step", rule, holds, text)


def _admission(trade: OffBookTrade, edition: Edition, questions: Questions) -> Iterator[Finding]:
    if trade.family is Family.ETRF and not trade.is_index_trf:
        in_basket = questions.need(trade.in_basket, "in_basket", "the admission of an ETRF off-book (1.26.7)")
        text = f"An ETRF trades off-book only in a basket, and this is {'' if in_basket else 'not '}in one."
        yield Finding("basket_only", "1.26.7, 3.2.7", bool(in_basket), text)


def _trading_hours(trade: OffBookTrade, edition: Edition, questions: Questions) -> Iterator[Finding]:
    last_day = expiry_day(trade.expiry, trade.group_id) if trade.expiry else None
    if last_day and trade.day > last_day:
        yield Finding("trading_hours", "Annex C", False, f"The contract's last trading day was {last_day}.")
    elif not is_exchange_day(trade.day):
        yield Finding("trading_hours", "Annex C", False, f"{trade.day} is not an exchange day.")
    elif period := _period(trade, edition, trade.day == last_day, questions):
        opens, closes, name = period
        holds = opens <= trade.time <= closes
        text = (
            f"{clock_face(trade.time)} is {'within' if holds else 'outside'} {name}, "
            f"{clock_face(opens)} to {clock_face(closes)} CET."
        )
        yield Finding("trading_hours", "Annex C", holds, text)


def _period(
    trade: OffBookTrade, edition: Edition, is_last_day: bool, questions: Questions
) -> tuple[time, time, str] | None:
    """Stated hours go before those of the extracts, which may have been amended since."""
    whose = "etrf" if trade.family is Family.ETRF else f"{trade.family}.{trade.group_id}"
    hours: Hours | None = edition.get(f"off_book.hours.{'index_trf' if trade.is_index_trf else whose}")
    if hours is not None and trade.opens is None and trade.closes is None:
        return hours.opens, *_close(trade, edition, hours, is_last_day, questions)
    purpose = "the trading hours"
    if hours is None:
        purpose += (
            f", which the extracts of Annex C do not give for {trade.group_id or 'a product with no group'}"
        )
    opens, closes = (
        questions.need(trade.opens, "opens", purpose),
        questions.need(trade.closes, "closes", purpose),
    )
    return None if opens is None or closes is None else (opens, closes, "the stated hours")


def _close(
    trade: OffBookTrade, edition: Edition, hours: Hours, is_last_day: bool, questions: Questions
) -> tuple[time, str]:
    if is_last_day:
        in_march = hours.last_day_closes_in_march if trade.day.month == _MARCH else None
        return in_march or hours.last_day_closes, "the hours of the last trading day"
    if trade.trades_in_spread:
        modality = questions.need(trade.modality, "modality", "the trading hours: at_close or at_market")
        if modality is Modality.AT_CLOSE:
            return edition["off_book.at_close_ends"], "the hours for a trade at close"
    return hours.closes, "the off-book hours"
