"""The enclosed compiled pass: floating-point weights with a proved error bound, and exact decisions.

**What is carried.** h(x) = g(x) / Π_j multinomial(line j's counts), so P(x) = h(x) · Π_j pmf_j(x_j). Each
order of the responses contributes at most 1 to g, so 0 ≤ h ≤ 1 and nothing overflows.

**Underflow.** A positive value below TINY = 2^−480 is raised to TINY. The smallest product formed is then
above 2^−960, a normal double. A value is 0 exactly when its true value is, so attainability is exact.

**Rounding.** All terms are non-negative, and each operation has relative error at most u = 2^−53. A term of
a final sum meets at most R roundings:

- cells + 4 in each step: at most five to form the term, and cells − 1 to add the terms;
- two for each line's pmf: one to store it and one to multiply by it;
- one for each other state in its sum over the other lines, and one for each thread.

The sums after that are exact. So the relative error is at most δ = R·u / (1 − R·u) (Higham 2002, Lemma 3.1).

**Raising to TINY.** Each raise, and each stored pmf, is off by at most TINY more. That reaches a final sum
multiplied by a probability and by at most 1 + δ ≤ 2. There is one for each state of each layer, and two a
line for each final state; A is twice their number times TINY. In all, |computed − true| ≤ δ · true + A.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from gmpy2 import mpq, mpz

from exactmdp.engine import budget
from exactmdp.engine.decisions import decider
from exactmdp.engine.dense import Buffers, kept_size, marked, steps
from exactmdp.engine.marginal import AnyLine, LineLaw, powers
from exactmdp.engine.simplex import Array, Simplex, layer_size, line_counts, line_simplex, objects
from exactmdp.exact.rational import over_one_denominator
from exactmdp.model.policy import Policy
from exactmdp.model.responses import Distribution

FIXED_POINT = 1020
"""Bits after the point at which every product of two carried values is an integer."""


@lru_cache(maxsize=8)
def _pmf(chances: Distribution, n: int) -> Array:
    """The multinomial probability of each state of a line, rounded once from its exact value."""
    from exactmdp.engine.kernels.floats import TINY

    numerators, base = over_one_denominator(chances)
    simplex, scales = line_simplex(len(chances), n), powers(base, n)
    exact_layer, table = objects([mpz(1)]), [np.ones(1)]
    successors = Simplex(len(chances), n).successors(n - 1)
    for units in range(1, n + 1):
        following = np.zeros(layer_size(len(chances), units), dtype=object)
        for numerator, cell in zip(numerators, successors, strict=True):
            following[cell[: len(exact_layer)]] += exact_layer * numerator
        exact_layer = following
        scaled = np.array([float(int(value)) for value in (exact_layer << 600) // scales[units]])
        table.append(np.where(exact_layer != 0, np.maximum(np.ldexp(scaled, -600), TINY), 0.0))
    assert sum(map(len, table)) == simplex.size(n)
    return np.concatenate(table)


@dataclass(frozen=True, eq=False)
class EnclosedLine:
    """An enclosed LineFactor."""

    n: int
    outcomes: int
    sums: Array
    relative_error: mpq
    absolute_error: mpq

    def at(self, chances: Distribution) -> LineLaw:
        positions = np.flatnonzero(self.sums)
        fractions, exponents = np.frexp(self.sums[positions] * _pmf(chances, self.n)[positions])
        mantissas = objects(map(mpz, np.ldexp(fractions, 53).astype(np.int64).tolist()))
        numerators = mantissas << (exponents + FIXED_POINT - 53).astype(object)
        counts = line_counts(self.outcomes, self.n, positions)
        return LineLaw(positions, counts, numerators, mpz(1) << FIXED_POINT, self.relative_error, self.absolute_error)


class EnclosedWeights:
    exact = False

    def __init__(self, simplex: Simplex, n: int, lines: int, values: Array) -> None:
        self.n, self.lines, self._simplex, self._values = n, lines, simplex, values

    def reduce(self, line: int, theta: Sequence[Distribution], statistic: AnyLine | None = None) -> EnclosedLine:
        from exactmdp.engine.kernels import floats
        from exactmdp.engine.kernels.runtime import in_threads

        cells, n = self._simplex.cells, self.n
        outcomes = cells // self.lines
        factors = np.zeros((self.lines, layer_size(outcomes + 1, n)))
        for other in range(self.lines):
            if other != line:
                factors[other] = _pmf(theta[other], n)
        holds = marked(self._simplex, n, statistic)
        parts = in_threads(len(holds), floats.reduce, self._values, holds, line, factors, self._simplex.offsets, n)
        roundings = n * (cells + 4) + 2 * self.lines + layer_size(max(cells - outcomes, 1), n) + len(parts)
        raises = layer_size(cells + 1, n) + 2 * self.lines * len(holds)
        relative = mpq(roundings, 2**53 - roundings)
        return EnclosedLine(n, outcomes, np.sum(parts, axis=0), relative, 2 * raises * mpq(floats.TINY))


def require_room(simplex: Simplex, sizes: Collection[int]) -> None:
    budget.require(f"enclosure arithmetic at n = {simplex.n}", kept_size(simplex, sizes), 10)


def enclosed_pass(policy: Policy, sizes: Collection[int], lines: int, outcomes: int) -> Iterator[EnclosedWeights]:
    """Enclosed weights at each size, ascending."""
    n = max(sizes)
    simplex = Simplex(lines * outcomes, n)
    require_room(simplex, sizes)
    decide = decider(policy, simplex, lines)
    from exactmdp.engine.kernels import floats
    from exactmdp.engine.kernels.runtime import in_threads

    values, buffers = np.ones(1), Buffers(simplex.size(n), np.float64)
    for units in steps(simplex.cells, n):
        decisions = decide(units - 1, values)
        chances = np.ascontiguousarray(decisions.shares.T / decisions.denominator)
        old, values = values, buffers.next(simplex.size(units))
        in_threads(len(values), floats.step, old, values, decisions.codes, chances, simplex.offsets, units)
        del old, decisions
        if units in sizes:
            yield EnclosedWeights(simplex, units, lines, buffers.keep(values, last=units == n))
