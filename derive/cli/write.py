"""The commands that write files: `generate`, `diagram`, `export` and `new`."""

import os
from collections.abc import Sequence
from pathlib import Path

from derive import files
from derive.cli.sources import Source, open_source
from derive.cli.terminal import Terminal
from derive.errors import DeriveError, quote
from derive.study import catalog

_DIAGRAMS = {".svg": "svg", ".dot": "dot", ".gv": "dot", ".mmd": "mermaid", ".mermaid": "mermaid"}


def generate(
    specs: Sequence[str],
    out: Path,
    check: bool,
    settings: Sequence[str],
    measures: Sequence[str],
    sensitivities: bool,
    terminal: Terminal,
) -> bool:
    """Whether the folder is up to date, or has been made so."""
    from derive.emit.code import Plan, apply

    plan = Plan()
    options = [
        word
        for flag, texts in (("--set", settings), ("--measure", measures))
        for text in texts
        for word in (flag, text)
    ]
    for spec in dict.fromkeys(specs) or [str(path) for path in catalog().values()]:
        source = open_source(spec, settings, measures)
        label = source.label if specs else source.study.name
        plan.add(
            source.study,
            source.solutions,
            [label, *options, *["--sensitivity"] * sensitivities],
            measures,
            sensitivities,
        )
    changes = plan.changes(out)
    if not check:
        apply(changes)
    for path, text in changes.items():
        state = "left over" if text is None else "stale" if os.path.lexists(path) else "missing"
        terminal.line(
            (f"{state if check else 'removed' if text is None else 'wrote':<10}", "red" if check else "green"),
            str(path),
        )
    if not changes:
        terminal.line(f"{out} is up to date.")
    elif check:
        terminal.line("Run the same command without --check to bring it up to date.")
    return not (check and changes)


def _deliver(text: str, out: Path | None, terminal: Terminal) -> None:
    if out is None:
        terminal.raw(text)
    else:
        files.write(out, text)
        terminal.note(f"Wrote {out}.")


def diagram(source: Source, style: str | None, out: Path | None, terminal: Terminal) -> None:
    from derive.emit.diagram import to_dot, to_mermaid, to_svg

    if not (style := style or (_DIAGRAMS.get(out.suffix.lower()) if out else "svg")):
        raise DeriveError(
            f"the format of {quote(out, 200)} is not known", "End it in .svg, .dot or .mmd, or give --format."
        )
    _deliver({"svg": to_svg, "dot": to_dot, "mermaid": to_mermaid}[style](source.only()), out, terminal)


def export(source: Source, out: Path | None, terminal: Terminal) -> None:
    from derive.prism.writer import write_prism

    _deliver(write_prism(source.only()), out, terminal)


def new(path: Path, terminal: Terminal) -> None:
    path = path if path.suffix else path.with_name(f"{path.name}.toml")
    if os.path.lexists(path):  # A study is the user's from the moment it exists, whoever wrote it.
        raise DeriveError(f"{path} already exists", "Choose another name.")
    files.write(path, Path(__file__).with_name("starter.toml").read_text(encoding="utf-8"))
    terminal.line(f"Wrote {path}. Try:")
    for command in ("show", "verify"):
        terminal.line("  ", (f"derive {command} {path}", "cyan"))
