"""The exact compiled pass: integer numerators over one denominator a layer."""

from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from itertools import repeat

import numpy as np
from gmpy2 import mpz

from exactmdp.engine import budget
from exactmdp.engine.decisions import decider
from exactmdp.engine.dense import Buffers, kept_size, marked, steps
from exactmdp.engine.marginal import AnyLine, LineWeights, monomials, powers
from exactmdp.engine.simplex import Array, Simplex, line_counts, objects
from exactmdp.engine.weights import PathWeights
from exactmdp.exact.rational import over_one_denominator
from exactmdp.model.policy import ArrayEvent, Policy, Statistic
from exactmdp.model.responses import Distribution

WAY_OUT = "Use a smaller n, or enclosure arithmetic (--arithmetic enclosure), which needs 20 bytes a state"


def _width(number: int) -> int:
    return max(1, -(-number.bit_length() // 32))


def _from_words(words: Array) -> Array:
    """One integer a row, from the low 32 bits of each entry."""
    rows = np.ascontiguousarray(words, "<u4").view(f"V{4 * words.shape[1]}").ravel().tolist()
    return objects(map(mpz.from_bytes, rows, repeat("little")))


def _to_words(numbers: Array, width: int) -> Array:
    data = b"".join([number.to_bytes(4 * width, "little") for number in numbers])
    return np.frombuffer(data, "<u4").reshape(len(numbers), width)


@lru_cache(maxsize=4)
def _factor_tables(bases: tuple[tuple[mpz, ...], ...], line: int, outcomes: int, n: int) -> tuple[Array, Array]:
    """Π base^count at each state of every line but one, in words, with their lengths. It serves smaller n too."""
    counts = line_counts(outcomes, n)
    longest = _width(max(map(max, bases), default=1) ** n)
    budget.require("summing at this θ", counts.shape[1], 4 * longest * (len(bases) + 11), "Round θ")
    factors = np.zeros((len(bases) + 1, counts.shape[1], longest), np.uint32)
    for index, own in enumerate(bases):
        factors[index + (index >= line)] = _to_words(monomials(own, counts), longest)
    return factors, np.maximum(1, ((factors != 0) * np.arange(1, longest + 1, dtype=np.int32)).max(axis=2))


class WordWeights(PathWeights):
    """Weights as the kernel left them: a row of 32-bit words for every state of the layer."""

    def __init__(self, simplex: Simplex, n: int, lines: int, words: Array, denominator: int) -> None:
        super().__init__(n, lines, simplex.cells // lines, mpz(denominator))
        self._simplex, self._words = simplex, words

    def _reachable(self) -> Iterator[Array]:
        for chunk in self._simplex.chunks(self.n):
            if len(positions := chunk.start + np.flatnonzero(self._words[chunk].any(axis=1))):
                yield positions

    def _chunks(self, event: AnyLine | ArrayEvent | None = None) -> Iterator[tuple[Array, Array]]:
        holds = self._marked(event)
        for reachable in self._reachable():
            positions = reachable[holds[reachable]]
            yield self._simplex.counts(self.n, positions), _from_words(self._words[positions])

    def _marked(self, event: AnyLine | ArrayEvent | None) -> Array:
        if not isinstance(event, ArrayEvent):
            return marked(self._simplex, self.n, event)
        holds = np.zeros(len(self._words), np.bool_)
        for positions in self._reachable():
            holds[positions] = self._holds(event, self._simplex.counts(self.n, positions))
        return holds

    def reduce(
        self, line: int, theta: Sequence[Distribution], statistic: Statistic | AnyLine | None = None
    ) -> LineWeights:
        if not (statistic is None or isinstance(statistic, AnyLine | ArrayEvent)):
            return super().reduce(line, theta, statistic)
        from exactmdp.engine.kernels import integers
        from exactmdp.engine.kernels.runtime import in_threads

        others = [other for other in range(self.lines) if other != line]
        base = over_one_denominator(chance for other in others for chance in theta[other])[1]
        bases = tuple(tuple(mpz(chance * base) for chance in theta[other]) for other in others)
        factors, lengths = _factor_tables(bases, line, self.outcomes, self._simplex.n)
        width = self._words.shape[1] + _width(base**self.n) + 2 * self.lines
        arguments = self._words, self._marked(statistic), line, factors, lengths, width
        sums = sum(in_threads(len(self._words), integers.reduce, *arguments, self._simplex.offsets, self.n))

        positions = np.flatnonzero(np.any(sums, axis=1))
        digits = np.asarray(sums)[positions]
        for word in range(1, width):
            digits[:, word] += digits[:, word - 1] >> 32
        numerators = _from_words(digits)
        padding = powers(base, self.n)  # the other lines took n − N units, so bring each sum over base^n
        numerators = numerators * padding[line_counts(self.outcomes, self.n, positions).sum(axis=0)]
        return LineWeights(self.n, self.outcomes, positions, numerators, self._denominator * padding[-1])


def require_room(simplex: Simplex, sizes: Collection[int], bound: int) -> None:
    """`bound` is the largest numerator at the last layer."""
    budget.require(f"exact arithmetic at n = {simplex.n}", kept_size(simplex, sizes), 4 * _width(bound) + 4, WAY_OUT)


def compiled_pass(policy: Policy, sizes: Collection[int], lines: int, outcomes: int) -> Iterator[PathWeights]:
    """Exact weights at each size, ascending. A weight is at most outcomes^n, which fixes the width."""
    n = max(sizes)
    simplex = Simplex(lines * outcomes, n)
    require_room(simplex, sizes, (2 * outcomes) ** n)
    decide = decider(policy, simplex, lines)
    from exactmdp.engine.kernels import integers
    from exactmdp.engine.kernels.runtime import in_threads

    words, denominator, room = np.ones((1, 1), np.uint32), 1, 0
    for units in steps(simplex.cells, n):
        decisions = decide(units - 1, words)
        denominator *= decisions.denominator
        width = _width(denominator * outcomes**units)
        if simplex.size(units) * width > room or units == lines + 1:
            bound = denominator * decisions.denominator ** (n - units) * outcomes**n
            require_room(simplex, sizes, bound)
            room = simplex.size(n) * _width(bound)
            buffers = Buffers(room, np.uint32)
        shares = np.zeros((len(decisions.shares), simplex.cells + -simplex.cells % 4), np.uint64)
        shares[:, : simplex.cells] = decisions.shares.repeat(outcomes, axis=1)
        old, words = words, buffers.next(simplex.size(units), width)
        in_threads(len(words), integers.step, old, words, decisions.codes, shares, simplex.offsets, units)
        del old, decisions
        if units in sizes:
            yield WordWeights(simplex, units, lines, buffers.keep(words, last=units == n), denominator)
