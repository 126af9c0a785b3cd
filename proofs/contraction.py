"""Suppose that the next state's law q_j depends on the sampled line j alone. Rewards may depend on the state.
The best π gives γ to every line and 1 − kγ more to the best one, so

    Tu(s) = γ · Σ_j [r(s, j) + q_j·u] + (1 − kγ) · max_j [r(s, j) + q_j·u].

Put d = u − v. In Tu − Tv the first sum leaves γ · Σ_j q_j·d, which is the same at every s. Two maxima differ
by at least the least, and at most the greatest, difference of their terms, and each q_j·d lies between min d
and max d. So span(Tu − Tv) ≤ (1 − kγ) · span(d). For k ≥ 2 that is at most the paper's 1 − 2γ.

The factor is attained. Let the state be the last line sampled, and pay 2 for sampling the same line again.
Take v = 0 and u = 1 at state 0 alone. Every state then prefers its own line under both u and v, so the maxima
differ by 1 at state 0 and by 0 elsewhere.

The machine check applies the exact operator to seeded random models, and to that model.
"""

import random
from collections.abc import Callable
from typing import Any

from gmpy2 import mpq

from exactmdp import MDP, span

from ._outcome import Outcome, require

STATEMENT = (
    "span(Tu − Tv) ≤ (1 − kγ) · span(u − v) ≤ (1 − 2γ) · span(u − v) when the next state's law depends on the "
    "sampled line alone, and no smaller factor than 1 − kγ holds for all such models."
)
MODELS = 300


def factor(lines: int, gamma: mpq) -> mpq:
    return 1 - lines * gamma


def attaining_model(lines: int, gamma: mpq) -> MDP:
    states = range(lines)
    laws = {j: {j: 1} for j in states}
    return MDP(dict.fromkeys(states, laws), {s: {j: 2 * (j == s) for j in states} for s in states}, gamma)


def check(bound: Callable[[int, mpq], mpq] = factor, operator: Callable[..., Any] = MDP.bellman) -> Outcome:
    def shrunk(model: MDP, u: dict[int, int], v: dict[int, int]) -> mpq:
        tu, tv = operator(model, u), operator(model, v)
        return span(tu[state] - tv[state] for state in model.states)

    draw = random.Random(0)
    for _ in range(MODELS):
        lines, states = draw.randint(2, 4), range(draw.randint(2, 4))
        gamma = mpq(draw.randint(0, 4), 4 * lines)
        odds = [[draw.randint(0, 3) + (s == j % len(states)) for s in states] for j in range(lines)]
        laws = {j: {s: mpq(row[s], sum(row)) for s in states} for j, row in enumerate(odds)}
        model = MDP(dict.fromkeys(states, laws), {s: {j: draw.randint(-9, 9) for j in laws} for s in states}, gamma)
        u, v = ({s: draw.randint(-9, 9) for s in states} for _ in "uv")
        allowed = bound(lines, gamma)
        require(allowed <= 1 - 2 * gamma, f"the factor {allowed} is above 1 − 2γ at k = {lines}, γ = {gamma}")
        require(shrunk(model, u, v) <= allowed * span(u[s] - v[s] for s in states), f"{model} breaks it at {u}, {v}")

        sharp = attaining_model(lines, gamma)
        reached = shrunk(sharp, {s: int(s == 0) for s in range(lines)}, dict.fromkeys(range(lines), 0))
        require(reached == allowed == sharp.contraction_coefficient(), f"{sharp} gives {reached}, not {allowed}")
    scope = "every finite model with k ≥ 2 whose next state's law depends on the sampled line alone"
    findings = (
        f"It holds on {MODELS} random models.",
        "The model whose state is the last line sampled attains 1 − kγ.",
    )
    return Outcome("proved", scope, findings)
