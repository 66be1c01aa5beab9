"""Dividends, trades and values set by the board."""
