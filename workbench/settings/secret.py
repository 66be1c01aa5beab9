"""A setting that is secret: `"the text"`, `{ env = "VARIABLE" }` or `{ file = "path" }`."""

import os
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from workbench.errors import InvalidInput
from workbench.rules.basics.model import Model, Text


class Secret(Model):
    """It is read when it is needed, so that a command which has no use for it runs without it."""

    text: Annotated[str | None, Field(repr=False)] = None
    env: Text | None = None
    file: Text | None = None

    @model_validator(mode="before")
    @classmethod
    def _take_plain_text(cls, data: object) -> object:
        return data if isinstance(data, dict | Secret) else {"text": data}

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if [self.text, self.env, self.file].count(None) != 2:
            raise ValueError('expected text, { env = "VARIABLE" } or { file = "path" }')
        return self

    def reveal(self, folder: Path, setting: str) -> str:
        """A relative path starts at the instance's `folder`. `setting` names the place of a fault."""
        if self.text is not None:
            return self.text
        if self.file is None:
            source, value = f"the environment variable {self.env}", os.environ.get(self.env or "", "")
        else:
            path = folder / os.path.expandvars(self.file)  # such as systemd's $CREDENTIALS_DIRECTORY
            source = f"the file {path}"
            try:
                value = path.read_text(encoding="utf-8-sig").rstrip("\r\n")
            except (OSError, UnicodeDecodeError) as error:
                cause = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
                raise InvalidInput.at(setting, f"{source} cannot be read: {cause}") from None
        if not value:
            raise InvalidInput.at(setting, f"{source} holds nothing")
        return value
