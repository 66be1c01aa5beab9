"""Splits many ids over several queries."""

from collections.abc import Iterable, Iterator

_BATCH = 5000  # well within what a database takes as parameters


def batches(ids: Iterable[int]) -> Iterator[list[int]]:
    ordered = sorted(ids)
    return (ordered[start : start + _BATCH] for start in range(0, len(ordered), _BATCH))
