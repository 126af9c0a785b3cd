"""A path is a sequence of (line, response). Its probability is the product, over its units, of the policy's
probability of that line and the line's probability of that response.

The second factors multiply to Π θ_j^S_j (1 − θ_j)^(N_j − S_j), which depends on the path only through the
state x where it ends. Take that out of the sum over all paths to x. What remains is g(x), a sum of products
of the policy's probabilities, and θ does not appear in it.

The machine check follows every path of several designs with θ as symbols, and compares each state's sum, as
a polynomial, with the engine's g(x) times the likelihood.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from math import prod
from typing import Any

from flint import fmpq_mpoly_ctx

from exactmdp import Design, State, path_weights
from exactmdp.exact.convert import to_flint

from ._instances import DESIGNS
from ._outcome import Outcome, require

STATEMENT = "P(x) = g(x) · Π θ_j^S_j (1 − θ_j)^(N_j − S_j), where the path weight g(x) does not depend on θ."


def likelihood(state: State, thetas: Sequence[Any]) -> Any:
    return prod(theta**s * (1 - theta) ** f for theta, (f, s) in zip(thetas, state.counts, strict=True))


def _over_paths(design: Design, thetas: Sequence[Any]) -> dict[State, Any]:
    paths = [(State.empty(design.lines), 1)]
    for _ in range(design.n):
        paths = [
            (state.after(line, response), chance * to_flint(share) * (thetas[line] if response else 1 - thetas[line]))
            for state, chance in paths
            for line, share in enumerate(design.policy(state))
            if share
            for response in (0, 1)
        ]
    totals: dict[State, Any] = defaultdict(int)
    for state, chance in paths:
        totals[state] += chance
    return totals


def check(formula: Callable[[State, Sequence[Any]], Any] = likelihood) -> Outcome:
    states = 0
    for design in DESIGNS:
        thetas = fmpq_mpoly_ctx.get(("theta", design.lines), "lex").gens()
        summed, weights = _over_paths(design, thetas), path_weights(design.policy, design.n, design.lines)
        for state in {*summed, *weights}:
            factored = to_flint(weights[state]) * formula(state, thetas)
            require(
                summed[state] == factored, f"at {state} of {design}, the paths do not sum to g times the likelihood"
            )
            states += 1
    finding = f"It was checked path by path at {states} states of {len(DESIGNS)} designs."
    return Outcome("proved", "every policy that does not depend on the true θ, every number of lines and n", (finding,))
