"""The audit report: one HTML page that needs nothing else."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup

from derive import files
from derive.analysis.merit import preference
from derive.analysis.sweep import Sweep
from derive.check.audit import Checked
from derive.check.context import Context
from derive.check.finding import CheckedCell, Sheet
from derive.check.kinds.best import Best
from derive.check.kinds.equals import Equals
from derive.emit import tally
from derive.emit.diagram import is_small, to_svg
from derive.emit.mathml import Typesetter
from derive.emit.plots import sweep_plot
from derive.emit.text.listing import size_text
from derive.emit.writer import Writer
from derive.errors import DeriveError
from derive.formats import Contents
from derive.forms.layout import lay_out
from derive.measure.instance import Instance
from derive.notation import text_name, tree
from derive.notation.steps import on_page
from derive.notation.tree import Node, Relation

_MOST_TYPESET = 3000


def _math(formula: Node | Relation, marked: Iterable[Node] = ()) -> Markup:
    return Markup(Typesetter(marked).math(formula))


def _defined(label: str, formula: Node, marked: Iterable[Node]) -> Markup:
    math = _math(formula, marked)
    return Markup('<span class="defined"><span>{} =</span>{}</span>').format(label, math) if label else math


def _derived(node: Node) -> Markup:
    if tree.size(on_page(node)) > _MOST_TYPESET:
        return Markup("Too long to typeset; <code>derive show</code> prints it.")
    layout = lay_out(node, 120)
    return Markup("<br>").join(
        [_math(layout.main), *(_math(Relation((name, part), ("=",))) for name, part in layout.parts)]
    )


def _in_shape(item: Checked) -> Node | None:
    """The formula that a claim about a system of parts is held against."""
    claim = item.entry.claim
    if isinstance(claim, Equals) and not item.entry.error and not claim.over:
        with suppress(DeriveError):
            instance = Context.of_model(item.entry.study, claim).instance
            if instance.description.assembly:
                node = instance.read(claim.measure)
                return Writer(instance).formula(node, instance.value(node))
    return None


def _plot(item: Checked) -> Markup | None:
    """The curves behind a claim that one design is best over a range."""
    claim = item.entry.claim
    if not isinstance(claim, Best) or item.entry.error or len(claim.spans(item.entry.study)) != 1:
        return None
    with suppress(DeriveError):  # Other parameters are free, so there is no one picture; or matplotlib cannot start.
        context, ranges = claim.read(item.entry.study)
        ((name, ends),) = ranges.items()
        in_order = {
            model: context.instances[model] for model in item.entry.study.instances if model in context.instances
        }
        sweep = Sweep(in_order, claim.by, claim.prefer or preference(context.instances.values(), claim.by), name, *ends)
        svg = sweep_plot(sweep, sweep.stretches(), "svg").decode()
        return Markup(re.sub(r"<metadata>.*?</metadata>", "", svg[svg.index("<svg") :], flags=re.DOTALL))
    return None


def _sheet(sheet: Sheet) -> list[list[tuple[str, CheckedCell | None]]]:
    checked = {cell.place: cell for cell in sheet.cells}
    return [[(text, checked.get((r, c))) for c, text in enumerate(row)] for r, row in enumerate(sheet.rows)]


def _claim(item: Checked) -> dict[str, Any]:
    finding, mend = item.finding, item.finding.mend
    rows = []
    if finding.printed is not None:
        rows.append(("As read", "wrong", _math(finding.printed, mend.wrong if mend else ())))
    if mend:
        rows += [("Where", "wrong", _defined(label, read, mend.wrong)) for label, read, _ in mend.changed if label]
        for label, _, mended in mend.changed or [("", mend.tree, mend.tree)]:
            rows.append(("Mended", "right", _defined(label, mended, mend.right)))
    if derived := _in_shape(item) or finding.derived:
        rows.append(("Derived", "", _derived(derived)))
    cells = [[(_math(cell), _math(right) if right else None) for cell, right in row] for row in finding.cells or ()]
    return {
        "id": item.entry.claim.id,
        "statement": item.entry.statement,
        "outcome": finding.outcome,
        "expected": None if item.as_expected else item.entry.claim.expect,
        "reason": finding.reason,
        "rows": rows,
        "cells": cells,
        "sheet": _sheet(finding.sheet) if finding.sheet else [],
        "edits": mend.edits if mend else [],
        "notes": finding.notes,
        "certificate": finding.certificate,
        "plot": _plot(item),
    }


def _diagram(instance: Instance) -> Markup | None:
    return Markup(to_svg(instance)) if is_small(instance) else None


def _study(study: Contents, checked: Sequence[Checked]) -> dict[str, Any]:
    instances = study.instances.values()
    return {
        "name": study.name,
        "title": study.title or study.name,
        "source": study.source,
        "counts": Counter(item.finding.outcome for item in checked),
        "parameters": [(text_name(p.name), p.about) for p in study.parameters if p.about],
        "models": [(s.name, s.description.title, size_text(s), _diagram(s)) for s in instances],
        "claims": [_claim(item) for item in checked],
    }


def _template(name: str) -> Template:
    loader = PackageLoader("derive.emit", ".")
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.get_template(name)


def write_claims(checked: Sequence[Checked], is_open: bool = False) -> str:
    """Claims as they stand in the report, for a notebook. With `is_open`, those that hold are unfolded too."""
    return _template("notebook.html").render(claims=list(map(_claim, checked)), signs=tally.SIGNS, is_open=is_open)


def write_report(results: Sequence[tuple[Contents, Sequence[Checked]]]) -> str:
    found = {item.finding.outcome for _, checked in results for item in checked}
    return _template("report.html").render(
        mark=files.MARK,
        outcomes=[outcome for outcome in tally.OUTCOMES if outcome != "unreadable" or outcome in found],
        signs=tally.SIGNS,
        tally=tally.tally(item for _, checked in results for item in checked),
        studies=[_study(study, checked) for study, checked in results],
    )
