"""Claims about systems of parts, and the designs that are compared and searched."""

import pytest

import derive

STUDY = """
[models.pumps]
standby = { working = 1, cold = 1, failure = "lambda", repair = "mu", unit_cost = 10 }

[models.plant]
parts.feed = { model = "pumps" }
parts.drain = { model = "pumps" }
parts.gauge = { probability = 0.9, copies = 2, cost = 1 }
works = "feed and drain and at_least(2, gauge)"

[models.both]
parts.x = { failure = "lambda", repair = "mu" }
parts.y = { failure = "a", repair = "mu" }
works = "x and y"

[models.either]
parts.x = { failure = "lambda", repair = "mu" }
parts.y = { failure = "a", repair = "mu" }
fails = "x and y"

[models.vote]
parts.x = { probability = "p", copies = "n", cost = 3 }
works = "at_least(k, x)"

[models.wide]
parts.x = { failure = "lambda", repair = "mu", copies = 120 }
works = "at_least(119, x)"
"""
SUM = 'model = "vote"\nmeasure = "availability"\nequals = "sum(binomial(n, j) p^j (1 - p)^(n - j), j, {}, n)"\n'
WIDE = 'model = "wide"\nmeasure = "availability"\nequals = "μ^119 (μ + {}λ)/(λ + μ)^120"'
RULE = 'model = "wide"\nmeasure = "unavailability"\nsmall = ["λ"]\napproximates = "{}λ²/μ²"'
TABLE = 'model = "either"\nat = {{ mu = 1 }}\ntable = "lambda,a,availability,importance[x]\\n1,3,0.625,{}"'


@pytest.mark.parametrize(
    ("claim", "right", "wrong"),
    [
        ('model = "both"\nmeasure = "mean_up_time"\nequals = "1/(λ + {})"', "a", "μ"),
        ('model = "either"\nmeasure = "importance[*]"\nequals = {{ x = "a/(a + μ)", y = "{}/(λ + μ)" }}', "λ", "μ"),
        ('model = "both"\nmeasure = "point_importance[y]"\nequals = "(μ + λ exp(-({})t))/(λ + μ)"', "λ + μ", "λ"),
        ('model = "vote"\nmeasure = "availability"\nat = {{ n = 3, k = 2, p = 0.9 }}\nvalue = "{}"', "0.972", "0.982"),
        ('inequality = "either.availability {} both.availability"', ">", "<"),
        ('model = "both"\nmeasure = "availability"\n{}_with = "a"', "decreases", "increases"),
        (
            'by = "availability"\nat = {{ lambda = 1, a = 1, mu = 1 }}\nranking = {}',
            ["either", "both"],
            ["both", "either"],
        ),
        (SUM + "over = {{ n = [1, 3], k = [1, 3] }}", "k", "k + 1"),
        (WIDE, 120, 119),
        (RULE, 7140, 7141),
        (TABLE, "0.75", "0.70"),
    ],
)
def test_a_right_claim_holds_and_a_wrong_one_is_refuted(outcome, claim, right, wrong):
    assert [outcome(STUDY, claim.format(each)) for each in (right, wrong)] == ["holds", "refuted"]


def test_a_slip_is_mended(verdict):
    found = verdict(STUDY, 'model = "both"\nmeasure = "availability"\nequals = "μ²/((λ + 2μ)(a + μ))"')
    assert found.repair.edits == ("2μ → μ in the denominator",)


@pytest.mark.parametrize(
    "claim", ['matrix = "[-a a; mu -mu]"', 'equations = "dP_0/dt = -a P_0"', 'identity = "p_01 = 1"']
)
def test_a_claim_about_states_is_not_judged(write, claim):
    path = write(f'{STUDY}[[claims]]\nid = "claim"\nmodel = "both"\n{claim}')
    (found,) = derive.verify(path, strict=False)
    assert found.verdict in ("undecided", "unreadable")
    assert "is a system of parts" in found.reason


def test_a_search_varies_copies_and_the_spares_of_one_part_alone(write):
    plant = derive.load(write(STUDY))["plant"].set(lambda_=1, mu=1)
    found = derive.search(plant, {"gauge.copies": range(1, 4), "feed.cold": [0, 2]}, jobs=1)
    solved = {str(design): (design.cost, str(design.benefit)) for design in found.designs if not design.error}
    assert solved == {
        "gauge.copies=2, feed.cold=0": (32, "27/100"),
        "gauge.copies=2, feed.cold=2": (52, "81/200"),
        "gauge.copies=3, feed.cold=0": (33, "81/250"),
        "gauge.copies=3, feed.cold=2": (53, "243/500"),
    }
    with pytest.raises(derive.DeriveError, match=r"Did you mean 'feed.cold'"):
        derive.search(plant, {"feed.colds": [1]})


def test_a_search_varies_counts_in_other_processes(write):
    vote = derive.load(write(STUDY))["vote"].set(p=0.9, k=2)
    assert derive.search(vote, {"n": range(2, 7)}, target="availability >= 0.999", jobs=2).cheapest.choices == {"n": 5}
