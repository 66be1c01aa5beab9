from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

from tests.api.client import failure
from tests.desk import CHECKER, OPERATOR, dividend, split
from workbench.cases import drafting
from workbench.store import idempotency

pytestmark = pytest.mark.usefixtures("acme")

DIVIDEND = {"underlying": "ACME", "effective_date": "2024-05-06", "events": [dividend("1.20")]}


def test_a_key_creates_once_and_answers_the_same(api):
    operator = api(OPERATOR)
    first, second = (operator.post("/cases", DIVIDEND, key="k1") for _ in range(2))
    assert (second.status_code, second.json) == (201, first.json)
    assert [each.headers.get("Idempotent-Replayed") for each in (first, second)] == [None, "true"]
    assert failure(operator.post("/cases", DIVIDEND | {"events": [split()]}, key="k1")) == (409, "conflict")
    assert len(operator.get("/cases").json["items"]) == 1


def test_a_key_is_its_users_own_and_a_refusal_leaves_it_free(api):
    assert failure(api(OPERATOR).post("/cases", DIVIDEND | {"underlying": "NONE"}, key="k1"))[0] == 422
    first = api(OPERATOR).post("/cases", DIVIDEND, key="k1").json
    assert (
        api(CHECKER).post("/cases", DIVIDEND | {"events": [split()]}, key="k1").json["id"] == first["id"] + 1
    )
    assert failure(api(CHECKER).post("/cases", DIVIDEND, key="")) == (422, "invalid_input")


def test_racing_requests_with_one_key_create_one_case(api, monkeypatch):
    operator, racers = api(OPERATOR), 4
    all_found_the_key_free, create = Barrier(racers, timeout=30), drafting.create_case

    def create_together(*arguments):
        all_found_the_key_free.wait()
        return create(*arguments)

    monkeypatch.setattr(drafting, "create_case", create_together)
    with ThreadPoolExecutor(racers) as pool:
        answers = list(pool.map(lambda _: operator.post("/cases", DIVIDEND, key="k1"), range(racers)))
    assert {(answer.status_code, answer.json["id"]) for answer in answers} == {(201, 1)}
    assert sum("Idempotent-Replayed" not in answer.headers for answer in answers) == 1


def test_a_case_is_not_kept_if_its_key_is_not(api, monkeypatch):
    operator = api(OPERATOR)
    with monkeypatch.context() as patch:
        patch.setattr(idempotency, "clock", None)  # fails between the case and its key
        assert failure(operator.post("/cases", DIVIDEND, key="k1")) == (500, "internal_error")
    assert operator.get("/cases").json["items"] == []
    assert operator.post("/cases", DIVIDEND, key="k1").status_code == 201
