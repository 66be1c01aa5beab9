"""An instance's settings, from `settings.toml` in its folder."""

import tomllib
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from workbench.errors import Fault, InvalidInput
from workbench.rules.basics.model import FieldError, Model, NotNegative, Text, parse
from workbench.settings.evening import Evening
from workbench.settings.mail import Mail
from workbench.settings.sign_in import Oidc, SignInRules
from workbench.settings.verify import DailyVerify


class Venue(Model):
    """The name and letterhead that notices go out under."""

    name: Text = "Example Exchange"
    address: tuple[Text, ...] = ()
    department: Text = "Market Operations"
    email: Text = "operations@exchange.example"
    bic: Text | None = None


class Web(Model):
    behind_tls_proxy: bool = False
    proxy_address: Text = "127.0.0.1"
    idle_minutes: Annotated[int, Field(ge=1)] = 30
    log_format: Literal["text", "json"] = "text"


class Settings(Model):
    approvals: Annotated[int, Field(ge=1, le=9)] = 2
    # The change in money above which only the board can release.
    board_release_above: NotNegative | None = None
    venue: Venue = Venue()
    evening: Evening = Evening()
    mail: Mail = Mail()
    web: Web = Web()
    sign_in: SignInRules = SignInRules()
    oidc: Oidc | None = None
    verify: DailyVerify = DailyVerify()

    @model_validator(mode="after")
    def _leaves_a_way_in(self) -> Self:
        if not self.sign_in.staff_passwords and self.oidc is None:
            raise FieldError("sign_in.staff_passwords", "can be false only with a provider under [oidc]")
        return self


def load_settings(folder: Path) -> Settings:
    file = folder / "settings.toml"
    if not file.exists():
        return Settings()
    try:
        return parse(Settings, tomllib.loads(file.read_text(encoding="utf-8-sig"), parse_float=Decimal))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError, OSError) as error:
        raise InvalidInput.at(str(file), str(error)) from error
    except InvalidInput as error:
        raise InvalidInput(Fault(f"{file}: {fault.place}", fault.cause) for fault in error.faults) from error
