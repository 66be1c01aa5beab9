"""Checks of basket trades, substitutions and off-book trades."""
