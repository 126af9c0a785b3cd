"""Implementations as users write them. Each maker gives a right one, or with an argument a realistic mistake."""

import itertools
import math
import random
from collections import defaultdict
from fractions import Fraction


def leader(mistake=None):
    remembered = []

    def policy(state, theta0, theta_star, gamma):
        trials, successes, lines = list(state.trials), state.successes, len(state.trials)
        if 0 in trials:
            return [int(line == trials.index(0) or mistake == "opening round sums to 2") for line in range(lines)]
        if mistake == "N_2 off by one":
            trials[1] += 1
        up, down = theta_star / theta0, (1 - theta_star) / (1 - theta0)
        scores = [up**s * down ** (n - s) for n, s in zip(trials, successes, strict=True)]
        if mistake == "ties by floating log":
            scores = [s * math.log(up / down) + n * math.log(down) for n, s in zip(trials, successes, strict=True)]
        if mistake == "assumes θ* above θ0" and up < 1:
            scores = [1 / score for score in scores]
        top = [line for line in range(lines) if scores[line] == max(scores)]
        if mistake == "ties go to the first line":
            top = top[:1]
        if mistake == "ties are broken in turn":
            remembered.append(state)
            top = [top[len(remembered) % len(top)]]
        floor = 0 if mistake == "no γ floor" else gamma
        share = 1 - floor if mistake == "1 − γ for any k" else Fraction(1 - floor * (lines - len(top))) / len(top)
        return [share if line in top else floor for line in range(lines)]

    return policy


def play_the_winner_in_floats(state):
    first = (1 + state.successes[0] + state.failures[1]) / (2 + state.total)
    return first, 1 - first


def _first_share(n1, s1, n2, s2, theta0, theta_star, gamma):
    """The leader's share for line 1, with the tie tolerance that careful floating-point code has."""
    if not (n1 and n2):
        return float(n1 == 0)
    gap = _w(n1, s1, theta0, theta_star) - _w(n2, s2, theta0, theta_star)
    return 0.5 if abs(gap) < 1e-9 else 1 - gamma if gap > 0 else gamma


def _w(n, s, theta0, theta_star):
    return s * math.log(theta_star / theta0) + (n - s) * math.log((1 - theta_star) / (1 - theta0))


def characteristics(mistake=None):
    def compute(n, theta0, theta_star, gamma, alpha, theta):
        def final(p1, p2):
            layer = {(0, 0, 0, 0): 1.0}
            for _ in range(n):
                following = defaultdict(float)
                for (n1, s1, n2, s2), mass in layer.items():
                    first = _first_share(n1, s1, n2, s2, theta0, theta_star, gamma)
                    for hit in (0, 1):
                        if first > 0:
                            following[n1 + 1, s1 + hit, n2, s2] += mass * first * (p1 if hit else 1 - p1)
                        if first < 1:
                            following[n1, s1, n2 + 1, s2 + hit] += mass * (1 - first) * (p2 if hit else 1 - p2)
                layer = following
            return [
                (round(_w(*x[:2], theta0, theta_star), 9), round(_w(*x[2:], theta0, theta_star), 9), x[0], p)
                for x, p in layer.items()
            ]

        null, changed = final(theta0, theta0), final(*theta)
        tail, values = alpha if mistake == "α in each tail" else alpha / 2, {w for w, *_ in null}
        low = max((c for c in values if sum(p for w, *_, p in null if w <= c) <= tail), default=-math.inf)
        high = min((c for c in values if sum(p for w, *_, p in null if w >= c) <= tail), default=math.inf)

        def outside(w):
            return w <= low or (w > high if mistake == "> for ≥ at a limit" else w >= high)

        hits = (lambda a, b: a + b) if mistake == "no overlap term" else (lambda a, b: a or b)
        found = {
            "false_alarm": sum(p for w, *_, p in null if outside(w)),
            "power": sum(p * hits(outside(w1), outside(w2)) for w1, w2, _, p in changed),
            "allocation": sum(p * (n1 - (mistake == "opening unit not counted")) for *_, n1, p in changed) / n,
        }
        return {name: round(value, 6) for name, value in found.items()} if mistake == "six digits" else found

    return compute


def simulator(mistake=None):
    def simulate(n, theta0, theta_star, gamma, theta, runs, seed):
        draw = random.Random(seed)
        for _ in range(runs):
            if mistake == "seeded in every run":
                draw.seed(seed)
            trials, successes = [0, 0], [0, 0]
            for _ in range(n + 2 * (mistake == "n leaves out the opening round")):
                first = _first_share(trials[0], successes[0], trials[1], successes[1], theta0, theta_star, gamma)
                uniform = draw.random()
                line = int(uniform >= first)
                trials[line] += 1
                successes[line] += (uniform if mistake == "one uniform used twice" else draw.random()) < theta[line]
            yield trials, successes

    return simulate


def bellman(mistake=None, number=Fraction):
    def operator(transitions, rewards, gamma, values):
        result = []
        for state, (laws, paid) in enumerate(zip(transitions, rewards, strict=True)):
            if mistake == "transposed transitions":
                laws = [[row[action][state] for row in transitions] for action in range(len(laws))]
            discount = Fraction(99, 100) if mistake == "discounted" else 1
            ahead = [sum(number(p) * number(u) for p, u in zip(law, values, strict=True)) for law in laws]
            scores = [number(r) + discount * u for r, u in zip(paid, ahead, strict=True)]
            floor = 0 if mistake == "no γ floor" else number(gamma)
            best = scores[paid.index(max(paid))] if mistake == "greedy on the reward" else max(scores)
            result.append(floor * sum(scores) + (1 - len(scores) * floor) * best)
        return result

    return operator


def bellman_by_vertices(transitions, rewards, gamma, values):
    def value(laws, paid, favoured):
        shares = (gamma + (1 - len(paid) * gamma) * (action == favoured) for action in itertools.count())
        ahead = (sum(p * u for p, u in zip(law, values, strict=True)) for law in laws)
        return sum(share * (r + u) for share, r, u in zip(shares, paid, ahead, strict=False))

    return [max(value(*row, a) for a in range(len(row[1]))) for row in zip(transitions, rewards, strict=True)]
