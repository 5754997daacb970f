"""Printed rankings of designs, at one point."""

from itertools import combinations, pairwise
from typing import Annotated

from derive.algebra import Ratio
from derive.analysis.goal import number
from derive.analysis.merit import preference
from derive.analysis.ranking import compare_values, rank
from derive.check.context import Context
from derive.check.finding import Finding, hidden_difference, short_text
from derive.check.kinds.claim import Comparison
from derive.errors import DeriveError
from derive.formats import Contents
from derive.formats.study.tables import before


def _places(ranking: object) -> object:
    """A list of models, best first, as a table of ranks."""
    if isinstance(ranking, list) and all(isinstance(model, str) for model in ranking):
        if len(set(ranking)) < len(ranking):
            raise DeriveError("a model is listed twice")
        return {model: place for place, model in enumerate(ranking, 1)}
    return ranking


class Ranking(Comparison):
    keys = ("ranking",)
    plural = "rankings"

    ranking: Annotated[dict[str, int], before(_places)]

    def is_about(self, study: Contents, model: str) -> bool:
        return model in self.ranking

    def statement(self, study: Contents) -> str:
        Context.of(study, self, self.ranking)
        return f"ranks by {self.by}"

    def check(self, study: Contents) -> Finding:
        if len(self.ranking) < 2:
            raise DeriveError("a ranking needs at least two models")
        context = Context.of(study, self, self.ranking).with_defaults().meeting_assumptions()
        prefer = self.prefer or preference(context.instances.values(), self.by)
        values = {model: number(instance, self.by) for model, instance in context.instances.items()}
        ranks, doubtful = rank(values, prefer), False
        gaps = {b: hidden_difference(values[a], values[b]) for a, b in pairwise(ranks) if ranks[a] != ranks[b]}
        behind = {model: f" (behind by {gap})" for model, gap in gaps.items() if gap}
        table = ", ".join(f"{model} {short_text(values[model])}{behind.get(model, '')}" for model in ranks)
        for first, second in combinations(self.ranking, 2):
            order = compare_values(values[first], values[second])
            printed = compare_values(Ratio.of(self.ranking[first]), Ratio.of(self.ranking[second]))
            doubtful |= order is None
            if order is not None and printed != (order if prefer == "lowest" else -order):
                true = " ".join(str(ranks[model]) for model in self.ranking)
                shown = " ".join(map(str, self.ranking.values()))
                witness = {
                    name: value for s in context.instances.values() for name, value in s.assignment.numbers.items()
                }
                return Finding(
                    "refuted",
                    f"the true ranks are {true}, not {shown}",
                    witness=witness,
                    notes=[f"Best first: {table}."],
                )
        if doubtful:
            return Finding(
                "undecided", "two designs could not be told apart exactly", notes=[f"Best first, by estimate: {table}."]
            )
        return Finding(
            "holds", f"every pair is in the printed order ({prefer} is best)", certificate=[f"Best first: {table}."]
        )
