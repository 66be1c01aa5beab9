"""An evening in progress: one case applied, two to release, one without its data, and a refused file."""

from collections.abc import Iterable, Sequence
from datetime import date

from workbench import clock
from workbench.access.actor import MACHINE_ADMINISTRATOR, Role
from workbench.access.users import add_user
from workbench.cases import evidence
from workbench.csv_text import csv_chunks
from workbench.demo.stage import POSITIONS, PRICES, Stage
from workbench.evening import drop_place
from workbench.evening.collecting import collect
from workbench.rules.basics.calendar import is_exchange_day, next_exchange_day, previous_exchange_day
from workbench.settings import load_settings

COLLECTOR = "file-transfer"
_NOTE = "The company and all its market data are invented."
# Share, product, family, close, and the event.
_CASES = (
    ("PLOVER", "1PLO", "stock_tracking_future", "48.20", {"kind": "regular_dividend", "amount": "0.95"}),
    ("QUAIL", "QUAF", "future", "212.40", {"kind": "split", "shares_before": "1", "shares_after": "4"}),
    ("SISKIN", "1SIS", "stock_tracking_future", "31.75", {"kind": "regular_dividend", "amount": "0.62"}),
    ("TERN", "TERF", "future", "17.36", {"kind": "special_dividend", "amount": "1.10"}),
)
_BOOK = (("ALDER", "A1", 60, 0), ("BIRCH", "P1", 0, 45), ("ELM", "A1", 5, 20))


def play(stage: Stage) -> None:
    day = next_exchange_day(clock.today())
    cum_day, expiry = previous_exchange_day(day), f"{day.year + 1}-12"
    add_user(stage.store, MACHINE_ADMINISTRATOR, COLLECTOR, [Role.OPERATOR])
    products = [
        (code, family, share, f"{share.title()} AG (invented)", "EUR", 100)
        for share, code, family, *_ in _CASES
    ]
    stage.load("products", "product,family,underlying,name,currency,size", products)
    stage.load(
        "series", "product,expiry,type,strike,version,size", [(c[1], expiry, "", "", "", 100) for c in _CASES]
    )
    stage.load(
        "closes", "date,underlying,close", [(previous_exchange_day(cum_day), c[0], c[3]) for c in _CASES]
    )
    cases = [
        stage.draft({"underlying": share, "effective_date": day, "events": [event], "note": _NOTE})
        for share, *_, event in _CASES
    ]
    _discuss(stage, cases[-1], day)
    for case_id in cases:
        stage.approve(stage.submit(case_id))

    # The last share's close is typed with a letter, and its positions have not come.
    come = _CASES[:-1]
    _drop(stage, "closes/eod.csv", "date,underlying,close", [(cum_day, c[0], c[3]) for c in come])
    _drop(stage, "closes/late.csv", "date,underlying,close", [(cum_day, _CASES[-1][0], "17.4O")])
    _drop(stage, "prices/eod.csv", PRICES, [(cum_day, c[1], expiry, "", "", "", c[3]) for c in _CASES])
    held = [
        (cum_day, m, a, c[1], expiry, "", "", "", long, short) for c in come for m, a, long, short in _BOOK
    ]
    _drop(stage, "positions/eod.csv", POSITIONS, held)
    _set_up(stage)
    collect(stage.store, stage.operator)
    stage.apply(stage.release(cases[0]))


def _discuss(stage: Stage, case_id: int, day: date) -> None:
    text = f"Tern AG (invented) pays a special dividend of EUR 1.10 from the sale of a plant, ex {day}.\n"
    evidence.attach(stage.store, stage.operator, case_id, "tern-announcement.txt", text.encode())
    evidence.comment(stage.store, stage.users["board-1"], case_id, "Is this outside the dividend policy?")
    evidence.comment(stage.store, stage.operator, case_id, "Yes: it comes from a sale. See the announcement.")


def _drop(stage: Stage, name: str, header: str, rows: Iterable[Sequence[object]]) -> None:
    path = drop_place.folder_of(stage.store) / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(csv_chunks([header.split(","), *rows])), encoding="utf-8")


def _set_up(stage: Stage) -> None:
    """On a weekend the cum day is over, so the cut-off moves to the morning of the ex-date."""
    cut_off = "23:30" if is_exchange_day(clock.today()) else "06:00"
    with (stage.store.folder / "settings.toml").open("a", encoding="utf-8") as file:
        file.write(f'\n[evening]\ncut_off = "{cut_off}"\ncollect_as = "{COLLECTOR}"\nsettle_seconds = 0.1\n')
    stage.store.settings = load_settings(stage.store.folder)
