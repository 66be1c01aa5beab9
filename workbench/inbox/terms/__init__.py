"""From what a message says to a case's terms."""
