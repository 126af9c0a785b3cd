"""Let r* be the largest mean reward, attained by the t lines in J, and let π be any distribution with π_j ≥ γ.
With V* = (1 − (k − t)γ) · r* + γ · Σ_{j∉J} r_j,

    V* − Σ_j π_j r_j = Σ_{j∉J} (π_j − γ) · (r* − r_j).

Every factor on the right is at least 0. So at each unit, whatever the history, the expected reward is at most
V*, and so is the average. Equality holds exactly when every line outside J gets γ, as in the paper's policy.
The split within J is free, so when lines tie and γ < 1/k that policy is one optimum among many.

The machine check expands the identity with k, t, γ and the sums over the lines outside J as symbols, which
covers every k and every tie. It then holds our formula to policy iteration on models with and without ties.
"""

from collections.abc import Callable
from itertools import product
from typing import Any

from gmpy2 import mpq

from exactmdp import MDP, theorem_one

from ._outcome import Outcome, require

STATEMENT = (
    "Theorem 1: the best average reward is (1 − (k − |J*|)γ) · max r + γ · Σ_{j∉J*} r(j), and it is attained by "
    "giving γ to each line outside J* and equal shares to those in it."
)


def optimal_value(k: Any, tied: Any, gamma: Any, best: Any, rest: Any) -> Any:
    return (1 - (k - tied) * gamma) * best + gamma * rest


def check(value: Callable[..., Any] = optimal_value, solver: Callable[..., Any] = theorem_one) -> Outcome:
    import sympy

    # Over the lines outside J: rest = Σ r_j, share = Σ π_j and earned = Σ π_j r_j.
    k, tied, gamma, best, rest, share, earned = sympy.symbols("k t gamma best rest share earned")
    loss = value(k, tied, gamma, best, rest) - ((1 - share) * best + earned)
    certificate = share * best - earned - (k - tied) * gamma * best + gamma * rest
    require(sympy.expand(loss - certificate) == 0, f"the certificate leaves {sympy.expand(loss - certificate)}")

    models = 0
    for lines in (2, 3, 4):
        for rewards, floor in product(product((-2, 0, 3), repeat=lines), (mpq(0), mpq(1, 7), mpq(1, lines))):
            laws = {j: {0: 1 - mpq(j + 1, lines + 2), 1: mpq(j + 1, lines + 2)} for j in range(lines)}
            solved = MDP({0: laws, 1: laws}, {s: dict(enumerate(rewards)) for s in (0, 1)}, floor).solve()
            stated, top = solver(rewards, floor), max(rewards)
            formula = value(lines, rewards.count(top), floor, top, sum(r for r in rewards if r != top))
            agree = solved.gain == stated.value == formula and tuple(solved.policy[0].values()) == stated.policy
            require(agree, f"with rewards {rewards} and γ = {floor}, policy iteration gives the gain {solved.gain}")
            models += 1
    findings = (
        f"Policy iteration agrees on {models} models.",
        "When lines tie and γ < 1/k, the optimal policy is not unique: any split that keeps the floor will do.",
    )
    return Outcome("proved", "every k, every γ from 0 to 1/k and all rewards, ties included", findings)
