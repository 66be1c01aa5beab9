"""Repeats the calculations of releases up to store format 0012, so that `verify` can check their cases."""
