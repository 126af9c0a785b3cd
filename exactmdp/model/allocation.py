"""Allocation rules for two-armed trials with binary responses."""

from dataclasses import dataclass, field
from functools import partial
from math import comb, prod
from typing import Any

from gmpy2 import fac, mpq, mpz

from exactmdp.errors import InputError
from exactmdp.exact.rational import RationalLike, probability, whole_number
from exactmdp.model.policy import ArrayPolicy, favour
from exactmdp.model.state import MAX_UNITS, State


def two_arms(state: State, name: str) -> tuple[Any, Any, Any, Any]:
    """Failures and successes of arm 1, then of arm 2."""
    if [len(line) for line in state.counts] != [2, 2]:
        raise InputError(f"{name} is defined for two lines with binary responses: choose another rule.")
    (f1, s1), (f2, s2) = state.counts
    return f1, s1, f2, s2


def _urn(state: State) -> tuple[Any, Any]:
    f1, s1, f2, s2 = two_arms(state, "play-the-winner")
    return 1 + s1 + f2, 1 + s2 + f1


play_the_winner = ArrayPolicy(_urn)
"""Wei and Durham's urn, with one ball an arm at the start: P(arm 1) = (1 + S1 + F2)/(m + 2)."""


def _coin(bias: mpq, state: State) -> tuple[Any, Any]:
    f1, s1, f2, s2 = two_arms(state, "efron")
    behind, level, ahead = f1 + s1 < f2 + s2, f1 + s1 == f2 + s2, f1 + s1 > f2 + s2
    p, q = int(bias.numerator), int(bias.denominator)
    first = 2 * p * behind + q * level + 2 * (q - p) * ahead
    return first, 2 * q - first


def efron(bias: RationalLike = "2/3") -> ArrayPolicy:
    """Efron's biased coin: the arm with fewer units is sampled with probability `bias`."""
    return ArrayPolicy(partial(_coin, probability(bias, "bias")))


def thompson(state: State) -> tuple[mpq, mpq]:
    """Sample each arm with the posterior probability that it is the better, under uniform priors.

    A posterior draw is the (S+1)-th smallest of N+1 uniforms. Arm 1's draw is the larger exactly when at
    most S1 of the S1 + S2 + 1 smallest of all the uniforms are its own: a hypergeometric tail.
    """
    f1, s1, f2, s2 = two_arms(state, "thompson")
    own, other, smallest = f1 + s1 + 1, f2 + s2 + 1, s1 + s2 + 1
    ways = sum(comb(own, i) * comb(other, smallest - i) for i in range(s1 + 1))
    first = mpq(ways, comb(own + other, smallest))
    return first, 1 - first


@dataclass(frozen=True)
class BayesOptimal:
    """The design with the most expected successes in n units under uniform priors. Ties are split evenly."""

    n: int
    _values: dict[State, mpz] = field(default_factory=dict, compare=False, repr=False)

    def payoff(self, state: State) -> mpz:
        """Successes times the prior mean of the likelihood, scaled to an integer by (n+1)! a line."""
        means = (fac(self.n + 1) // fac(f + s + 1) * fac(f) * fac(s) for f, s in state.counts)
        return sum(state.successes) * prod(means)

    def _options(self, state: State) -> list[mpz]:
        return [self._value(state.after(j, 0)) + self._value(state.after(j, 1)) for j in range(2)]

    def _value(self, state: State) -> mpz:
        if state not in self._values:
            self._values[state] = self.payoff(state) if state.total == self.n else max(self._options(state))
        return self._values[state]

    def require(self, state: State, units: int) -> None:
        two_arms(state, "bayes-optimal")
        if units >= self.n:
            raise InputError(f"this bayes-optimal design ends after {self.n} units: make one for the larger n.")

    def __call__(self, state: State) -> tuple[mpq, ...]:
        self.require(state, state.total)
        return favour(self._options(state), mpq(0))


def bayes_optimal(n: int) -> BayesOptimal:
    """The Bayes-optimal two-armed design for a horizon of n units."""
    return BayesOptimal(whole_number(n, "n", 1, MAX_UNITS))
