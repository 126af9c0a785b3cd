"""Tests that compare two binomial arms, with exact ties.

"less" is the alternative θ_1 < θ_2 and "greater" is θ_1 > θ_2. An empty arm never rejects.

Barnard's and Boschloo's p-values are the supremum, over a θ common to both arms, of the probability of a
table at least as extreme. Barnard orders tables by the pooled Z, which is 0 when the proportions are equal.
Boschloo orders them by Fisher's p-value for the same alternative. Fisher's two-sided p-value adds the tables
that are no more probable than the one observed.
"""

from bisect import bisect_left
from collections.abc import Callable
from functools import cache, lru_cache
from itertools import product
from math import comb
from typing import Any

import numpy as np
from gmpy2 import mpq

from exactmdp.errors import InputError, unknown
from exactmdp.exact.interval import Number
from exactmdp.exact.polynomial import Polynomial, expand
from exactmdp.exact.rational import RationalLike, parameter, probability, whole_number
from exactmdp.exact.roots import sign_regions, supremum
from exactmdp.model.allocation import two_arms
from exactmdp.model.policy import ArrayEvent, Statistic
from exactmdp.model.state import State

Z_TESTS = ("wald", "score")
EXACT_TESTS = ("fisher", "barnard", "boschloo")
ALTERNATIVES = ("two-sided", "less", "greater")
MAX_ARM = 500


def _require(test: str, tests: tuple[str, ...], alternative: str) -> None:
    if test not in tests:
        raise unknown("test", test, tests)
    if alternative not in ALTERNATIVES:
        raise unknown("alternative", alternative, ALTERNATIVES)


def _z_squared(test: str, s1: Any, n1: Any, s2: Any, n2: Any) -> tuple[Any, Any, Any]:
    """A number with the sign of Z, and the numerator and denominator of Z²."""
    gap = s1 * n2 - s2 * n1
    if test == "wald":
        return gap, gap * gap * n1 * n2, s1 * (n1 - s1) * n2**3 + s2 * (n2 - s2) * n1**3
    return gap, gap * gap * (n1 + n2), n1 * n2 * (s1 + s2) * (n1 + n2 - s1 - s2)


def z_test(test: str, critical: RationalLike, alternative: str = "two-sided") -> ArrayEvent:
    """The event that the Wald (unpooled) or score (pooled) Z is beyond ±critical. x/0 rejects; 0/0 does not."""
    _require(test, Z_TESTS, alternative)
    bound = parameter(critical, "critical")
    if bound < 0:
        raise InputError(f"critical is {bound}: give its size, and the side as alternative='less'.")
    p, q = int(bound.numerator) ** 2, int(bound.denominator) ** 2

    def rejects(state: State) -> Any:
        f1, s1, f2, s2 = two_arms(state, f"the {test} test")
        gap, *square = _z_squared(test, s1, f1 + s1, s2, f2 + s2)
        above, below = (np.asarray(part).astype(object) for part in square)
        side = {"two-sided": gap != 0, "less": gap < 0, "greater": gap > 0}[alternative]
        return side & np.asarray(above * q > below * p, bool)

    return ArrayEvent(rejects)


@lru_cache(maxsize=4096)
def _fisher_margin(n1: int, n2: int, total: int, alternative: str) -> dict[int, mpq]:
    """Fisher's p-value for each S1, given the total number of successes."""
    ways = {s: comb(n1, s) * comb(n2, total - s) for s in range(max(0, total - n2), min(n1, total) + 1)}
    extremity = {s: {"two-sided": ways[s], "less": s, "greater": -s}[alternative] for s in ways}
    running, at_most = 0, {}
    for s in sorted(ways, key=extremity.__getitem__):
        running += ways[s]
        at_most[extremity[s]] = running
    return {s: mpq(at_most[extremity[s]], running) for s in ways}


def _extremity(test: str, s1: int, n1: int, s2: int, n2: int, alternative: str) -> mpq:
    """Smaller is more extreme."""
    if test != "barnard":
        return _fisher_margin(n1, n2, s1 + s2, alternative)[s1]
    gap, above, below = _z_squared("score", s1, n1, s2, n2)
    signed = mpq(above if gap > 0 else -above, below or 1)
    return {"two-sided": -abs(signed), "less": signed, "greater": -signed}[alternative]


def _tables(test: str, n1: int, n2: int, alternative: str) -> list[tuple[mpq, int, int]]:
    pairs = product(range(n1 + 1), range(n2 + 1))
    return [(_extremity(test, s1, n1, s2, n2, alternative), s1, s2) for s1, s2 in pairs]


def _tail(tables: list[tuple[mpq, int, int]], n1: int, n2: int, cut: mpq) -> Polynomial:
    extreme = ((s1, s2) for value, s1, s2 in tables if value <= cut)
    return Polynomial(expand((n1 + n2 - s1 - s2, s1 + s2, comb(n1, s1) * comb(n2, s2)) for s1, s2 in extreme))


def p_value(test: str, s1: int, n1: int, s2: int, n2: int, alternative: str = "two-sided") -> Number:
    """The p-value of s1/n1 against s2/n2. Fisher's is exact; a supremum may be enclosed, to within 1e-30."""
    _require(test, EXACT_TESTS, alternative)
    n1, n2 = whole_number(n1, "n1", 1, MAX_ARM), whole_number(n2, "n2", 1, MAX_ARM)
    observed = _extremity(test, whole_number(s1, "s1", 0, n1), n1, whole_number(s2, "s2", 0, n2), n2, alternative)
    if test == "fisher":
        return observed
    return supremum(_tail(_tables(test, n1, n2, alternative), n1, n2, observed), digits=30).value


def exact_test(test: str, alpha: RationalLike, alternative: str = "two-sided") -> Statistic:
    """The event that Fisher's, Barnard's or Boschloo's p-value is at most `alpha`, decided exactly."""
    _require(test, EXACT_TESTS, alternative)
    level = probability(alpha, "alpha", strict=True)

    @cache
    def region(n1: int, n2: int) -> Callable[[mpq], bool]:
        if test == "fisher":
            return lambda value: bool(value <= level)
        tables = _tables(test, n1, n2, alternative)
        cuts = sorted({value for value, _, _ in tables})

        def too_large(cut: mpq) -> bool:
            return any(part.sign > 0 for part in sign_regions(_tail(tables, n1, n2, cut) - level, digits=1))

        first_kept = cuts[bisect_left(cuts, True, key=too_large)]
        return lambda value: bool(value < first_kept)

    def rejects(state: State) -> bool:
        f1, s1, f2, s2 = two_arms(state, f"the {test} test")
        n1, n2 = f1 + s1, f2 + s2
        return bool(n1 and n2) and region(n1, n2)(_extremity(test, s1, n1, s2, n2, alternative))

    return rejects
