"""A notice leads with what happens, and keeps of the working what a member needs."""

import re

import pytest

from tests.desk import AUDITOR, dividend
from tests.notices.reading import text
from workbench.notices import drafts
from workbench.notices.render import render

pytestmark = pytest.mark.sqlite_only


def test_a_dividend_says_what_is_booked_and_when_and_leaves_our_working_to_the_board(acme):
    acme.load("fx", "2024-05-03,USD,1.20", "date,currency,rate")
    case = acme.run(dividend("1.50") | {"currency": "USD"})
    notice = text(acme, case)
    lead = notice.partition("The event")[0]
    assert "STF: each long contract is credited EUR 125.00" in lead  # 1.50 ÷ 1.20 × 100
    assert "Cash is booked on 6 May 2024, with the value date 7 May 2024." in lead
    assert "EUR 1 = USD 1.20" in notice
    paper = render(drafts.board_paper(acme.store, AUDITOR, acme.state(case), "en"), "txt").decode()
    for ours in ("(S − amount) ÷ S", "0.833333333333333333", "ROUNDING", "2.6.10", "OPT", "board-1"):
        assert (ours in notice, ours in paper) == (False, True)
    statement = text(acme, case, "de", "M2")
    assert "Ihre Konten werden am 06.05.2024 mit netto EUR 875,00 belastet, Valuta 07.05.2024." in statement


def test_an_adjustment_can_be_derived_again_from_the_notice(acme):
    notice = text(acme, acme.run(dividend("4"), dividend("7", "special_dividend")))
    assert "the contracts are adjusted by the R-factor 0.92708333" in notice.partition("The event")[0]
    for step in ("100 − 4 = 96", "(96 − 7) ÷ 96", "R = 0.92708333", "107.8652"):
        assert step in notice.replace(".00", "")
    assert "0.96" not in notice  # the regular dividend's own ratio adjusts nothing
    assert not re.search(r"\.\d{9}", notice)
