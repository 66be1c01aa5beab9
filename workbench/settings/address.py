"""An e-mail address, as a user or a setting gives it."""

import re
from typing import Annotated

from pydantic import BeforeValidator

from workbench.rules.basics.model import read_text

_ADDRESS = re.compile(r"[\w!#$%&'*+/=?^`{|}~.-]{1,64}@[\w-]+(\.[\w-]+)*")


def read_address(value: object) -> str:
    text = read_text(value)
    if len(text) > 254 or not _ADDRESS.fullmatch(text):
        raise ValueError(f"expected one address such as name@firm.example, found {text!r}")
    return text


Address = Annotated[str, BeforeValidator(read_address)]
