"""Run the benchmarks, and print Markdown tables. Name groups to run only those: `python -m benchmarks storm`."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

REPEATS = 5
DESIGN = ["--n", "100", "--theta0", "0.05", "--theta-star", "0.1", "--theta", "0.2,0.05"]
Row = tuple[str, ...]


@dataclass(frozen=True)
class Run:
    wall: float
    gigabytes: float
    output: str

    def __getitem__(self, key: str) -> Any:
        return json.loads(self.output.splitlines()[-1])[key]


def python(*arguments: object, **environment: str) -> Run:
    """A new process, with its wall time and its peak resident memory.

    A child's peak is never below its parent's size, so this module imports nothing large.
    """
    start = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=os.environ | environment)
    assert process.stdout is not None
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed")
    return Run(time.perf_counter() - start, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9, output)


def job(*arguments: object) -> Run:
    return python("-m", "benchmarks.jobs", *arguments)


def median(measure: Callable[[], Run], key: Callable[[Run], float], repeats: int = REPEATS) -> Run:
    return sorted((measure() for _ in range(repeats)), key=key)[repeats // 2]


def met(condition: bool) -> str:
    return "met" if condition else "MISSED"


def storm() -> Iterator[Row]:
    if find_spec("stormpy") is None:
        sys.exit("The storm group needs the `storm` extra: run `make benchmark`.")
    yield "n, `leader`", "Storm exact", "exactmdp", "times faster", "share of memory", "target: 200 times, a tenth"
    for n in (20, 40, 60, 80, 100):
        with tempfile.TemporaryDirectory() as folder:
            model = Path(folder, "model.pm")
            python("-m", "exactmdp", "export", *DESIGN, "--n", n, "--policy", "leader", "-o", model)
            theirs = job("storm", model)
        ours = median(partial(job, "ours", n, "leader"), lambda run: run["seconds"])
        if theirs["power"] != ours["power"]:
            sys.exit(f"Storm's power at n = {n} is not ours")
        speed, memory = theirs["seconds"] / ours["seconds"], ours.gigabytes / theirs.gigabytes
        costs = (f"{run['seconds']:.3g} s, {run.gigabytes:.2f} GB" for run in (theirs, ours))
        yield str(n), *costs, f"{speed:.0f}", f"{memory:.3f}", met(speed >= 200 and memory <= 0.1) * (n == 100)


def commands() -> Iterator[Row]:
    yield "job", "time", "peak memory", "target", ""
    plain = median(lambda: job("plain", 100), lambda run: run["seconds"], 3)
    baseline = plain["seconds"]
    yield "a plain dict-of-mpq pass, n = 100", f"{baseline:.1f} s", f"{plain.gigabytes:.2f} GB", "", ""
    with tempfile.TemporaryDirectory() as cache:
        cold = python("-m", "exactmdp", "evaluate", *DESIGN, NUMBA_CACHE_DIR=cache)
        yield "`evaluate`, n = 100, first run, compiling", f"{cold.wall:.1f} s", f"{cold.gigabytes:.2f} GB", "", ""
    for name, words, factor in (("`evaluate`, n = 100", ["evaluate", *DESIGN], 10), ("`audit`", ["audit"], 1)):
        run = median(partial(python, "-m", "exactmdp", *words), lambda run: run.wall)
        target = f"{factor} × the plain pass's speed; got {baseline / run.wall:.1f} ×"
        yield f"{name}, warm", f"{run.wall:.2f} s", f"{run.gigabytes:.2f} GB", target, met(run.wall * factor < baseline)
    script = (
        "import atexit, sys; from exactmdp.cli import main; "
        "atexit.register(lambda: print(sorted({'numba', 'sympy', 'matplotlib'} & set(sys.modules)))); main(['--help'])"
    )
    run = median(lambda: python("-c", script), lambda run: run.wall)
    light = met(run.output.endswith("[]\n"))
    yield "`--help`", f"{run.wall:.2f} s", f"{run.gigabytes:.2f} GB", "no numba, sympy or matplotlib", light


def answers() -> Iterator[Row]:
    yield "at n = 100", "time", "target: under a second"
    for name, seconds in json.loads(job("answers").output).items():
        yield name, f"{seconds:.2f} s", met(seconds < 1)


def _sizes(arithmetic: str, *cases: tuple[int, int, int | None]) -> Iterator[Row]:
    yield "lines", f"n, {arithmetic}", "time", "peak memory", "relative width", "target", ""
    for lines, n, limit in cases:
        run = job("ours", n, "lookahead", arithmetic, lines)
        fits = run.wall < (limit or 0) and run.gigabytes < 4 and run["width"] < 1e-9
        target = (f"{limit} s, 4 GB", met(fits and run["arithmetic"] == arithmetic)) if limit else ("", "")
        yield str(lines), str(n), f"{run['seconds']:.3g} s", f"{run.gigabytes:.2f} GB", f"{run['width']:.1g}", *target


def exact() -> Iterator[Row]:
    return _sizes("exact", (2, 50, None), (2, 100, None), (2, 200, None), (2, 300, 60), (3, 40, 60), (4, 20, 60))


def enclosure() -> Iterator[Row]:
    return _sizes("enclosure", (2, 250, None), (2, 500, None), (2, 1000, 600))


def main(names: list[str]) -> None:
    groups = {group.__name__: group for group in (storm, commands, answers, exact, enclosure)}
    if set(names) - set(groups):
        sys.exit(f"Choose from {', '.join(groups)}.")
    job("ours", 20)  # compile, so that "warm" is warm
    for name in names or groups:
        print(f"\n### {name}\n")
        for index, row in enumerate(groups[name]()):
            print(f"| {' | '.join(row)} |" + ("\n" + "|---" * len(row) + "|") * (index == 0), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
