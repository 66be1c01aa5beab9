"""Every table, so that importing this package completes `SQLModel.metadata`."""

import importlib
import pkgutil

from sqlmodel import SQLModel

# A table's rows are not validated, so its schema is built only if one is dumped.
SQLModel.model_config["defer_build"] = True

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")
