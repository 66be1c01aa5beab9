"""The settings under `[mail]`."""

import re
from typing import Annotated

from pydantic import AfterValidator, Field

from workbench.rules.basics.model import Model, Text
from workbench.settings.secret import Secret


def _read_url(text: str) -> str:
    if not re.fullmatch(r"https?://[^\s/?#@]+(/[^\s?#]*)?", text):
        raise ValueError(f"expected an address such as https://workbench.exchange.example, found {text!r}")
    return text.rstrip("/")


class Mail(Model):
    """With no host, messages are written as .eml files."""

    host: Text | None = None
    port: Annotated[int, Field(ge=1, le=65535)] = 587
    starttls: bool = True
    implicit_tls: bool = False  # RFC 8314: TLS from the first byte, in place of STARTTLS
    ca_file: Text | None = None
    username: Text | None = None
    password: Secret | None = None
    workbench_url: Annotated[Text, AfterValidator(_read_url)] | None = None  # where links lead
    call_staff: bool = True  # those that have an address
    gather_minutes: Annotated[int, Field(ge=0, le=120)] = 5  # between two calls to one address

    @property
    def server_port(self) -> int:
        return 465 if self.implicit_tls and "port" not in self.model_fields_set else self.port

    def link(self, path: str) -> str | None:
        return self.workbench_url and f"{self.workbench_url}{path}"
