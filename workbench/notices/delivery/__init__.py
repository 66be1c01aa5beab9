"""Takes notices to members by mail."""
