"""Keys declared as typed fields."""

import pickle

import pytest

from derive import DeriveError
from derive.formats.study.schema import ModelTable, StandbyTable
from derive.formats.study.tables import validate


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"title": 1}, "title: expected text in quotes, not 1"),
        ({"states": ["a", 1.5]}, "states[2]: expected the name of a state, not '1.5'"),
        ({"transitions": ("a",)}, "transitions: expected a list in square brackets"),
        ({"clocks": {"c": {"transitions": "a"}}}, "clocks.c: the key 'distribution' is missing"),
        ({"clocks": {"c": []}}, "clocks.c: expected a table, not a list"),
        ({"standby": {"warm": True}}, "standby.warm: expected a whole number, not true"),
        ({"standby": {"needed": "0"}}, "standby.needed: expected greater than or equal to 1, not 0"),
        ({"standby": {"fail_while_down": 1}}, "standby.fail_while_down: expected true or false, not 1"),
        ({"standby": {"discipline": {}}}, "standby.discipline: expected 'first_come' or 'priority', not a table"),
        ({"standby": {"warm": -1, "colt": 1}}, "standby: the key 'colt' is not known"),
    ],
)
def test_a_fault_is_named_with_its_place(data, message):
    with pytest.raises(DeriveError) as caught:
        validate(ModelTable, data)
    assert str(caught.value).startswith(message)


def test_a_table_is_a_value():
    table = StandbyTable(warm="2", cold="n")
    assert (table.warm, table.cold, table.working, table.model_fields_set) == (2, "n", 0, {"warm", "cold"})
    assert table.units is not StandbyTable().units
    changed = table.model_copy(update={"working": 1})
    assert changed != table == pickle.loads(pickle.dumps(table))
    assert changed.model_fields_set == {"warm", "cold", "working"}
    with pytest.raises(AttributeError):
        table.warm = 3
