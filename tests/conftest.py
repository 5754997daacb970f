import importlib.util
import itertools
import json
import textwrap
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

import derive
from derive.cli.app import app

settings.register_profile(
    "quick", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.register_profile(
    "long", deadline=None, database=None, max_examples=3000, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture
def write(tmp_path):
    """Writes a study file, and gives its path."""

    def write(text, name="study.toml"):
        (tmp_path / name).write_text(textwrap.dedent(text), encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs `derive` in a scratch folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        result = CliRunner().invoke(app.in_typer(), list(map(str, words)))
        assert result.exit_code == status, result.output
        assert "derive itself failed" not in result.stderr
        return SimpleNamespace(out=result.stdout, err=result.stderr, json=lambda: json.loads(result.stdout))

    return run


@pytest.fixture
def verdict(write):
    """The verdict on one claim, added to a study."""

    def verdict(study, claim):
        return derive.verify(write(f'{textwrap.dedent(study)}\n[[claims]]\nid = "claim"\n{textwrap.dedent(claim)}'))[-1]

    return verdict


@pytest.fixture
def outcome(verdict):
    """That verdict as one word, or "refused"."""

    def outcome(study, claim):
        try:
            return verdict(study, claim).verdict
        except derive.DeriveError:
            return "refused"

    return outcome


@pytest.fixture
def generated(run, write, tmp_path):
    """Generates code for a study with one model, and imports the file on its own."""
    counter = itertools.count()

    def generated(study, *flags):
        out = tmp_path / f"out{next(counter)}"
        run("generate", write(study) if "\n" in str(study) else study, "--out", out, *flags)
        (path,) = (path for path in out.glob("*/*.py") if path.name != "__init__.py")
        spec = importlib.util.spec_from_file_location("generated", path)
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
        return module

    return generated
