"""The venue's own amendments to the parameters of the rules."""
