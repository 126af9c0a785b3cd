"""Forward induction: check the request, and choose the engine that runs it."""

from collections.abc import Iterable, Iterator
from typing import Literal

from exactmdp.engine import budget, closed_form, compiled, enclosure, reference
from exactmdp.engine.backward import TablePolicy
from exactmdp.engine.decisions import UnsuitableError
from exactmdp.engine.dense import steps
from exactmdp.engine.marginal import Reducible
from exactmdp.engine.simplex import Simplex, layer_size
from exactmdp.engine.weights import PathWeights, TableWeights
from exactmdp.errors import InputError, listed, shown, state_function, unknown
from exactmdp.exact.rational import whole_number
from exactmdp.model.allocation import BayesOptimal
from exactmdp.model.detection import Leader, equal
from exactmdp.model.policy import ArrayPolicy, Policy, Statistic
from exactmdp.model.state import MAX_LINES, MAX_OUTCOMES, MAX_UNITS, State

Engine = Literal["auto", "reference", "kernel"]
ENGINES = ("auto", "reference", "kernel")
SMALL_JOB = 3_000
"""Below this many states in all, the reference engine is done before the kernel has loaded."""
_KERNEL_POLICIES = Leader | ArrayPolicy | TablePolicy | BayesOptimal


def _require_reference_room(n: int, cells: int, stops: bool = False, why: str = "") -> None:
    budget.require(
        f"the reference engine at n = {n}{why}",
        layer_size(cells, n) * (2 if stops else 1),
        800 + 40 * cells + 2 * n,
        "Use a smaller n, or an array_policy, which the compiled kernel can run",
    )


def require_room(policy: Policy, n: int, lines: int, outcomes: int, *, exact: bool) -> None:
    """Refuse a pass that cannot fit, without starting it."""
    simplex = Simplex(lines * outcomes, n)
    if policy is equal:
        closed_form.require_room(n, lines, outcomes)
    elif not isinstance(policy, _KERNEL_POLICIES):
        _require_reference_room(n, simplex.cells)
    elif exact:
        compiled.require_room(simplex, [n], (2 * outcomes) ** n)
    else:
        enclosure.require_room(simplex, [n])


def _reference_pass(
    policy: Policy, sizes: list[int], lines: int, outcomes: int, stop: Statistic | None, why: str = ""
) -> Iterator[PathWeights]:
    n, cells = max(sizes), lines * outcomes
    _require_reference_room(n, cells, stop is not None, why)
    layers = reference.layers(policy, lines, outcomes, stop)
    start = next(layers)
    if 0 in sizes:
        yield TableWeights.of(0, start)
    for units, weights in zip(steps(cells, n), layers, strict=False):
        if units in sizes:
            yield TableWeights.of(units, weights)


def _require_fit(policy: Policy, n: int, lines: int, outcomes: int) -> None:
    if not callable(policy):
        raise InputError(
            f"policy must be a function of the state, not {shown(policy)}: "
            "pass exactmdp.equal, exactmdp.lookahead(theta0, theta_star) or one of your own."
        )
    if isinstance(policy, Leader):
        policy.require(lines, outcomes)
    elif isinstance(policy, TablePolicy | BayesOptimal):
        policy.require(State.empty(lines, outcomes), n - 1)


def weights_by_size(
    policy: Policy,
    sizes: Iterable[int],
    lines: int = 2,
    *,
    outcomes: int = 2,
    stop: Statistic | None = None,
    engine: Engine = "auto",
) -> Iterator[PathWeights]:
    """The path weights at each sample size, in ascending order, from one forward pass."""
    wanted = sorted({whole_number(size, "n", 0, MAX_UNITS) for size in listed(sizes, "sizes")})
    lines = whole_number(lines, "lines", 1, MAX_LINES)
    outcomes = whole_number(outcomes, "outcomes", 2, MAX_OUTCOMES)
    if engine not in ENGINES:
        raise unknown("engine", engine, ENGINES)
    if stop is not None:
        state_function(stop, "stop")
    _require_fit(policy, wanted[-1], lines, outcomes)
    return _dispatch(policy, wanted, lines, outcomes, stop, engine)


def _dispatch(
    policy: Policy, wanted: list[int], lines: int, outcomes: int, stop: Statistic | None, engine: Engine
) -> Iterator[PathWeights]:
    if policy is equal and stop is None and engine != "reference":
        closed_form.require_room(wanted[-1], lines, outcomes)
        yield from (closed_form.equal_weights(n, lines, outcomes) for n in wanted)
        return
    if wanted[0] == 0:
        yield from _reference_pass(policy, [wanted.pop(0)], lines, outcomes, stop)
    large = bool(wanted) and layer_size(lines * outcomes + 1, wanted[-1]) > SMALL_JOB
    known = isinstance(policy, _KERNEL_POLICIES) and stop is None
    why = ""
    if wanted and (engine == "kernel" or (engine == "auto" and large and known)):
        try:
            if stop is not None:
                raise UnsuitableError("it stops early")
            for weights in compiled.compiled_pass(policy, tuple(wanted), lines, outcomes):
                wanted.remove(weights.n)
                yield weights
        except UnsuitableError as error:
            if engine == "kernel":
                raise InputError(f"the kernel cannot run this policy: {error}. Use engine='auto'.") from error
            why = f" (the kernel cannot run this policy: {error})"
    if wanted:
        yield from _reference_pass(policy, wanted, lines, outcomes, stop, why)


def path_weights(
    policy: Policy, n: int, lines: int = 2, *, outcomes: int = 2, stop: Statistic | None = None, engine: Engine = "auto"
) -> PathWeights:
    """The exact weight of every state after n units, or where `stop(state)` first holds.

    `policy(state)` returns one probability a line, and is called from the empty state on.
    `engine` is "auto", "reference" or "kernel". All give the same weights.
    """
    (weights,) = weights_by_size(policy, [n], lines, outcomes=outcomes, stop=stop, engine=engine)
    return weights


def enclosed_by_size(policy: Policy, sizes: Iterable[int], lines: int, outcomes: int) -> Iterator[Reducible]:
    """Enclosed weights at each size; exact ones for a policy that the kernel cannot run."""
    wanted = sorted(set(sizes))
    _require_fit(policy, wanted[-1], lines, outcomes)
    if isinstance(policy, _KERNEL_POLICIES):
        try:
            for weights in enclosure.enclosed_pass(policy, tuple(wanted), lines, outcomes):
                wanted.remove(weights.n)
                yield weights
        except UnsuitableError:
            pass
    if wanted:
        yield from weights_by_size(policy, wanted, lines, outcomes=outcomes)
