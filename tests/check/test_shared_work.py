"""Claims share what is read and derived for them, and each gets the verdict that it would get alone."""

import derive

MODEL = """
[models.unit]
transitions = ["up -> down: lambda", "down -> up: mu"]
down = ["down"]
"""
CLAIMS = [
    'measure = "availability"\nat = { mu = 2 }\nequals = "2/(2 + lambda)"',
    'measure = "availability"\nat = { mu = 3 }\nequals = "2/(2 + lambda)"',
    'measure = "availability"\nat = { lambda = 2 }\nequals = "mu/(2 + mu)"',
    'measure = "unavailability"\nat = { mu = 2 }\nequals = "lambda/(3 + lambda)"',
    'measure = "mttf"\nequals = "1/K"\nwhere = { K = "lambda" }',
    'measure = "mttf"\nequals = "1/K"\nwhere = { K = "2 lambda" }',
    'measure = "mttf"\nequals = "lambda[1 +]"',
    'measure = "mttf"\nequals = "lambda[1 +]"',
]


def test_verdicts_are_the_same_together_and_alone(write):
    tables = [f'[[claims]]\nid = "c{k}"\n{claim}\n' for k, claim in enumerate(CLAIMS)]
    together = derive.verify(write(MODEL + "".join(tables)), strict=False)
    assert [verdict.verdict for verdict in together] == [*["holds", "refuted"] * 3, "unreadable", "unreadable"]
    for table, verdict in zip(tables, together, strict=True):
        assert derive.verify(write(MODEL + table), strict=False) == [verdict]
    assert together[-1].reason == together[-2].reason
