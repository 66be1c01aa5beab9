"""Documents and messages out."""
