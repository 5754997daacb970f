"""The parser and its table, against Lark's own."""

import random

from lark import Token as LarkToken
from lark import Tree, UnexpectedToken

from derive.notation import parser
from derive.notation.scan import Token
from tests.notation import refresh


def test_the_table_is_fresh():
    assert parser.TABLE.read_text(encoding="utf-8") == refresh.table(), "Run python -m tests.notation.refresh."


class Trees:
    def __getattr__(self, name):
        return lambda parts: Tree(name, [str(part.start) if isinstance(part, Token) else part for part in parts])


def test_lark_builds_the_same_tree_or_stops_at_the_same_token():
    lark, chance, seen = refresh.lark(), random.Random(1), set()

    def draw(name, depth):
        options = [rule.expansion for rule in lark.rules if rule.origin.name == name]
        if not options:
            return [name]
        parts = chance.choice(options) if depth > 0 and chance.random() < 0.6 else min(options, key=len)
        return [kind for part in parts for kind in draw(part.name, depth - 1)]

    for _ in range(600):
        kinds = draw("start", 10)
        if chance.random() < 0.3:
            del kinds[chance.randrange(len(kinds))]
        try:
            theirs = lark.parse([LarkToken(kind, str(place)) for place, kind in enumerate(kinds)])
            seen.update(tree.data for tree in theirs.iter_subtrees())
        except UnexpectedToken as error:
            theirs = error.token.type, int(error.token.value or 0)
            seen.add("fault")
        try:
            ours = parser.build([Token(kind, None, place, place) for place, kind in enumerate(kinds)], Trees())
        except parser.Unexpected as error:
            ours = error.args[0].type, error.args[0].start
        assert ours == theirs
    assert seen >= {"fault", *(rule.alias for rule in lark.rules if rule.alias)}
