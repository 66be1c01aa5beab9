"""Looking after an instance: verify, backup, restore, upgrade, move and archive."""
