"""A policy's decisions for a whole layer at once, as the kernels need them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from math import lcm
from typing import Any

import numpy as np
from gmpy2 import mpq

from exactmdp.engine.backward import MAX_CODED_LINES, TablePolicy, bayes_table, top_set_shares
from exactmdp.engine.ordering import likelihood_ranks
from exactmdp.engine.simplex import Array, Simplex, as_arrays, as_states, layer_size, line_counts, line_simplex
from exactmdp.errors import TooLargeError
from exactmdp.exact.logs import coprime_basis, exponents, log_enclosure
from exactmdp.exact.rational import over_one_denominator
from exactmdp.model.allocation import BayesOptimal
from exactmdp.model.detection import Leader, Lookahead
from exactmdp.model.policy import ArrayPolicy, Policy, checked_answer, only, sampling_probabilities
from exactmdp.model.state import State

MAX_DENOMINATOR = 1 << 29
MAX_CODES = 1 << 16
MAX_ASKED = 10**9
SAFE = 1 << 62


class UnsuitableError(Exception):
    """The kernel's machine integers cannot hold this policy, so the reference engine must run it."""


@dataclass(frozen=True)
class Decisions:
    """At the state in position p, line j is sampled with probability shares[codes[p], j] / denominator."""

    codes: Array
    shares: Array
    denominator: int


Decider = Callable[[int, Array], Decisions]
"""From a number of units and that layer's weights, which say what is reachable, to the layer's decisions."""


def _require_small(denominator: int) -> None:
    if denominator >= MAX_DENOMINATOR:
        raise UnsuitableError(f"its probabilities need a common denominator above {MAX_DENOMINATOR:,}")


def integer_shares(table: Sequence[Sequence[mpq]]) -> tuple[Array, int]:
    numerators, denominator = over_one_denominator(share for row in table for share in row)
    _require_small(denominator)
    return np.array(list(map(int, numerators))).reshape(len(table), -1), int(denominator)


def decider(policy: Policy, simplex: Simplex, lines: int) -> Decider:
    if isinstance(policy, ArrayPolicy):
        return lambda units, _: _array_decisions(policy, simplex, lines, units)
    if lines <= MAX_CODED_LINES and type(policy) in (Leader, Lookahead):
        assert isinstance(policy, Leader)
        with suppress(UnsuitableError):
            return _Favouring(policy, simplex)
    if isinstance(policy, TablePolicy | BayesOptimal):
        return _tabled(policy if isinstance(policy, TablePolicy) else bayes_table(policy), simplex, lines)
    if (states := layer_size(simplex.cells + 1, simplex.n)) > MAX_ASKED:
        raise TooLargeError(
            f"this policy has to be called state by state, at up to {states:,} states, and the limit is "
            f"{MAX_ASKED:,}. Use a smaller n, a gamma with fewer digits, or an array_policy."
        )
    return partial(_asked_decisions, policy, simplex, lines)


def _fingerprint(answer: Any) -> tuple[Any, ...] | None:
    """A key for a list of rationals that is quicker than checking it again, or than hashing its Fractions."""
    try:
        return tuple([(p.numerator, p.denominator) for p in answer]) if type(answer) in (tuple, list) else None
    except AttributeError:
        return None


def ask(
    policy: Policy, simplex: Simplex, lines: int, units: int, weights: Array
) -> tuple[Array, list[tuple[mpq, ...]]]:
    """Call a plain function at each reachable state. Gives each state's code, and each code's probabilities."""
    codes = np.zeros(len(weights), np.int32)
    known = {only(0, lines): 0}
    seen: dict[tuple[Any, ...], int] = {}

    def code(state: State) -> int:
        answer = policy(state)
        key = _fingerprint(answer)
        if key is None or key not in seen:
            number = known.setdefault(checked_answer(answer, state), len(known))
            return number if key is None else seen.setdefault(key, number)
        return seen[key]

    for chunk in simplex.chunks(units):
        reached = chunk.start + np.flatnonzero((weights[chunk] != 0).reshape(chunk.stop - chunk.start, -1).any(axis=1))
        codes[reached] = list(map(code, as_states(simplex.counts(units, reached), lines)))
    return codes, list(known)


def _asked_decisions(policy: Policy, simplex: Simplex, lines: int, units: int, weights: Array) -> Decisions:
    codes, table = ask(policy, simplex, lines, units, weights)
    if len(table) > MAX_CODES:
        raise UnsuitableError(f"it gives more than {MAX_CODES:,} different answers in one layer")
    return Decisions(codes.astype(np.uint16), *integer_shares(table))


def _round_robin(simplex: Simplex, lines: int, units: int) -> Decisions:
    return Decisions(np.zeros(simplex.size(units), np.uint16), *integer_shares([only(units, lines)]))


def _tabled(policy: TablePolicy, simplex: Simplex, lines: int) -> Decider:
    shares = integer_shares(top_set_shares(lines, policy.gamma))

    def decide(units: int, _: Array) -> Decisions:
        if units < policy.first_units:
            return _round_robin(simplex, lines, units)
        return Decisions(policy.codes[units], *shares)

    return decide


def _array_decisions(policy: ArrayPolicy, simplex: Simplex, lines: int, units: int) -> Decisions:
    codes = np.empty(simplex.size(units), np.uint16)
    known: dict[tuple[int, ...], int] = {}
    for chunk in simplex.chunks(units):
        counts = simplex.counts(units, chunk)
        try:
            answer = policy.shares(as_arrays(counts, lines))
            shares = [np.broadcast_to(share, counts.shape[1]) for share in answer]
            shape = [int(share.max()) + 1 for share in shares]
            keys = np.ravel_multi_index(shares, shape)
        except (TypeError, ValueError, OverflowError) as error:
            raise UnsuitableError(f"it did not give arrays of small whole shares ({error})") from error
        distinct = np.unique(keys)
        rows = zip(*(share.tolist() for share in np.unravel_index(distinct, shape)), strict=True)
        numbers = np.array([known.setdefault(row, len(known)) for row in rows])
        if len(shares) != lines or distinct[0] == 0 or len(known) > MAX_CODES:
            raise UnsuitableError(f"it must give one share a line, not all 0, in at most {MAX_CODES:,} ways")
        codes[chunk] = numbers[np.searchsorted(distinct, keys)]
    table = np.array(list(known))
    table //= np.gcd.reduce(table, axis=1, keepdims=True)
    totals = table.sum(axis=1, keepdims=True)
    denominator = lcm(*np.unique(totals).tolist())
    _require_small(denominator)
    return Decisions(codes, table * (denominator // totals), denominator)


class _Favouring:
    """The decisions of `leader` and `lookahead`. A code is the set of top lines, as bits."""

    def __init__(self, policy: Leader, simplex: Simplex) -> None:
        self.policy, self.simplex, self.lines = policy, simplex, len(policy.lines)
        self.outcomes = simplex.cells // self.lines
        self.shares, self.denominator = integer_shares(top_set_shares(self.lines, policy.gamma))
        self.looks = isinstance(policy, Lookahead)
        pseudo_count, self.reestimate, self.extra_units = (
            (policy.pseudo_count, policy.reestimate, policy.extra_units)
            if isinstance(policy, Lookahead)
            else (mpq(0), False, 0)
        )
        self.added, self.unit = int(pseudo_count.numerator), int(pseudo_count.denominator)
        self.largest_total = self.unit * (simplex.n + 1) + self.outcomes * self.added
        alike_pair = (self.lines, self.outcomes) == (2, 2) and policy.lines[0] == policy.lines[1]
        self.kernel = self._pair() if alike_pair else self._general()

    def _require_fit(self, size: int) -> None:
        """Every sum in a kernel is at most 4 · (factor + 1) · denominator · size."""
        size *= self.largest_total ** (4 if self.reestimate else 2)
        if self.looks and 4 * (self.simplex.n + 2) * self.denominator * size >= SAFE:
            raise UnsuitableError("its scores would overflow 64-bit integers")

    def _pair(self) -> Callable[..., None]:
        from exactmdp.engine.kernels import pair

        self._require_fit(1)
        ranks = likelihood_ranks(self.policy.lines, self.simplex.n + 1)[0]
        half = int(self.shares[3, 0])
        failure, success = self.policy.lines[0].ratios
        tables = self.added, self.unit, half, int(self.shares[1, 0]) - half, 1 if success > failure else -1
        return lambda codes, factor, *span: pair.decide(codes, ranks, factor, self.reestimate, *tables, *span)

    def _general(self) -> Callable[..., None]:
        from exactmdp.engine.kernels import general

        n, system = self.simplex.n, self.policy.lines
        basis = coprime_basis(frozenset(ratio for line in system for ratio in line.ratios if self.looks))
        powers = np.array([[exponents(ratio, basis) for ratio in line.ratios] for line in system], np.int64)
        mean_total = self.unit * -(-n // self.lines) + self.outcomes * self.added
        self._require_fit(mean_total**self.lines * int(abs(powers).max(initial=1)))
        estimates = np.ascontiguousarray(line_counts(self.outcomes, n).T) * self.unit + self.added
        children = np.ascontiguousarray(line_simplex(self.outcomes, n).successors(n - 1)[:-1].T)
        logs = np.array([float(log_enclosure(mpq(base))) for base in basis], np.float64)
        tables = estimates, estimates.sum(axis=1), children, estimates @ powers, logs, self.shares
        ranks = likelihood_ranks(system, n)
        return lambda codes, factor, *span: general.decide(codes, ranks, factor, self.reestimate, *tables, *span)

    def __call__(self, units: int, _: Array) -> Decisions:
        from exactmdp.engine.kernels.runtime import in_threads

        if units < self.lines:
            return _round_robin(self.simplex, self.lines, units)
        codes = np.empty(self.simplex.size(units), np.uint16)
        factor = units + self.extra_units if self.looks else 0
        in_threads(len(codes), self.kernel, codes, factor, self.simplex.offsets, units)
        if codes.min() == 0:
            self._settle(codes, units)
        return Decisions(codes, self.shares, self.denominator)

    def _settle(self, codes: Array, units: int) -> None:
        """Ask the plain policy about the states that the kernel left open."""
        open_ = np.flatnonzero(codes == 0)
        for position, state in zip(open_, as_states(self.simplex.counts(units, open_), self.lines), strict=True):
            # A state with an unsampled line has weight 0, and no estimate under the mle.
            chances = sampling_probabilities(self.policy, state) if all(state.trials) else only(0, self.lines)
            codes[position] = sum(1 << line for line, chance in enumerate(chances) if chance == max(chances))
