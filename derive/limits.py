"""Limits on input, far above real use. Past one, the answer is a `LimitError`, soon and in little memory."""

FILE_BYTES = 20_000_000
FORMULA_CHARACTERS = 200_000
NESTING = 60
EXPONENT = 10_000
NUMBER_DIGITS = 20_000
FORMULA_TERMS = 200_000
PARAMETERS = 500
STATES = 100_000
TRANSITIONS = 1_000_000
MATRIX_STATES = 2_000
DESIGNS = 10_000
TABLE_CELLS = 20_000
RECURSION = 10_000
PARTS = 10_000
COPIES = 10_000
NODES = 1_000_000

# The default for `--budget`: the most terms that one polynomial may have while a formula is derived.
BUDGET = 1_000_000
