"""The tested channels of the `safety` example, and how far the simplified formulas are from them."""

import pytest

import derive
from tests.docs.refresh import DOCS
from tests.support import voting

VOTES = ("1oo1", "1oo2", "2oo3", "1oo3")
ROWS = (("5e-6", "0.9", 8760), ("5e-6", "0", 8760), ("5e-6", "0", 87600), ("2.5e-5", "0", 87600))


@pytest.mark.parametrize("vote", VOTES)
def test_each_model_has_the_unavailability_of_its_channels(vote):
    values = {"lambda_": "1e-2", "DC": "0.6", "beta": "0.2", "beta_D": "0.07", "mu": "1/9", "T": 30}
    true = voting.voting(int(vote[0]), int(vote[-1]), **values).unavailability()
    found = derive.load("safety", at=values)[f"tested_{vote}"].derive("unavailability")
    assert float(found) == pytest.approx(float(true), rel=1e-15, abs=0)


# Cells of the tables in IEC 61508-6, annex B, as the tests of the sil-engine package quote them. β_D is β/2.
@pytest.mark.parametrize(
    ("vote", "rate", "coverage", "beta", "every", "printed"),
    [
        ("1oo1", "5e-7", "0.9", "0.02", 8760, "2.2e-04"),
        ("1oo1", "5e-7", "0", "0.02", 8760, "2.2e-03"),
        ("1oo1", "2.5e-5", "0.99", "0.02", 87600, "1.1e-02"),
        ("1oo2", "5e-7", "0.9", "0.02", 8760, "4.5e-06"),
        ("1oo2", "5e-7", "0.9", "0.1", 8760, "2.2e-05"),
        ("1oo2", "5e-6", "0.6", "0.02", 8760, "2.8e-04"),
        ("1oo2", "5e-6", "0", "0.02", 8760, "1.1e-03"),
        ("2oo3", "5e-7", "0.9", "0.02", 8760, "4.6e-06"),
        ("2oo3", "2.5e-6", "0.9", "0.02", 8760, "2.7e-05"),
    ],
)
def test_the_simplified_formulas_give_the_published_values(vote, rate, coverage, beta, every, printed):
    study = derive.load("safety", at={"lambda": rate, "DC": coverage, "beta": beta, "T": every})
    assert f"{float(study[f'tested_{vote}'].derive('simplified')):.1e}" == printed


def test_the_table_of_the_manual():
    lines = ["| λ | DC | T | " + " | ".join(VOTES) + " |", "|---|---|---|--:|--:|--:|--:|"]
    for rate, coverage, every in ROWS:
        study, cells = derive.load("safety", at={"lambda": rate, "DC": coverage, "T": every}), []
        for model in (study[f"tested_{vote}"] for vote in VOTES):
            exact, simplified = (float(model.derive(measure)) for measure in ("unavailability", "simplified"))
            cells.append(f"{exact:.2e} ({100 * (simplified / exact - 1):+.1f}%)".replace("e-0", "e-"))
        lines.append(f"| {rate} | {coverage} | {every // 8760} y | " + " | ".join(cells) + " |")
    assert "\n".join(lines) in (DOCS / "measures.md").read_text(encoding="utf-8")
