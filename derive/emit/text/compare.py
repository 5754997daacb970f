"""Rankings and sweeps, as text and as CSV."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import combinations

from derive.algebra import Ratio, Value
from derive.algebra.bounded import is_bounded
from derive.algebra.enclosure import is_estimate
from derive.analysis.count_sweep import CountSweep
from derive.analysis.curves import Cut
from derive.analysis.ranking import Preference, compare_values
from derive.analysis.sweep import Row, Stretch, Sweep
from derive.emit.digits import BOUNDED, ESTIMATE, cell, digits, marked
from derive.emit.text.page import Page, Piece
from derive.notation import text_name

_BEST = "bold green"
_MOST_PLACES = 3
_UNPROVED = "is not proved: the error bounds overlap."

# Each model's rank and value, best first.
Ranks = Mapping[str, tuple[int, Value]]


def write_ranking(ranks: Ranks, by: str, prefer: Preference, page: Page) -> None:
    rows: list[list[Piece]] = [["rank", "model", f"{by} ({prefer} is best)"]]
    for model, (place, value) in ranks.items():
        rows.append([str(place), (model, _BEST if place == 1 else ""), marked(value, 10)])
    page.table(rows, header=True)
    if _estimated(ranks):
        page.line((f"≈ marks {ESTIMATE}. The order is not proved.", "yellow"))
    if any(is_bounded(value) for _, value in ranks.values()):
        page.line((f"≈ marks a value that is {BOUNDED}.", "yellow"))
    for sentence in _open_ties(ranks):
        page.line((sentence, "yellow"))


def _is_open(values: Iterable[Value | None]) -> bool:
    """Whether an error bound leaves the order of some two of them unproved."""
    pairs = combinations([value for value in values if value is not None], 2)
    return any(any(map(is_bounded, pair)) and compare_values(*pair) is None for pair in pairs)


def _open_ties(ranks: Ranks) -> list[str]:
    tied: dict[int, dict[str, Value]] = {}
    for model, (place, value) in ranks.items():
        tied.setdefault(place, {})[model] = value
    return [f"The tie of {' and '.join(group)} {_UNPROVED}" for group in tied.values() if _is_open(group.values())]


def _open_rows(sweep: Sweep | CountSweep, table: Sequence[Row]) -> list[str]:
    points = [_at(row.at, 8) for row in table if _is_open(row.values[model] for model in row.best)]
    return [f"The tie at {text_name(sweep.name)} = {_some(points)} {_UNPROVED}"] if points else []


def _some(points: Sequence[str]) -> str:
    return ", ".join(points if len(points) <= _MOST_PLACES else [*points[:_MOST_PLACES], "…"])


def _estimated(ranks: Ranks) -> list[str]:
    return [model for model, (_, value) in ranks.items() if is_estimate(value)]


def _note_estimates(models: Sequence[str], page: Page) -> None:
    if models:
        page.note(f"Each value for {', '.join(models)} is {ESTIMATE}.")


def write_ranking_csv(ranks: Ranks, by: str, page: Page) -> None:
    _note_estimates(_estimated(ranks), page)
    if bounded := [model for model, (_, value) in ranks.items() if is_bounded(value)]:
        page.note(f"Each value for {', '.join(bounded)} is {BOUNDED}.")
    for sentence in _open_ties(ranks):
        page.note(sentence)
    page.csv([["rank", "model", by], *([str(place), model, digits(value)] for model, (place, value) in ranks.items())])


def write_sweep(sweep: Sweep | CountSweep, table: Sequence[Row], page: Page) -> None:
    name = text_name(sweep.name)
    if len(sweep.models) == 1:
        page.line((sweep.by, "bold"))
        rows: list[list[Piece]] = [[_at(row.at, 8), *(marked(v, 10) for v in row.values.values())] for row in table]
        page.table([[name, *sweep.models], *rows], indent=2, header=True)
    else:
        page.line((sweep.by, "bold"), (f"  {sweep.prefer} is best", "dim"))
        page.table([[name, *sweep.models, "best"], *map(_marked_row, table)], indent=2, header=True)
        page.line()
        page.line(("Best design", "bold"))
        page.table([_stretch_row(sweep, stretch) for stretch in sweep.stretches()], 2)
        if sweep.open():
            page.line("  ", (_open_question(sweep), "yellow"))
    if sweep.is_estimated:
        page.line("  ", (f"≈ marks {ESTIMATE}.", "yellow"))
    if any(is_bounded(value) for row in table for value in row.values.values()):
        page.line("  ", (f"≈ marks a value that is {BOUNDED}.", "yellow"))
    for sentence in _open_rows(sweep, table):
        page.line("  ", (sentence, "yellow"))
    for model in sweep.models:
        if outside := sweep.outside(model):
            sentence = f"{model} is outside its domain {_places(sweep, outside)}"
            if lone := sweep.lone_points(model):
                sentence += f", except {_places(sweep, [(cut, cut) for cut in lone])}"
            page.line("  ", (f"{sentence}.", "dim"))
    for sentence in _faults(sweep, table):
        page.line("  ", (sentence, "dim"))


def _faults(sweep: Sweep | CountSweep, table: Sequence[Row]) -> list[str]:
    points: dict[tuple[str, str], list[str]] = {}
    for row in table:
        for model, cause in row.faults.items():
            points.setdefault((model, cause), []).append(_at(row.at, 8))
    sentences = []
    for (model, cause), found in points.items():
        sentences.append(f"{model} has no value at {text_name(sweep.name)} = {_some(found)}: {cause}.")
    return sentences


def write_sweep_csv(sweep: Sweep | CountSweep, table: Sequence[Row], page: Page) -> None:
    if sweep.open() and len(sweep.models) > 1:
        page.note(_open_question(sweep))
    _note_estimates(sweep.estimated, page)
    if any(is_bounded(value) for row in table for value in row.values.values()):
        page.note(f"The value for a large chain is {BOUNDED}.")
    for sentence in _open_rows(sweep, table):
        page.note(sentence)
    rows = [[_at(row.at, 17), *map(cell, row.values.values()), " = ".join(row.best)] for row in table]
    page.csv([[sweep.name, *sweep.models, "best"], *rows])


def _at(point: Fraction, count: int) -> str:
    return digits(Ratio.of(point), count)


def _marked_row(row: Row) -> list[Piece]:
    values = [(marked(value, 10), _BEST if model in row.best else "") for model, value in row.values.items()]
    return [_at(row.at, 8), *values, " = ".join(row.best)]


def _stretch_row(sweep: Sweep | CountSweep, stretch: Stretch) -> list[Piece]:
    row: list[Piece] = [(" = ".join(stretch.models), "green"), _places(sweep, [(stretch.start, stretch.end)])]
    return row if stretch.proved else [*row, ("not proved", "yellow")]


def _places(sweep: Sweep | CountSweep, spans: Sequence[tuple[Cut, Cut]]) -> str:
    name, texts = text_name(sweep.name), []
    for start, end in spans:
        low, high = start.decimal(12), end.decimal(12)
        if start is end and start.exact:
            texts.append(f"at {name} = {low}")
        else:
            texts.append(f"near {name} = {low}" if low == high else f"for {name} from {low} to {high}")
    return " and ".join(texts)


def _open_question(sweep: Sweep | CountSweep) -> str:
    spans = sweep.open()
    places = _places(sweep, spans)
    if len(spans) > _MOST_PLACES:
        places = f"in {len(spans)} places {_places(sweep, [(spans[0][0], spans[-1][1])])}"
    return f"The question is open {places}: there the best design is what a scan suggests."
