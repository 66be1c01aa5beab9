"""Takes the manual's pictures from the demonstration, in Chromium: `python -m docs.pictures`."""

import secrets
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import Browser, Page

from tests.browsing import chromium, serving, signed_in_page
from workbench.demo.build import build_demo
from workbench.web.app import create_app

DOCS = Path(__file__).parent
PASSWORD = secrets.token_hex(8)
WIDTH = 1366


def save(page: Page, name: str, height: int) -> None:
    """The top of the page, down to `height`."""
    page.wait_for_load_state()
    page.mouse.move(0, 0)
    page.screenshot(path=DOCS / name, full_page=True, clip={"x": 0, "y": 0, "width": WIDTH, "height": height})
    print(DOCS / name)


def take_pictures(browser: Browser, address: str) -> None:
    page = signed_in_page(browser, address, "second-operator", PASSWORD, WIDTH)
    page.get_by_role("link", name="Tonight", exact=True).click()
    save(page, "tonight.png", 696)

    page = signed_in_page(browser, address, "board-1", PASSWORD, WIDTH)
    page.get_by_role("row").filter(has_text="Kestrel").first.get_by_role("link").last.click()
    save(page, "board.png", 696)

    page = signed_in_page(browser, address, "member", PASSWORD, WIDTH)
    save(page, "member.png", 540)


def main() -> None:
    with (
        TemporaryDirectory() as folder,
        closing(build_demo(Path(folder), PASSWORD)) as store,
        serving(create_app(store)) as address,
        chromium() as browser,
    ):
        take_pictures(browser, address)


if __name__ == "__main__":
    main()
