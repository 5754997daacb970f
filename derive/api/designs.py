"""The search for the cheapest spares and crews."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any

from derive.algebra.enclosure import error_bound
from derive.analysis.ranking import Preference, check_preference
from derive.analysis.search import Design, Survey, survey
from derive.api.loading import StudyLike, as_model
from derive.api.result import Drawn, Tabular
from derive.emit import plots
from derive.emit.digits import cell
from derive.emit.text.page import Page
from derive.emit.text.search import write_survey, write_survey_csv
from derive.errors import DeriveError, quote


@dataclass(frozen=True)
class SearchResult(Tabular, Drawn):
    """`front` holds, by rising cost, the designs that no other beats on both cost and the measure `by`."""

    by: str
    designs: tuple[Design, ...]
    front: tuple[Design, ...]
    cheapest: Design | None
    _target: str | None = field(default=None, repr=False, compare=False)

    @property
    def _survey(self) -> Survey:
        return Survey(self.by, self.designs, self.front, self.cheapest, self._target)

    def to_json(self) -> dict[str, Any]:
        return {
            "by": self.by,
            "designs": list(map(self._design_json, self.designs)),
            "front": [dict(design.choices) for design in self.front],
            "cheapest": self._design_json(self.cheapest) if self.cheapest else None,
        }

    def _design_json(self, design: Design) -> dict[str, Any]:
        data: dict[str, Any] = {"design": dict(design.choices)}
        if design.error:
            return data | {"error": design.error}
        data |= {"cost": cell(design._cost), "benefit": cell(design._benefit), "on_front": design in self.front}
        if bound := error_bound(design._benefit):
            data["error_bound"] = bound
        if self._target is not None:
            data["meets_target"] = design.meets_target
        return data

    def _write(self, page: Page) -> None:
        write_survey(self._survey, page)

    def _write_csv(self, page: Page) -> None:
        write_survey_csv(self._survey, page)

    def _draw(self, kind: str) -> bytes:
        return plots.search_plot(self._survey, kind)


def search(
    model: StudyLike,
    vary: Mapping[str, Iterable[int]],
    *,
    target: str | None = None,
    by: str | None = None,
    prefer: Preference | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
) -> SearchResult:
    """Solve a model for each combination of counts, such as `vary={"warm": range(4), "pump.copies": [1, 2]}`.

    Every parameter needs a value: use `model.set`. `target` is a goal such as "availability >= 0.999", and `by` the
    measure of benefit, by default the target's. The work runs on `executor`, or else on `jobs` local processes.
    """
    check_preference(prefer)
    if not isinstance(vary, Mapping) or not all(isinstance(counts, Iterable) for counts in vary.values()):
        raise DeriveError(f"expected counts by key, such as {{'cold': range(4)}}, not {quote(vary)}")
    return SearchResult(*survey(as_model(model)._instance, vary, target, by, prefer, jobs, executor))
