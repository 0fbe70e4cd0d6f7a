"""Feeds mutated Modelica text to the parser and to instantiation, which may only ever raise a ModelError.

Run it for ten minutes with `python -m tests.modelica.fuzzing --seconds 600`. A case is repeated by its number, as in
`--first 1234 --cases 1`.
"""

import argparse
import faulthandler
import itertools
import random
import re
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

from shaftline import ModelError
from shaftline.modelica.instantiation import instantiate
from shaftline.modelica.syntax.tokens import KEYWORDS
from tests.modelica.sample_texts import TEXTS

HANG_SECONDS = 120
"""A case that takes longer ends the run with its stack. The limit on work is met far sooner."""
TOKEN = re.compile(r'"[^"]*"|\.[-+*/^]|[\w.]+|:=|[<>=]=|\S')
NUMBERS = ["0", "1", "2", "3", "(-1)", "0.5", "1e308", "1e-320", "999999999999", "300", "true", '"s"', "time", "end"]
WRAPPERS = [
    *(f"{name}(@)" for name in ["der", "pre", "sum", "size", "zeros", "String", "noEvent", "edge", "sqrt", "Integer"]),
    *(f"{name}(@)" for name in ["transpose", "identity", "diagonal", "scalar", "vector", "integer", "cardinality"]),
    *(f"{name}(@, @)" for name in ["size", "fill", "min", "mod", "delay", "sample", "cat", "homotopy", "promote"]),
    *["{@}", "[@, @]", "(@)[1]", "@[:]", "@[@]", "@.@", "(1:@)", "(@ ^ @)", "(@ / 0)", "fill(@, 0)", "@(@)", "(@, @)"],
    *["(if time > 1 then @ else 0)", "{@ for i in 1:2}", "(not @)", "(@ == @)", "(@ .* @)", "@()"],
]
PREFIXES = ["final", "inner", "outer", "replaceable", "redeclare", "parameter", "constant", "input", "flow", "partial"]
WORDS = [*sorted(KEYWORDS), *"()[]{},;:=+-*/^.'\"\\", "/*", "//", "\0", "é", "\ufeff"]


def mutate(lines, draw):
    """Change one thing. Most changes keep the syntax valid, so that they reach instantiation."""
    kind = draw.randrange(12)
    with_values = [each for each in lines if kind < 7 and {"=", ":="} & set(each[:-1])]
    line = draw.choice(with_values or [each for each in lines if each] or [["model"]])
    at = draw.randrange(len(line))
    names = [token for each in lines for token in each if token[0].isalpha() and token not in KEYWORDS] or ["x"]
    operands = [i for i, token in enumerate(line) if token[0].isalnum() and token not in KEYWORDS] or [at]
    operand = draw.choice(
        [i for i in operands if i and line[i - 1] in "=:=+-*/{[" and "(" not in line[i + 1 : i + 2]] or operands
    )
    match kind:
        case 0 | 1:
            line[draw.choice(operands)] = draw.choice(names)
        case 2 | 3:
            line[operand] = draw.choice(NUMBERS)
        case 4 | 5 | 6:
            line[operand] = draw.choice(WRAPPERS).replace("@", line[operand])
        case 7:
            line.insert(0, draw.choice(PREFIXES))
        case 8:
            lines.insert(draw.randrange(len(lines)), list(line))
        case 9:
            line.clear()
        case 10:
            line[at : at + draw.randrange(2)] = [draw.choice(WORDS)] * draw.choice([0, 1, 1, 1, 2000])
        case 11:
            lines.insert(draw.randrange(len(lines)), TOKEN.findall(draw.choice(draw.choice(TEXTS).splitlines())))


def case(number):
    """The bytes of a file."""
    draw = random.Random(number)
    lines = [TOKEN.findall(line) for line in draw.choice(TEXTS).splitlines()]
    for _ in range(draw.choice([1, 1, 1, 2, 3, 8])):
        mutate(lines, draw)
    content = bytearray("\n".join(map(" ".join, lines)).encode())
    if draw.random() < 0.03:
        content[draw.randrange(len(content))] = draw.randrange(256)
    return bytes(content[: draw.randrange(len(content))] if draw.random() < 0.02 else content)


def outcome(number, folder):
    """Try one case. Anything but a ModelError is raised."""
    file = Path(folder) / "M.mo"
    file.write_bytes(case(number))
    try:
        instantiate(file, "M")
    except ModelError as error:
        return "syntax error" if "syntax error" in str(error) else "refused"
    return "instantiated"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600, help="how long to run")
    parser.add_argument("--first", type=int, default=0, help="the number of the first case, which is its seed")
    parser.add_argument("--cases", type=int, help="the most cases to try")
    options = parser.parse_args()
    counts, slowest, end = Counter(), (0.0, 0), time.monotonic() + options.seconds
    with tempfile.TemporaryDirectory() as folder:
        for number in itertools.islice(itertools.count(options.first), options.cases):
            if (start := time.monotonic()) > end:
                break
            faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
            try:
                counts[outcome(number, folder)] += 1
            except Exception:
                counts["tracebacks"] += 1
                print(f"Case {number}:\n{traceback.format_exc(-2)}", flush=True)
            slowest = max(slowest, (time.monotonic() - start, number))
    faulthandler.cancel_dump_traceback_later()
    print(f"{counts.total()} cases: {dict(counts)}. The slowest, case {slowest[1]}, took {slowest[0]:.1f} s.")
    return 1 if counts["tracebacks"] else 0


if __name__ == "__main__":
    sys.exit(main())
