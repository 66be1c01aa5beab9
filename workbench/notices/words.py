"""The wording of the codes that the store and the rules use."""

from workbench.rules.basics.phrases import Phrase, say
from workbench.rules.basics.working import Standing
from workbench.rules.result import Reason
from workbench.store.tables.notices import Kind

KINDS: dict[str, Phrase] = {
    Kind.ANNOUNCEMENT: say("Announcement"),
    Kind.UPDATE: say("Update"),
    Kind.RESULT: say("Result"),
    Kind.CORRECTION: say("Correction"),
    Kind.CANCELLATION: say("Cancellation"),
}

REASONS: dict[str, Phrase] = {
    Reason.DIVIDEND: say("Dividend"),
    Reason.EQUALISATION: say("Equalisation"),
    Reason.RECOVERY: say("Recovery"),
    Reason.SPECIAL_RECOVERY: say("Special recovery"),
    Reason.FAIR_VALUE: say("Settlement"),
    Reason.REPRICING: say("Repricing"),
    Reason.REVERSAL: say("Reversal"),
    Reason.RESTATEMENT: say("Restatement"),
}

# The cash per long contract, as the title of a column.
PAYMENTS: dict[str, Phrase] = {
    Reason.DIVIDEND: say("Dividend per contract"),
    Reason.EQUALISATION: say("Equalisation per contract"),
    Reason.RECOVERY: say("Recovery per contract"),
    Reason.SPECIAL_RECOVERY: say("Special recovery per contract"),
    Reason.FAIR_VALUE: say("Cash per contract"),
    Reason.REPRICING: say("Difference per contract"),
    Reason.REVERSAL: say("Reversal per contract"),
}

STANDINGS: dict[str, Phrase] = {
    Standing.PUBLISHED: say("Published practice"),
    Standing.CONVENTION: say("Convention"),
    Standing.AMENDED: say("Amended parameter"),
}

PRODUCT_FIELDS: dict[str, Phrase] = {
    "product": say("Product"),
    "family": say("Family"),
    "underlying": say("Underlying"),
    "name": say("Name"),
    "currency": say("Currency"),
    "size": say("Contract size"),
    "isin": say("ISIN"),
    "group": say("Group ID"),
    "market": say("Cash market ID"),
    "tick": say("Minimum price change"),
    "strike_decimals": say("Decimals of the strike"),
    "price_decimals": say("Decimals of the price"),
    "style": say("Exercise style"),
    "block_size": say("Minimum block size"),
    "enlight_block_size": say("Minimum block size (EnLight)"),
    "max_term_months": say("Longest term in months"),
    "thresholds": say("Premium thresholds"),
    "basket": say("Basket"),
}
