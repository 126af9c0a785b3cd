"""Two-stage sampling plans on one line, which may stop after the first stage."""

from dataclasses import dataclass

from gmpy2 import mpq

from exactmdp.errors import InputError
from exactmdp.exact.rational import RationalLike, parameter, whole_number
from exactmdp.model.state import MAX_UNITS, State


@dataclass(frozen=True)
class TwoStagePlan:
    """After `n1` units, stop without a signal if S < `accept_below`, or with one if S > `signal_above`.

    Otherwise go on to `n` units in all, and signal if S > `final_above`.
    """

    n1: int
    n: int
    accept_below: mpq
    signal_above: mpq
    final_above: mpq

    def stops(self, state: State) -> bool:
        return state.total == self.n1 and not self.accept_below <= state.successes[0] <= self.signal_above

    def signals(self, state: State) -> bool:
        return bool(state.successes[0] > (self.signal_above if state.total == self.n1 else self.final_above))


def simon_plan(r1: int, n1: int, r: int, n: int) -> TwoStagePlan:
    """Simon's design: stop with at most r1 responses in n1, and reject the null with more than r in n."""
    first = whole_number(n1, "n1", 1, MAX_UNITS - 1)
    total = whole_number(n, "n", first + 1, MAX_UNITS)
    futile, final = whole_number(r1, "r1", 0, first), whole_number(r, "r", 0, total)
    return TwoStagePlan(first, total, mpq(futile + 1), mpq(first), mpq(final))


def double_sampling_plan(n1: int, n2: int, wl: RationalLike, ucl1: RationalLike, ucl2: RationalLike) -> TwoStagePlan:
    """The double-sampling np chart: accept below WL, signal above UCL1, or draw n2 more and signal above UCL2."""
    first = whole_number(n1, "n1", 1, MAX_UNITS - 1)
    total = first + whole_number(n2, "n2", 1, MAX_UNITS - first)
    plan = TwoStagePlan(first, total, parameter(wl, "wl"), parameter(ucl1, "ucl1"), parameter(ucl2, "ucl2"))
    if plan.accept_below > plan.signal_above:
        raise InputError("wl is above ucl1, so one count would both accept and signal: use wl ≤ ucl1.")
    return plan
