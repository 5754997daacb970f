"""A kind that a parameter has only by its use stays with the models that use it so."""

from fractions import Fraction

import pytest

import derive

PAIR = """
[models.two]
parts.a = { failure = "l", repair = "mu" }
parts.b = { failure = "m", repair = "mu" }
works = "a or b"
"""
BANK = 'parts.u = { failure = "l", repair = "mu", copies = "m" }\nworks = "at_least(1, u)"'
OTHERS = {
    "copies": BANK,
    "vote": 'parts.u = { failure = "l", copies = 3 }\nworks = "at_least(m, u)"',
    "standby": 'standby = { working = 1, cold = "m", failure = "l", repair = "mu" }',
    "range": 'initial = "0"\ndown = ["{m}"]\ntransitions = ["{k} -> {k+1}: l for k = 0..m-1"]',
    "probability": 'parts.u = { probability = "m" }\nworks = "u"',
    "distribution": 'parts.u = { lifetime = "m" }\nworks = "u"',
}
# At l = mu = 1 the availability is 1 − m/(2m + 2), which passes 3/4 at m = 1.
CLAIMS = """
[[claims]]
id = "below"
model = "two"
inequality = "availability < 1"
[[claims]]
id = "at most"
model = "two"
at = { l = 1, mu = 1 }
assume = ["m > 0"]
inequality = "availability <= 3/4"
[[claims]]
id = "at least"
model = "two"
at = { l = 1, mu = 1 }
inequality = "availability >= 3/4"
"""


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "study.toml").write_text(text)
        return derive.load(tmp_path / "study.toml")

    return load


@pytest.mark.parametrize("head", ["", "[parameters]\nl = {}\nmu = {}\nm = {}\n"])
@pytest.mark.parametrize("use", OTHERS)
def test_another_models_use_of_a_name_changes_no_verdict(load, use, head):
    study = load(f"{head}[models.other]\n{OTHERS[use]}\n{PAIR}{CLAIMS}")
    assert [verdict.verdict for verdict in derive.verify(study)] == ["holds", "refuted", "refuted"]
    assert float(study["two"].derive("availability")(l=1, mu=1, m=Fraction(3, 2))) == pytest.approx(0.7)


def test_a_count_goes_into_a_system_unless_it_is_set(load):
    study = load(f"""{PAIR}
[models.bank]
{BANK}
[models.whole]
parts.x = {{ model = "bank" }}
parts.y = {{ model = "two" }}
works = "x and y"
[models.real]
parts.x = {{ model = "bank", set = {{ m = 2 }} }}
parts.y = {{ model = "two", set = {{ m = "m/3" }} }}
works = "x and y"
""")
    assert float(study["whole"].set(l=1, mu=1, m=2).derive("availability")) == pytest.approx(3 / 4 * 2 / 3)
    assert float(study["real"].set(l=1, mu=1, m="3/2").derive("availability")) == pytest.approx(3 / 4 * 5 / 6)
    with pytest.raises(derive.DeriveError, match="is a count"):
        study["whole"].set(m="3/2")


def test_a_claim_about_both_kinds_is_about_whole_values(load):
    claim = 'id = "c"\nat = { l = 1, mu = 1 }\nover = { m = [2, 5] }\ninequality = "bank.mttf > two.mttf"'
    assert [v.verdict for v in derive.verify(load(f"{PAIR}[models.bank]\n{BANK}\n[[claims]]\n{claim}"))] == ["holds"]


def test_a_name_is_not_a_chance_outside_its_models_unless_they_all_agree(load):
    third = '[models.third]\nparts.a = { failure = "l" }\nworks = "a"\n'
    claim = '[[claims]]\nid = "c"\nmodel = "third"\nassume = ["l < m"]\ninequality = "mttf > 1"'
    study = load(f"{PAIR}[models.other]\n{OTHERS['probability']}\n{third}{claim}")
    assert [verdict.verdict for verdict in derive.verify(study)] == ["refuted"]
