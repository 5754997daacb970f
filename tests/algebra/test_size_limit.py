"""The limit on a formula's own arithmetic, which is not the budget."""

import pytest

import derive


def test_the_limit_on_terms_names_a_cure_that_works(tmp_path):
    path = tmp_path / "wide.toml"
    path.write_text(
        '[models.m]\nstates = ["u", "d"]\ndown = ["d"]\ntransitions = ["u -> d: a + b", "d -> u: c + g"]\n'
        'measures.wide = "(a + b + c + g)^25 * (a + b + c + 2*g)^25"\n'
    )
    model = derive.load(path)["m"]
    with pytest.raises(derive.LimitError, match="200,000 terms") as caught:
        str(model.derive("wide"))
    assert "--set" in caught.value.cure
    assert str(model.set(a=1, b=1, c=1).derive("wide")).count("g") == 2
