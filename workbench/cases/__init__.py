"""The life of a case: calculate, approve, apply, book."""
