"""Writes the parser's table from the grammar: `python -m tests.notation.refresh`."""

import json

from lark import Lark
from lark.lexer import Lexer
from lark.parsers.lalr_analysis import Shift

from derive.notation.grammar import GRAMMAR
from derive.notation.parser import TABLE


class Given(Lexer):
    """The input is tokens already."""

    def __init__(self, configuration):
        pass

    def lex(self, tokens):
        return iter(tokens)


def lark(**options):
    return Lark(GRAMMAR, parser="lalr", lexer=Given, **options)


def table():
    """Lark numbers its states by chance. Here they are numbered as they are first reached."""
    made = lark().parser.parser.parser.parse_table
    order, rules, states = [made.start_states["start"]], [], []
    for state in order:
        states.append({})
        for symbol, (action, target) in sorted(made.states[state].items()):
            known = order if action is Shift else rules
            if target not in known:
                known.append(target)
            states[-1][symbol] = known.index(target) if action is Shift else ~known.index(target)
    blocks = (",\n".join(map(json.dumps, rows)) for rows in (map(_row, rules), states))
    return "[[\n{}\n], [\n{}\n]]\n".format(*blocks)


def _row(rule):
    name = rule.origin.name
    method = rule.alias or ("" if name.startswith("_") else name)
    return [name, len(rule.expansion), method, rule.options.expand1 and not rule.alias]


if __name__ == "__main__":
    TABLE.write_text(table(), encoding="utf-8", newline="\n")
