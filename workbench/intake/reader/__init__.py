"""Reads a table as people save it into checked columns. It knows nothing of the store."""
