"""Reading and building at ten times the size, refusals, and exact numbers for large chains.

python -m tests.benchmarks.scaling
"""

import random
import sys
import tempfile
import time
from pathlib import Path

import derive
from tests.support import families

STANDBY = '[models.m]\nstandby = {{ working = 2, warm = {}, failure = "l", standby_failure = "a", repair = "m"{} }}'
RATE = '[models.m]\ndown = ["b"]\ntransitions = ["a -> b: {}"]\n'
GROWING = {
    "diagram of n states": lambda n: families.build(f"spares-{n}").study(),
    "n warm spares": lambda n: STANDBY.format(n, ""),
    "n warm spares, with coverage": lambda n: STANDBY.format(n, ', coverage = "c", reboot = "b"'),
    "rate of n terms": lambda n: RATE.format(" + ".join(f"{k + 1} x^{k % 90} y^{k // 90}" for k in range(n))),
    "n claims": lambda n: (
        RATE.format("x") + "".join(f'[[claims]]\nid = "{k}"\nmeasure = "mttf"\nequals = "{k}/x"\n' for k in range(n))
    ),
}
UNITS = "".join(f", units.u{k} = {{ working = 1 }}" for k in range(12))
REFUSED = {
    "9^9^9^9": RATE.format("9^9^9^9"),
    "5,000 brackets": RATE.format("(" * 5000 + "x" + ")" * 5000),
    "a billion spares": STANDBY.format(10**9, ""),
    "12 unlike units, first come": f'[models.m]\nstandby = {{ needed = 1, failure = "l", repair = "m"{UNITS} }}',
}


def seconds(action):
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def load(text):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "study.toml")).write_text(text)
        return derive.load(path)


def refused(text):
    try:
        load(text)
    except derive.LimitError:
        return
    raise AssertionError("it was accepted")


def large_chains():
    draw, point = random.Random(0), {"l": "0.01", "a": "0.02", "m": "0.7"}
    yield "spares-2998, a line", load(families.build("spares-2998").study())["chain"].set(**point)
    links = [(k, target, draw.randint(1, 9)) for k in range(3000) for target in ((k + 1) % 3000, draw.randrange(3000))]
    yield "a ring with 3,000 random links", derive.from_transitions(links, down=[2999])
    yield "grid-54, a square", load(families.build("grid-54").study())["chain"].set(**point)


def main():
    print("| input | n = 1,000, s | n = 10,000, s | ratio |\n|---|--:|--:|--:|")
    worst = 0
    for name, make in GROWING.items():
        small, large = (
            min(seconds(lambda text=text: load(text)) for _ in range(3)) for text in (make(1000), make(10_000))
        )
        worst = max(worst, large / small)
        print(f"| {name} | {small:.2f} | {large:.2f} | {large / small:.1f} |", flush=True)
    print("\n| refused | s |\n|---|--:|")
    for name, text in REFUSED.items():
        print(f"| {name} | {seconds(lambda text=text: refused(text)):.3f} |", flush=True)
    print("\n| chain | states | mttf, s | availability, s |\n|---|--:|--:|--:|")
    for name, model in large_chains():
        times = [seconds(model.derive(measure).at) for measure in ("mttf", "availability")]
        print(f"| {name} | {len(model.states):,} | {times[0]:.1f} | {times[1]:.1f} |", flush=True)
    return worst < 15


if __name__ == "__main__":
    sys.exit(not main())
