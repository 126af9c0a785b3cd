"""The weights of equal allocation, which are products of multinomial coefficients."""

import numpy as np
from gmpy2 import fac, mpz

from exactmdp.engine import budget
from exactmdp.engine.simplex import Array, Simplex, layer_size, objects
from exactmdp.engine.weights import TableWeights


def multinomials(counts: Array) -> Array:
    """The number of orders in which each column of a line's counts can arise."""
    totals = counts.sum(axis=0)
    factorials = objects(fac(i) for i in range(totals.max(initial=0) + 1))
    ways = factorials[totals]
    for row in counts:
        ways = ways // factorials[row]
    return ways


def require_room(n: int, lines: int, outcomes: int) -> None:
    states = layer_size(outcomes, -(-n // lines)) ** lines + layer_size(outcomes + 1, n) // 8
    budget.require(f"equal allocation at n = {n}", states, 200 + 32 * lines * outcomes + 2 * n)


def equal_weights(n: int, lines: int, outcomes: int) -> TableWeights:
    require_room(n, lines, outcomes)
    sizes = [n // lines + (line < n % lines) for line in range(lines)]
    counts, numerators = np.empty((0, 1), np.int64), objects([mpz(1)])
    for size in sizes:
        own = Simplex(outcomes, size).counts(size)
        counts = np.vstack([np.repeat(counts, own.shape[1], axis=1), np.tile(own, len(numerators))])
        numerators = np.multiply.outer(numerators, multinomials(own)).ravel()
    return TableWeights(n, lines, counts, numerators, mpz(1))
