"""A client that holds every JSON answer to the OpenAPI document."""

from functools import cache

from jsonschema import Draft202012Validator
from werkzeug.exceptions import HTTPException

from workbench.access.tokens import issue_token
from workbench.web.api import OPERATIONS
from workbench.web.api.openapi import document

PREFIX = "/api/v1"


@cache
def described():
    return document(OPERATIONS)


@cache
def _validator(operation_id, status):
    operations = [operation for path in described()["paths"].values() for operation in path.values()]
    responses = next(each for each in operations if each["operationId"] == operation_id)["responses"]
    content = responses[str(status) if status < 400 else "default"]["content"]
    return Draft202012Validator(
        content["application/json"]["schema"] | {"components": described()["components"]}
    )


class Client:
    def __init__(self, app, store, actor):
        self.app = app
        self.token = issue_token(store, actor, actor.name)

    def call(self, method, path, json=None, key=None, **options):
        headers = {"Authorization": f"Bearer {self.token}"} | (
            {} if key is None else {"Idempotency-Key": key}
        )
        body = options if json is None else {"json": json, **options}
        response = self.app.test_client().open(
            PREFIX + path, method=method, headers=headers, buffered=True, **body
        )
        if response.is_json:
            try:
                endpoint, _ = self.app.url_map.bind("").match(PREFIX + path.partition("?")[0], method)
            except HTTPException:
                endpoint = "api.list_cases"  # every operation has the same failure
            _validator(endpoint.removeprefix("api."), response.status_code).validate(response.json)
        return response

    def get(self, path):
        return self.call("GET", path)

    def post(self, path, json=None, **options):
        return self.call("POST", path, json, **options)


def failure(response):
    return response.status_code, response.json["error"]["code"]
