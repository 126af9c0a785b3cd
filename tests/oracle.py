"""Brute force in Fractions: every path is followed, and the paper's definitions are applied literally."""

from collections import defaultdict
from fractions import Fraction
from math import prod

from exactmdp import State


def fraction(value):
    return Fraction(int(value.numerator), int(value.denominator))


def paths(policy, n, lines, outcomes=2, stop=None):
    """Each path's states, its (line, outcome) steps, and the product of the policy's probabilities."""

    def extend(states, steps, weight):
        if len(steps) == n or (stop and stop(states[-1])):
            yield states, steps, weight
            return
        for line, chance in enumerate(policy(states[-1])):
            for outcome in range(outcomes if chance else 0):
                following = [*states, states[-1].after(line, outcome)]
                yield from extend(following, [*steps, (line, outcome)], weight * fraction(chance))

    return extend([State.empty(lines, outcomes)], [], Fraction(1))


def weights(policy, n, lines, outcomes=2, stop=None):
    found = defaultdict(Fraction)
    for states, _, weight in paths(policy, n, lines, outcomes, stop):
        found[states[-1]] += weight
    return dict(found)


def likelihood(state, theta):
    return prod(fraction(p) ** c for line in zip(theta, state.counts, strict=True) for p, c in zip(*line, strict=True))


class Chart:
    def __init__(self, design):
        self.design = design
        self.weights = weights(design.policy, design.n, design.lines, design.outcomes)
        self.limits = [self._limits(line) for line in range(design.lines)]

    def ratio(self, state, line):
        own = self.design.system[line]
        terms = zip(own.in_control, own.projected, state.counts[line], strict=True)
        return prod(fraction(g / f) ** count for f, g, count in terms)

    def mean(self, statistic, theta):
        return sum(weight * likelihood(state, theta) * statistic(state) for state, weight in self.weights.items())

    def _limits(self, line):
        law = defaultdict(Fraction)
        for state, weight in self.weights.items():
            law[self.ratio(state, line)] += weight * likelihood(state, self.design.in_control)
        half = fraction(self.design.alpha) / 2
        low = [c for c in law if sum(p for value, p in law.items() if value <= c) <= half]
        high = [c for c in law if sum(p for value, p in law.items() if value >= c) <= half]
        return max(low, default=None), min(high, default=None)

    def outside(self, state, line):
        (low, high), ratio = self.limits[line], self.ratio(state, line)
        return (low is not None and ratio <= low) or (high is not None and ratio >= high)

    def signals(self, state):
        return any(self.outside(state, line) for line in range(self.design.lines))
