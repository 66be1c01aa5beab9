"""An evening of ten cases in a real browser, from the drop folder to the hand-over."""

import zipfile
from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect

from tests.browsing import chromium, serving, signed_in_page
from tests.desk import dividend, split
from tests.evening.folder import drop, set_up
from workbench import clock
from workbench.upkeep.verify import verify

pytestmark = pytest.mark.sqlite_only

expect.set_options(timeout=60_000)

SHARES = [f"S{number:02}" for number in range(1, 11)]


def press(page, button, confirm=False):
    page.get_by_role("main").get_by_role("button", name=button, exact=True).click()
    if confirm:
        page.get_by_role("dialog").get_by_role("button", name=button).click()


def download(page, button):
    with page.expect_download() as started:
        page.get_by_role("button", name=button).click()
    with zipfile.ZipFile(started.value.path()) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def positions(shares):
    sides = (("M1", "10,0"), ("M2", "0,7"), ("M3", "0,3"))
    return "\n".join(f"2024-05-03,{m},A1,1{share},2024-12,,,,{held}" for share in shares for m, held in sides)


def test_ten_cases_go_from_the_drop_folder_to_the_hand_over(desk, store, app, monkeypatch):
    """Two splits and eight dividends of 1.00. The last share's positions first come with a fault."""
    started, evening = datetime.now(UTC), datetime(2024, 5, 3, 17, tzinfo=UTC)
    monkeypatch.setattr(clock, "now", lambda: evening + (datetime.now(UTC) - started))
    set_up(store, 'cut_off = "21:30"', 'collect_as = "operator"')
    desk.load("products", "\n".join(f"1{s},stock_tracking_future,{s},{s} AG,EUR,100," for s in SHARES))
    # The board signs who settles. A dropped file that changed it would be for the board to release.
    desk.load("members", "M3,Three,M2", "member,name,clearing_member")
    for share in SHARES:
        desk.approve(desk.draft(split() if share < "S03" else dividend("1.00"), underlying=share))
    drop(store, "positions/eod.csv", positions(SHARES[:-1]))
    drop(store, "positions/rest.csv", positions(SHARES[-1:]).replace("10,0", "ten,0"))
    drop(store, "prices/eod.csv", "\n".join(f"2024-05-03,1{share},2024-12,,,,50" for share in SHARES))
    drop(store, "members/all.csv", "M3,Three,M2", "member,name,clearing_member")

    with chromium() as browser, serving(app) as address:
        page = signed_in_page(browser, address, "checker")
        page.set_default_timeout(60_000)
        main = page.get_by_role("main")
        page.get_by_role("link", name="Run the evening").click()
        expect(main).to_contain_text("Monday, 2024-05-06")
        expect(main).to_contain_text("2 h 2")
        expect(page.get_by_text("Positions missing")).to_have_count(10)

        press(page, "Collect the drop folder")
        expect(page.get_by_role("alert")).to_contain_text("Files taken in: 3. Refused: 1.")
        expect(page.get_by_text("Positions missing")).to_have_count(1)
        expect(page.get_by_text("EUR 1,000.00 moved")).to_have_count(7)
        press(page, "Release and apply", confirm=True)
        expect(main).to_contain_text("Applied: cases 1, 2, 3, 4, 5, 6, 7, 8, 9.")

        page.get_by_role("link", name="Go to the hand-over").click()
        press(page, "Write the hand-over", confirm=True)
        files = download(page, "Download the hand-over")
        assert files["cash.csv"].splitlines()[1:] == [
            "M1,EUR,2024-05-06,2024-05-07,7000.00",
            "M2,EUR,2024-05-06,2024-05-07,-7000.00",
        ]
        assert files["series.csv"].count(",200.0000,") == 2

        drop(store, "positions/rest.csv", positions(SHARES[-1:]))
        page.get_by_role("link", name="Tonight").click()
        page.get_by_role("link", name="positions/rest.csv").click()
        expect(main).to_contain_text("row 2, column long")
        page.get_by_label("Reason").fill("The sender has replaced it")
        press(page, "Dismiss")
        press(page, "Collect now")
        expect(page.get_by_role("status")).to_contain_text("Files taken in: 1.")
        page.get_by_role("link", name="Tonight").click()
        press(page, "Release and apply", confirm=True)
        expect(main).to_contain_text("Everything is applied.")

        page.get_by_role("link", name="Work list").click()
        expect(main).to_contain_text("Write supplement 1")
        main.get_by_role("link", name="2024-05-06").click()
        press(page, "Write supplement 1", confirm=True)
        assert "M1,EUR,2024-05-06,2024-05-07,1000.00" in download(page, "Download supplement 1")["cash.csv"]

        cleared = files["cash.csv"].replace(",7000", ",8000")  # M2's part of the supplement is missing
        file = {"name": "cleared.csv", "mimeType": "text/csv", "buffer": cleared.encode()}
        page.get_by_label("The clearing system's file").set_input_files(file)
        press(page, "Check")
        expect(page.get_by_role("alert")).to_contain_text("has 1 break")
        page.get_by_label("Explanation of the ticked breaks").fill("Clearing debits the rest on Monday")
        press(page, "Record the explanation")
        expect(page.get_by_role("status")).to_contain_text("Breaks explained: 1.")
        page.get_by_role("link", name="Work list").click()
        expect(main).to_contain_text("10 of 10 applied")
        expect(page.get_by_role("heading", name="Clearing")).to_have_count(0)
    verify(store)
