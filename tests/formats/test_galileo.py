"""Fault trees in the Galileo format, as studies."""

import runpy
import sys
from importlib.util import find_spec

import pytest
import sympy

import derive
from derive import limits

needs_storm = pytest.mark.skipif(not find_spec("stormpy"), reason="needs the prism extra")

SHARED_SPARE = """
param a;
param b;
toplevel "system";
"system" and "left" "right";
"left" wsp "one" "spare";
"right" wsp "two" "spare";
"one" lambda=a dorm=0;
"two" lambda=a dorm=0;
"spare" lambda=b dorm=0;
"""
# The cardiac assist system of Boudali and Dugan.
CARDIAC = """
toplevel "system";
"system" or "processors" "motors" "pumps";
"cut" fdep "control" "primary" "backup";
"control" or "crossbar" "supervisor";
"processors" wsp "primary" "backup";
"motors" or "stuck" "both";
"stuck" pand "switch" "motor_a";
"both" csp "motor_a" "motor_b";
"pumps" and "left" "right";
"left" csp "pump_a" "pump_s";
"right" csp "pump_b" "pump_s";
"primary" lambda=0.5 dorm=0;
"backup" lambda=0.5 dorm=0.5;
"crossbar" lambda=0.2 dorm=0;
"supervisor" lambda=0.2 dorm=0;
"switch" lambda=0.01 dorm=0;
""" + "".join(f'"{name}" lambda=1 dorm=0;\n' for name in ("motor_a", "motor_b", "pump_a", "pump_b", "pump_s"))
# Their cascaded priority-and system.
CASCADE = "toplevel top; top pand a later; later pand b c;" + "".join(
    f"{gate} and {gate}1 {gate}2 {gate}3 {gate}4;" + "".join(f"{gate}{k} lambda=1;" for k in range(1, 5))
    for gate in "abc"
)
RACE = "param a; param b; param c; toplevel top; top pand A B; F fdep T A B; A lambda=a; B lambda=b; T lambda=c;"
# One gate takes the spare. The other fails, and the cold units behind it start to wear.
CONTEST = """
param a; param b; toplevel top; top or x y; left wsp A S; right wsp B S; F fdep T A B;
A lambda=0; B lambda=0; S lambda=0; T lambda=1;
A1 lambda=a dorm=0; B1 lambda=b dorm=0; A2 lambda=a dorm=0; B2 lambda=b dorm=0;
"""


@pytest.fixture
def model(write):
    return lambda text, **options: derive.load(write(text, "tree.dft"), **options)["tree"]


def same(formula, expected):
    names = {symbol.name: symbol for symbol in formula.expr.free_symbols}
    return sympy.simplify(formula.expr - sympy.sympify(expected, locals=names, rational=True)) == 0


@needs_storm
def test_a_shared_spare_is_the_chain_written_by_hand(model):
    arrows = ["0 -> 1: 2a", "1 -> 2: b", "1 -> 3: a", "2 -> 4: a", "3 -> 4: b"]
    tree, chain = model(SHARED_SPARE), derive.from_transitions(arrows, down=["4"])
    assert tree.states == ("ok", "one", "one+spare", "one+two", "failed")
    assert same(tree.derive("mttf"), "(2*a**2 + 3*a*b + 3*b**2)/(2*a*b*(a + b))")
    for measure in ("mttf_moment[3]", "reliability", "elasticity(mttf, b)"):
        assert tree.derive(measure).expression == chain.derive(measure).expression
    assert same(tree.derive("mttf[one+two]"), "1/b")


@needs_storm
def test_every_command_takes_a_tree(run, write, tmp_path):
    path = write(SHARED_SPARE, "tree.dft")
    assert list(run("show", path, "--format", "json").json()["measures"]) == ["mttf", "reliability"]
    assert run("show", path, "--set", "b=0", "--measure", "mttf").out.strip().endswith("∞")
    assert "2a²b t³/3" in run("show", path, "--measure", "unreliability", "--small", "a,b").out
    assert "0 < b ≤ 1" in run("show", path, "--set", "a=1", "--target", "mttf >= 2").out
    assert "1.66666" in run("compare", path, "--by", "mttf", "--set", "a=1", "--sweep", "b=1:2:1").out
    assert "one+spare" in run("diagram", path).out
    run("generate", path, "--out", "made")
    assert runpy.run_path(tmp_path / "made/tree/tree.py")["mttf"](a=1, b=1) == pytest.approx(2)
    run("export", path, "--out", "tree.prism")
    assert derive.load(tmp_path / "tree.prism", at={"a": 1, "b": 1})["tree"].derive("mttf").exact == "2"


@needs_storm
def test_published_values(model):
    assert round(model(CARDIAC).derive("unreliability")(t=1), 4) == 0.6579
    assert model(CASCADE).derive("unreliability")(t=1) == pytest.approx(0.00135, abs=1e-5)
    assert model(CASCADE).derive("mttf").expr == sympy.oo


@needs_storm
def test_storms_own_analysis_agrees(model, write):
    import stormpy.dft

    tree = stormpy.dft.prepare_for_analysis(stormpy.dft.load_dft_galileo_file(write(CARDIAC, "own.dft")))
    (mean,) = stormpy.dft.analyze_dft(tree, stormpy.parse_property('Tmin=? [ F "failed" ]'))
    assert float(model(CARDIAC).derive("mttf").value) == pytest.approx(mean, rel=1e-5)


@needs_storm
@pytest.mark.parametrize(
    ("rate", "expected"),
    [("0.1", "1/10"), ("1e-5", "1/100000"), ("2.5E-3", "1/400"), ("9 - e^2 + -s^2", "9 - e**2 - s**2"), ("t/T", "t/T")],
)
def test_values_are_exact(model, rate, expected):
    tree = model(f"param e; param s; param t; param T; toplevel a; a lambda={rate};")
    assert same(tree.derive("1/mttf"), expected)


@needs_storm
def test_dormancy_and_chances_may_be_parameters(model):
    text = """param lambda; param d; param p; /* a pair that may
    not start */ toplevel "the top"; "the top" OR "a(1)" start; // so it is
    "a(1)" wsp a b; a lambda = lambda; b lambda=lambda dorm=d cov=1 repl=1; start prob=p;"""
    assert same(model(text).derive("mttf"), "(1 - p)*(1/(1 + d) + 1)/lambda_")
    assert model(text, at={"λ": 1, "d": 0, "p": 0}).derive("mttf").exact == "2"
    assert model(text, at={"p": 1}).derive("mttf").exact == "0"
    with pytest.raises(derive.DeriveError, match="p is a probability"):
        model(text, at={"p": 2})


@needs_storm
@pytest.mark.parametrize(
    ("text", "mean", "note"),
    [
        ("top csp a b; b lambda=1;", "2", "'b' has no dorm, and is taken as cold"),
        ("top wsp a b; b lambda=1;", "3/2", "'b' has no dorm, and is taken as hot"),
        ("top or v w; v csp a b; w hsp c b; b lambda=1; c lambda=0;", "3/2", "'b' has no dorm, and is taken as hot"),
        ("top hsp a b; b lambda=1 dorm=0;", "2", "'b' keeps its dorm, though 'top' is a hsp"),
        ("top wsp a b; b prob=0.5 dorm=0;", None, "whatever its dorm"),
        ("top or a; b lambda=1;", "1", "does not depend on 'b'"),
        ("top or a f; f fdep b a; b lambda=1;", "1/2", "'f' acts, but has no output"),
    ],
)
def test_what_storm_passes_over_is_noted(write, text, mean, note):
    study = derive.load(write(f"toplevel top; a lambda=1; {text}", "tree.dft"))
    assert study["tree"].derive("mttf").exact == mean
    assert note in study.notes[0]


@needs_storm
@pytest.mark.parametrize(
    ("text", "mean"),
    [
        # A spare that feeds a gate too, a shared primary, a gate as a dependent, and phases in a mutex.
        ("top or w g; w wsp a s; s lambda=1 dorm=0.5; g and n b; n lambda=0; f fdep s n;", "43/30"),
        ("top and v w; v csp m b; w csp n s; m lambda=0; n lambda=0; f fdep a m n; s lambda=1;", "5/2"),
        ("top or g n; g and a b; n lambda=0; f fdep s n; s lambda=1;", "2/3"),
        ("top or a2 b; a2 lambda=1; order seq a a2; m mutex a2 b;", "3/4"),
    ],
)
def test_the_cures_of_refusals_can_be_followed(model, text, mean):
    assert model(f"toplevel top; a lambda=1; b lambda=1; {text}").derive("mttf").exact == mean


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *(
            (f"top lambda=1 {key}=0.5;", f"line 3: .*{key}=. is not read")
            for key in ("repair", "cov", "res", "repl", "interval", "shape", "mean")
        ),
        ("top 2insp4 a;", "inspection"),
        ("top lambda=1 lambda=2;", "lambda is given twice"),
        ("top lamda=1;", "Did you mean 'lambda'"),
        ("top lambda=x;", "line 3: lambda: .*'x'"),
        ("top lambda=-1;", "negative"),
        ("top prob=2;", "not a probability"),
        ("top lambda=1 phases=1.5;", "whole number"),
        ("top lambda=1 phases=1e9;", "limit of 2,000"),
        ("top or a\nc lambda=1;", "line 3: .*\nIs a semicolon missing"),
        ("top or a b", "line 3: a semicolon is missing"),
        ("/* top or a;", "not closed"),
        ("top or a; a lambda=2;", "'a' is defined on line 2 already"),
        ("top or a c;", "line 3: 'c' is not defined"),
        ("Top or a;", "the top event 'top' is not defined"),
        ("top or a; toplevel a;", "a toplevel already"),
        ("param x1; param x_1; top or a;", "is the parameter 'x1' again"),
        ("top or a c; c and top b;", "inputs of each other: 'top', 'c'"),
        ("top fdep a b;", "cannot be the top event"),
        ("top 0of2 a b;", "at least one"),
        ("top pand-excl a c; c or a b;", "no exclusive gate"),
        ("top and a b; s seq a b; f fdep c b; c lambda=1;", "'b' fail before its turn"),
        ("top and a b; s seq top b;", "only events"),
        ("top or b w;\nw csp a b;", "line 3: 'b' waits in a spare that is not hot, and is also in use in 'top'\nPut"),
        ("top and a c; m mutex a c; c lambda=1 phases=2;", "line 3: 'c' has phases, .* mutex\nWrite each phase"),
        ("top and a c; s seq c a; f fdep b c; c lambda=1 phases=2;", "line 3: .*'c' fail before its turn"),
        ("top or a; f fdep b top;", "line 3: 'f' can make only events fail, not the gate 'top'\nPut the gate"),
        ("top and v w; v csp a b; w csp a c; c lambda=1;", "line 3: 'v', 'w' share their primary, 'a'\nGive"),
        ("top wsp c d; c or a b; d and a b;", "the spare modules 'c', 'd' share"),
        ("top wsp w b; w wsp a b;", "with a spare gate inside it"),
        ("top xor a b;", "line 3: there is no gate 'xor'"),
        ("top vot3 a b;", "line 3: .*at most all 2"),
        ("top 2of3 a b;", "line 3: 'top' is a 2of3, but has 2 inputs"),
    ],
)
def test_what_storm_would_misread_is_refused(model, text, message):
    with pytest.raises(derive.DeriveError, match=f"tree.dft: .*(?s:.*){message}"):
        model(f"toplevel top;\na lambda=1; b lambda=1;\n{text}")


def test_a_tree_needs_a_top_event_and_the_extra(model, monkeypatch):
    with pytest.raises(derive.DeriveError, match="no top event"):
        model("a lambda=1;")
    monkeypatch.setitem(sys.modules, "stormpy", None)
    with pytest.raises(derive.DeriveError, match=r"pip install '.\[prism\]'"):
        model(SHARED_SPARE)


@needs_storm
def test_an_order_that_matters_is_refused_for_the_measures_that_it_changes(run, write, model):
    path = write(RACE, "race.dft")
    for words in ([], ["--measure", "unavailability"], ["--measure", "mttf", "--set", "b=0"]):
        assert "'A', 'B' fail at the same instant when 'T' fails" in run("show", path, *words, status=2).err
    assert "a/(a + b)" in run("show", path, "--set", "c=0", "--measure", "unavailability").out
    tree = model(RACE, properties=["mttf"])
    assert tree.derive("mttf").expr == sympy.oo
    for measure in ("reliability", "mttf_moment[2]", "mttf[ok]", "laplace(reliability)"):
        with pytest.raises(derive.DeriveError, match="it matters to 'top'"):
            str(tree.derive(measure))


@needs_storm
def test_a_mean_that_all_orders_share_is_refused_where_a_rate_vanishes(model, run, write, tmp_path):
    text = CONTEST + "x csp left A1 B1; y csp right C; C lambda=a*b/(a+b) dorm=0;"
    tree, why = model(text, properties=["mttf"]), "at 0 the order that the tree leaves open may matter"
    mttf = tree.derive("mttf")
    run("generate", write(text, "race.dft"), "--measure", "mttf", "--out", "made")
    made = runpy.run_path(tmp_path / "made/race/race.py")["mttf"]
    assert mttf(a=1, b=2) == made(a=1, b=2) == pytest.approx(2.5)
    for ask in (tree.set, mttf.at, mttf):
        with pytest.raises(derive.DeriveError, match=why):
            ask(a=1, b=0)
    with pytest.raises(ValueError, match=why):
        made(a=1, b=[1, 0])
    assert model(text, properties=["mttf"], at={"b": 0}).derive("mttf").expr == sympy.oo


@needs_storm
def test_orders_may_agree_only_at_the_values_that_are_set(model):
    text = CONTEST + "x csp left A1; y csp right B2;"
    with pytest.raises(derive.DeriveError, match="matters to 'left', 'right'"):
        model(text, properties=["mttf"])
    assert model(text, properties=["unavailability"]).derive("unavailability").exact == "1"
    tree = model(text, at={"b": "a"})
    assert tree.parameters == ("a",)
    assert same(tree.derive("mttf"), "1 + 1/a")


@needs_storm
def test_orders_may_lead_to_unlike_states_with_one_lifetime_or_one_mean(model):
    tree = model(CONTEST + "x csp left A1 B1; y csp right B2 A2;")
    assert same(tree.derive("laplace(unreliability)"), "a*b/(s*(s + 1)*(s + a)*(s + b))")
    text = CONTEST + "x csp left A1 B1; y csp right C; C lambda=a*b/(a+b) dorm=0;"
    with pytest.raises(derive.DeriveError, match="The mttf is the same in every order"):
        model(text)
    assert same(model(text, properties=["mttf"]).derive("mttf"), "1 + 1/a + 1/b")


@needs_storm
def test_like_events_are_counted_and_unlike_ones_that_are_tied_meet_the_limit(model, monkeypatch):
    def voting(rate):
        events = range(1, 41)
        return f"toplevel top; top 20of40 {' '.join(f'e{k}' for k in events)};" + "".join(
            f"e{k} lambda={rate(k)};" for k in events
        )

    assert model(voting(lambda _: 1)).derive("mttf").expr == sympy.harmonic(40) - sympy.harmonic(20)
    monkeypatch.setattr(limits, "STATES", 1000)
    with pytest.raises(derive.LimitError, match="past the limit of 1,000 states"):
        model(voting(lambda k: k) + "turn seq e1 e2;")
