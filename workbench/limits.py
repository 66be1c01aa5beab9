"""The limits on what comes in. Each is set well above real use, and the manual lists them."""

FILE_BYTES = 256 * 2**20
WORKBOOK_UNPACKED_BYTES = 1024 * 2**20
MESSAGE_BYTES = 10 * 2**20
XML_DEPTH = 64
DIGITS = 18  # on each side of the decimal point
CONTRACTS = 10**12
TEXT_CHARACTERS = 2000
CODE_CHARACTERS = 64
EVENTS_IN_A_CASE = 20
TREE_STEPS = 5000
FIRST_YEAR = 1999  # TARGET began then
LAST_YEAR = 2099
