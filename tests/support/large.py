"""Large chains of several shapes, as PRISM programs whose constant K gives the size."""

import random


def pools(count, failure=500, priority=True):
    """Pools of K units. With `priority` a pool is mended only while those before it are whole."""
    modules = []
    for k in range(count):
        waits = "".join(f" & x{j}=0" for j in range(k)) if priority else ""
        modules.append(
            f"module pool{k} x{k} : [0..K];\n"
            f"  [] x{k}<K -> (K-x{k})/{failure + 170 * k} : (x{k}'=x{k}+1);\n"
            f"  [] x{k}>0{waits} -> {1 + (k + 1) % 3} : (x{k}'=x{k}-1);\nendmodule\n"
        )
    failed = "+".join(f"x{k}" for k in range(count))
    return f'ctmc\nconst int K;\n{"".join(modules)}label "down" = {failed}>4;\n'


def queues(count):
    """Queues in tandem with room for K each, and little drift: it takes long to forget the start."""
    lines = ["[] x0<K -> 0.97 : (x0'=x0+1);", f"[] x{count - 1}>0 -> 1.1 : (x{count - 1}'=x{count - 1}-1);"]
    for k in range(count - 1):
        lines.append(f"[] x{k}>0 & x{k + 1}<K -> 1.0{k + 3} : (x{k}'=x{k}-1) & (x{k + 1}'=x{k + 1}+1);")
    variables = "".join(f"x{k} : [0..K];\n" for k in range(count))
    body = "\n".join(lines)
    return f'ctmc\nconst int K;\nmodule tandem\n{variables}{body}\nendmodule\nlabel "down" = x0=K;\n'


def scrambled():
    """A ring of K states with two more ways out of each, which lead all over it as in a random graph."""
    return (
        "ctmc\nconst int K;\nmodule ring x : [0..K-1];\n"
        "[] true -> 1+mod(x,7)/3 : (x'=mod(x+1,K));\n"
        "[] true -> 1/(1+mod(x,5)) : (x'=mod(7919*x+13,K));\n"
        "[] true -> 0.3 : (x'=mod(mod(x,1009)*x+5,K));\n"
        'endmodule\nlabel "down" = mod(x,997)=500;\n'
    )


def random_rows(size, links, orders, seed):
    """A ring with random links, as {source: {target: (numerator, power of ten)}}, over so many orders of magnitude."""
    chance = random.Random(seed)
    edges = [(i, (i + 1) % size) for i in range(size)]
    edges += [tuple(chance.sample(range(size), 2)) for _ in range(links)]
    rows = {i: {} for i in range(size)}
    for i, j in edges:
        rows[i][j] = chance.randint(1, 99), -chance.randint(0, orders)
    return rows
