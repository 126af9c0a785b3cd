"""The baseline: one forward pass of the default design in a dict of mpq, as a careful user would write it.

Its policy already works in small integers, so it is much faster than our reference engine.
"""

from collections import defaultdict

from gmpy2 import mpq


def plain_pass(n: int) -> dict[tuple[int, int, int], mpq]:
    """The weight of each (N1, S1, S2) under `lookahead`, with θ0 = 0.05, θ* = 0.1 and γ = 1/4."""
    success, failure = mpq(2), mpq(18, 19)
    ratios = [[success**s * failure ** (trials - s) for s in range(trials + 1)] for trials in range(n + 1)]
    order = {ratio: rank for rank, ratio in enumerate(sorted({ratio for row in ratios for ratio in row}))}
    w = [[order[ratio] for ratio in row] for row in ratios]
    shares = {1: (mpq(3, 4), mpq(1, 4)), 0: (mpq(1, 2), mpq(1, 2)), -1: (mpq(1, 4), mpq(3, 4))}

    def sign(value: int) -> int:
        return (value > 0) - (value < 0)

    weights = {(1, s1, s2): mpq(1) for s1 in (0, 1) for s2 in (0, 1)}
    for m in range(2, n):
        following: dict[tuple[int, int, int], mpq] = defaultdict(mpq)
        for (n1, s1, s2), weight in weights.items():
            n2 = m - n1
            a1, b1, a2, b2, w1, w2 = 2 * s1 + 1, 2 * n1 + 2, 2 * s2 + 1, 2 * n2 + 2, w[n1][s1], w[n2][s2]
            after1 = a1 * sign(w[n1 + 1][s1 + 1] - w2) + (b1 - a1) * sign(w[n1 + 1][s1] - w2)
            after2 = a2 * sign(w1 - w[n2 + 1][s2 + 1]) + (b2 - a2) * sign(w1 - w[n2 + 1][s2])
            first, second = shares[sign((a1 * b2 - a2 * b1) * (4 * b1 * b2 + m * (after1 * b2 - after2 * b1)))]
            first, second = weight * first, weight * second
            following[n1 + 1, s1, s2] += first
            following[n1 + 1, s1 + 1, s2] += first
            following[n1, s1, s2] += second
            following[n1, s1, s2 + 1] += second
        weights = following
    return weights
