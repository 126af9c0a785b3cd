"""The limits keep each line's rate at or below α, so the nearer rate is the larger one. Both are exact.

Adaptive sampling spreads N_j over many values, so W has more attainable values and its limits can spend more
of α. That is a tendency and not a law, so the claim is checked setting by setting.
"""

from collections.abc import Iterator, Sequence

from ._outcome import Outcome
from ._paper import Setting, settings, tally, text

STATEMENT = "A line's false alarm rate is nearer to α under adaptive sampling than under equal allocation."


def _failures(setting: Setting) -> Iterator[str]:
    alpha, own, other = (setting.adaptive.design.alpha, setting.adaptive.false_alarm(), setting.equal.false_alarm())
    if abs(alpha - own) >= abs(alpha - other):
        yield f"the rate is {text(own)} against {text(other)}"


def check(rows: Sequence[Setting] = ()) -> Outcome:
    rows = rows or settings()
    return tally(rows, _failures, f"the {len(rows)} tabulated settings")
