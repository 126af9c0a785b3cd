"""Power and the expected share are polynomials in θ. Each rises strictly on an interval if its derivative is
positive there except at isolated roots, and the roots are isolated exactly. So the check covers every θ from
the smallest change in the paper's tables, θ*, up to 1.

It also reports what happens between θ0 and θ*. A two-sided chart need not have its least power at θ0.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache

from gmpy2 import mpq

from exactmdp import Chart, Polynomial, monotone_regions

from ._outcome import Outcome
from ._paper import Setting, settings, tally, text

STATEMENT = "Power, and the changed line's share of the units, rise with θ from θ* to 1."


def polynomials(made: Chart) -> dict[str, Polynomial]:
    units = made.exact_weights.polynomial(lambda state: state.trials[0], (None, made.design.in_control[1]))
    return {"power": made.power_polynomial(), "allocation": units * mpq(1, made.design.n)}


def check(rows: Sequence[Setting] = (), curves: Callable[[Chart], dict[str, Polynomial]] = polynomials) -> Outcome:
    found = cache(curves)

    def falls(setting: Setting, start: mpq, end: mpq) -> Iterator[str]:
        for name, polynomial in found(setting.adaptive).items():
            for region in monotone_regions(polynomial, start, end):
                if region.sign <= 0:
                    yield f"the {name} does not rise for θ in ({text(region.start)}, {text(region.end)})"

    rows = rows or settings()
    remarks = [f"Between θ0 and θ*, {s}: {fall}." for s in rows for fall in falls(s, s.theta0, s.thetas[0])]
    scope = f"every θ from θ* to 1, in each of the {len(rows)} tabulated settings"
    return tally(
        rows,
        lambda s: falls(s, s.thetas[0], mpq(1)),
        scope,
        remarks or ["Both rise from θ0 to θ* too."],
        holds="proved",
    )
