"""Finds the case that a message belongs to, and what the message changes in it."""
