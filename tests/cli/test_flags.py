"""A command line that is read without Typer means what it would to Typer."""

import inspect
import random
from functools import wraps

import pytest
from typer.main import get_command

from derive.cli import flags
from derive.cli.app import app

VALUES = [
    "a",
    "a=1",
    " a ",
    "",
    "-",
    "--",
    "-1",
    "0",
    "007",
    "5",
    "1_0",
    "٣",
    "json",
    "JSON",
    "svg",
    "lowest",
    "λ",
    "~",
]


@pytest.mark.parametrize("name", app.functions)
def test_typer_reads_the_same(name):
    function, calls, chance = app.functions[name], [], random.Random(name)
    spy = flags.Commands("")
    spy.command(wraps(function)(lambda **values: calls.append(values)))
    command = get_command(spy.in_typer()).commands[name]
    options = [each for each in command.params if each.param_type_name == "option"]
    written = [*(flag for each in options for flag in each.opts), "--help", "--se"]
    agreed, used = 0, set()
    for _ in range(2000):
        groups = [[each.opts[0], "a"] for each in options if each.required and chance.random() < 0.9]
        groups += [[chance.choice(VALUES)] for _ in range(chance.choice([0, 1, 1, 1, 2]))]
        for flag in chance.choices(written, k=chance.randrange(3)):
            value = chance.choice(chance.choice([VALUES, ["5", "json", "svg", "lowest"]]))
            groups.append(chance.choice([[flag], [flag, value], [f"{flag}={value}"]]))
        chance.shuffle(groups)
        words = [word for group in groups for word in group]
        try:
            ours = inspect.signature(function).bind(**flags.read(function, words))
        except (LookupError, ValueError):
            continue
        used.update(ours.arguments)
        ours.apply_defaults()
        command.main(words, standalone_mode=False)
        assert calls.pop() == ours.arguments, words
        agreed += 1
    assert agreed > 50 and used == set(inspect.signature(function).parameters)
