"""Notices as ISO 20022 messages."""
