"""Questions about the way to unit n: a change that begins late, and looking at the chart too soon."""

import numpy as np
from gmpy2 import mpq, mpz

from exactmdp.analysis.chart import Chart, as_chart
from exactmdp.engine.dense import steps
from exactmdp.engine.simplex import objects
from exactmdp.engine.stepwise import Stepwise
from exactmdp.model.design import Design
from exactmdp.model.responses import Theta


def power_by_onset(design: Design | Chart, theta: Theta) -> dict[int, mpq]:
    """Power at unit n when unit τ is the first to follow `theta`, for τ = 1, …, n.

    It is Σ_x P0(x after τ − 1 units) · P(signal | x), so one pass forwards and one backwards give every τ.
    """
    made = as_chart(design)
    plan, changed = made.design, made.design.theta(theta)
    walk = Stepwise(plan.policy, plan.n, plan.lines, plan.outcomes, keeps_layers=True)
    before = [(objects([mpz(1)]), mpz(1))]
    for units in steps(walk.simplex.cells, plan.n):
        mass, denominator = walk.advance(before[-1][0], units - 1, plan.in_control)
        before.append((mass, before[-1][1] * denominator))
    values, scale = made.signal.holds(walk.simplex.counts(plan.n), plan.n).astype(int).astype(object), mpz(1)
    powers = {}
    for onset in range(plan.n, 0, -1):
        values, denominator = walk.retreat(values, onset - 1, changed)
        scale *= denominator
        mass, mass_scale = before[onset - 1]
        powers[onset] = mpq(np.dot(mass, values), mass_scale * scale)
    return dict(sorted(powers.items()))


def repeated_look_false_alarm(design: Design | Chart) -> mpq:
    """The system false alarm rate of applying the limits for unit n after every unit."""
    made = as_chart(design)
    plan = made.design
    walk = Stepwise(plan.policy, plan.n, plan.lines, plan.outcomes, keeps_layers=False)
    quiet, scale = objects([mpz(1)]), mpz(1)
    for units in steps(walk.simplex.cells, plan.n):
        quiet, denominator = walk.advance(quiet, units - 1, plan.in_control)
        quiet[made.signal.holds(walk.simplex.counts(units), plan.n)] = 0
        scale *= denominator
    return 1 - mpq(quiet.sum(), scale)
