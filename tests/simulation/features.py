"""What a history can hold beyond dividends, adjustments and endings. Each can be switched off."""

FEATURES = {
    "accruals": "ETRFs have daily data, and their accruals and prices are compared",
    "rebasing": "the provider rebases the distribution index after a split",
    "ten-days": "a dividend future ends at the mean of the ten days",
    "repricings": "an amended close or index reprices trades",
    "merging": "neighbouring strikes can merge",
    "successors": "a case lists successor products",
    "reversals": "a wrong case is sometimes reversed and entered anew, in place of a restatement",
    "clearing": "a clearing house loads the hand-overs, and writes the positions and prices",
    "members": "members clear through others, and one leaves to a successor",
    "deletions": "the exchange deletes a series before it expires",
    "amendments": "the board changes the settlement days and the places of rounding",
}
_NEED_ACCRUALS = {"rebasing", "repricings"}


def features_without(*names):
    chosen = FEATURES.keys() - set(names)
    return frozenset(chosen if "accruals" in chosen else chosen - _NEED_ACCRUALS)
