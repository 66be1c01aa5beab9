"""Every table, so that importing this package completes `SQLModel.metadata`."""

from workbench.store.tables import access, cases, catalogue, daily, inbox, market, notices

__all__ = ["access", "cases", "catalogue", "daily", "inbox", "market", "notices"]
