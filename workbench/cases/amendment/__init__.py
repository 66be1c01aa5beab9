"""The cases that amend the parameters of the rules, and that reverse an amendment."""
