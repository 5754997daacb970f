"""The designs of a search, as text and as CSV."""

from derive.algebra.bounded import is_bounded
from derive.analysis.search import Design, Survey
from derive.emit.digits import BOUNDED, cell, marked
from derive.emit.text.page import Page, Piece


def write_survey(survey: Survey, page: Page) -> None:
    rows: list[list[Piece]] = [[*survey.designs[0].choices, "cost", survey.by, ""]]
    for design in survey.designs:
        write = marked if is_bounded(design._benefit) else cell
        figures = cell(design._cost, 12), write(design._benefit, 12)
        rows.append([*map(str, design.choices.values()), *figures, _remark(design, survey)])
    page.table(rows, header=True)
    if _has_bounds(survey):
        page.line((f"≈ marks a value that is {BOUNDED}.", "yellow"))
    if not survey.target:
        return
    page.line()
    if survey.cheapest:
        price = f", at {cell(survey.cheapest._cost, 12)}"
        page.line(f"Cheapest with {survey.target}: ", (str(survey.cheapest), "bold green"), price)
    else:
        page.line((f"No design has {survey.target}.", "yellow"))


def _has_bounds(survey: Survey) -> bool:
    return any(is_bounded(design._benefit) for design in survey.designs)


def _remark(design: Design, survey: Survey) -> Piece:
    if design.error:
        return f"failed: {design.error}", "red"
    marks = []
    if design in survey.front:
        marks.append("on the front")
    if design.meets_target:
        marks.append("meets the target")
    return ", ".join(marks), "bold green" if design is survey.cheapest else ""


def write_survey_csv(survey: Survey, page: Page) -> None:
    rows = [[*survey.designs[0].choices, "cost", survey.by, "meets_target", "on_front", "error"]]
    for design in survey.designs:
        meets = "" if survey.target is None else str(design.meets_target).lower()
        figures = cell(design._cost), cell(design._benefit)
        rows.append(
            [*map(str, design.choices.values()), *figures, meets, str(design in survey.front).lower(), design.error]
        )
    if _has_bounds(survey):
        page.note(f"The value for a large chain is {BOUNDED}.")
    page.csv(rows)
