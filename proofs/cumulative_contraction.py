"""The paper's state is the cumulative W. With θ0 = 0.05 and θ* = 0.1 the two likelihood ratios, 2 and 18/19,
are multiplicatively independent, so W_j determines (N_j, S_j) and a function of the counts is one of W.

Take v = 0 and u = 1 if S_1 + S_2 ≥ 2, and 0 otherwise. Then span(u − v) = 1. After one success on each line,
u is 1 at every next state, so Tu − Tv = 1. After one failure on each line, u is 0 at every next state, so
Tu − Tv = 0. The span has not shrunk, whatever γ > 0 and the rewards are.

The bound needs different states to share some of their next states, and a cumulative state does not forget.
The claim `contraction` proves it where they do. Theorem 1 does not rest on it.

The machine check evaluates the operator at both states, with the logarithmic rewards compared exactly.
"""

from collections.abc import Callable

from gmpy2 import mpq

from exactmdp import LogSum, State, mean_rewards, theorem_one

from ._outcome import Outcome, require

STATEMENT = "span(Tu − Tv) ≤ (1 − 2γ) · span(u − v) for all u and v, when the state is the cumulative W."
GAMMA = mpq(1, 4)
THETA = (mpq(1, 10), mpq(1, 20))
UNIT = LogSum.log(2)
"""Values are measured in units of log 2, so that they can be added to the rewards exactly."""


def bellman(u: Callable[[State], int], state: State) -> LogSum:
    rewards = mean_rewards("0.05", "0.1", THETA)
    ahead = [(1 - p) * u(state.after(j, 0)) + p * u(state.after(j, 1)) for j, p in enumerate(THETA)]
    value = theorem_one([reward + UNIT * mean for reward, mean in zip(rewards, ahead, strict=True)], GAMMA).value
    assert isinstance(value, LogSum)
    return value


def check(operator: Callable[[Callable[[State], int], State], LogSum] = bellman) -> Outcome:
    high, low = (
        operator(lambda y: int(sum(y.successes) >= 2), state) - operator(lambda y: 0, state)
        for state in (State.of((1, 1), (1, 1)), State.of((1, 1), (0, 0)))
    )
    require(high - low > UNIT * (1 - 2 * GAMMA), "the witness does not break the bound")
    require((high, low) == (UNIT, LogSum()), f"Tu − Tv is {high} and {low} at the two states, not log 2 and 0")
    witness = (
        "with v = 0 and u = 1{S_1 + S_2 ≥ 2}, Tu − Tv is 1 after a success on each line, (N, S) = ((1,1),(1,1)), "
        f"and 0 after a failure on each, ((1,0),(1,0)). The span stays 1, above 1 − 2γ = {1 - 2 * GAMMA}."
    )
    return Outcome("refuted", "the paper's own state, the cumulative W, for two lines and any γ > 0", (), witness)
