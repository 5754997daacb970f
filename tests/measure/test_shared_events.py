"""Many gates that share a few events."""

from itertools import product
from math import prod
from random import Random

import pytest

import derive
from derive import limits


def test_scattered_shared_events_fit_in_a_small_diagram(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "NODES", 20_000)
    draw = Random(1)
    pairs = [(draw.randrange(4), draw.randrange(8)) for _ in range(120)]
    gates = [f"((x{k} or a{i}) and (y{k} or b{j}))" for k, (i, j) in enumerate(pairs)]
    names = [f"{letter}{k}" for letter, count in zip("xyab", (120, 120, 4, 8), strict=True) for k in range(count)]
    parts = "".join(f'parts.{name} = {{ probability = "9/10" }}\n' for name in names)
    (tmp_path / "s.toml").write_text(f'[models.m]\n{parts}fails = "{" or ".join(gates)}"')

    # With the shared events given, the gates are independent.
    up = sum(
        prod(0.1 if each else 0.9 for each in down)
        * prod(1 - (down[i] or 0.1) * (down[4 + j] or 0.1) for i, j in pairs)
        for down in product((0, 1), repeat=12)
    )
    assert float(derive.load(tmp_path / "s.toml")["m"].derive("availability")) == pytest.approx(up, rel=1e-11)
