import re
import shutil
import subprocess
from itertools import combinations
from xml.etree import ElementTree

import pytest

import derive
from derive.emit.parts.layout import lay_out
from derive.emit.parts.outline import outline
from tests.support.truth_tables import structure

STUDY = """
    [models."<b>&"]
    down = ["hidden"]
    transitions = ["ok -> hidden: lambda"]
    tests."<i>" = { every = "T", transitions = ["hidden -> ok: c"] }
    [models.m]
    parts.power = { model = "<b>&" }
    parts.a = { failure = 0.5 }
    parts.fan = { probability = "p", copies = "n" }
    %s = "(power and a) or (power and at_least(2, fan))"
"""


def texts(svg):
    return [element.text for element in ElementTree.fromstring(svg).iter() if element.tag.endswith("text")]


@pytest.mark.parametrize("key", ["works", "fails"])
def test_copies_votes_and_repeats_are_marked_in_every_format(write, key):
    study = derive.load(write(STUDY % key))
    model = study["m"].set(n=5)
    labels = texts(model.diagram())
    assert {"fan × 5", "2/5", "model <b>&"} <= set(labels) and labels.count("power") == 2
    assert ("system fails" in labels) == ("OR" in labels) == (key == "fails")
    assert "2/n" in texts(study["m"].diagram()) and model._repr_svg_() == model.diagram()
    assert model.diagram(format="dot").count("filled,dashed") == 2
    mermaid = model.diagram(format="mermaid")
    assert mermaid.count(":::repeated") == 2 and "<b>" not in mermaid
    assert f"a {'fault tree' if key == 'fails' else 'block diagram'} of power (<b>&), a, fan × n" in study.describe()
    assert "tests <i> every T" in study.describe() and "7 parts" in repr(model)


def test_tests_are_arrows_of_their_own(write):
    model = derive.load(write(STUDY % "works"))["<b>&"]
    assert {"<i>: c", "tests: <i> every T"} <= set(texts(model.diagram()))
    assert re.search(r"s1 -> s0 .*dotted", model.diagram(format="dot"))
    assert "s1 ==>" in model.diagram(format="mermaid")


@pytest.mark.parametrize("seed", range(12))
def test_no_label_lies_on_another(write, seed):
    case = structure(seed)
    assembly = derive.load(write(case.study()))["m"]._instance.description.assembly
    for first, second in combinations(lay_out(outline(assembly), case.is_fault_tree).labels, 2):
        apart = first.centre - second.centre
        assert abs(apart.imag) >= 14 or abs(apart.real) >= (first.width + second.width) / 2


@pytest.mark.parametrize("seed", [1, 2, 5, 7])
def test_the_graph_of_blocks_conducts_when_the_system_works(write, seed):
    case = structure(seed)
    dot = derive.load(write(case.study()))["m"].diagram(format="dot")
    nodes = re.findall(r'n\d+ \[label="([^"\\]*)[^"]*", shape=(\w+)', dot)
    edges = [tuple(map(int, pair)) for pair in re.findall(r"n(\d+) -> n(\d+)", dot)]
    for down, works in case.table().items():
        paths = [1]
        for place, (label, shape) in enumerate(nodes[1:], 1):
            arriving, name = sum(paths[i] for i, j in edges if j == place), label.split(" ")[0]
            if shape.startswith("box"):
                paths.append(arriving * sum((name, k) not in down for k in range(case.copies[name])))
            else:
                paths.append(int(arriving >= (int(label.split("/")[0]) if shape == "circle" else 1)))
        assert paths[-1] == works


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
def test_graphviz_reads_it(write):
    dot = derive.load(write(STUDY % "fails"))["m"].diagram(format="dot")
    assert "fan × n" in texts(
        subprocess.run(["dot", "-Tsvg"], input=dot.encode(), capture_output=True, check=True).stdout
    )


def test_the_report_has_the_tree(write, tmp_path):
    derive.report(derive.load(write(STUDY % "fails")), tmp_path / "audit.html")
    page = (tmp_path / "audit.html").read_text(encoding="utf-8")
    assert "Fault tree of m" in page and "<b>&" not in page.replace("<b>&lt;", "")


def test_the_report_keeps_the_shape_of_a_formula(write, tmp_path):
    study = STUDY % "works" + '[[claims]]\nid = "x"\nmodel = "m"\nmeasure = "importance[a]"\nequals = "0"'
    study = study.replace('model = "<b>&"', 'probability = "q"').replace('"n"', "3")
    derive.report(derive.load(write(study)), tmp_path / "audit.html")
    assert "<msub><mi>A</mi><mi>power</mi></msub>" in (tmp_path / "audit.html").read_text(encoding="utf-8")
