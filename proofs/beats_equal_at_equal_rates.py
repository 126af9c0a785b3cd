"""W is discrete, so each design spends a different part of α, and a higher false alarm rate buys power by itself.

Here the adaptive design stays as it is. Equal allocation keeps its lower limits and gets a new threshold on
the larger W. A run that ends exactly on the threshold signals with the probability that makes the two system
false alarm rates equal, and the check confirms that they are. The paper does not make this comparison.

The adaptive design often spends part of its rate on a lower limit that equal allocation lacks, and a lower
limit hardly helps to detect a rise. So the comparison is repeated with no lower limit on either side.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from ._outcome import Outcome, require
from ._paper import Setting, less_powerful, settings, tally

STATEMENT = (
    "Beyond the paper: from n = 20, adaptive sampling has more power than equal allocation at exactly the same "
    "false alarm rate, at the θ of the paper's tables."
)


def _failures(setting: Setting) -> Iterable[str]:
    rival = setting.equal.at_rate(setting.adaptive.power())
    require(rival.power() == setting.adaptive.power(), f"at {setting} the false alarm rates are not equal")
    return less_powerful(setting, rival)


def _one_sided(setting: Setting) -> Setting:
    rate = setting.adaptive.power()
    adaptive, equal = (made.at_rate(rate, one_sided=True) for made in (setting.adaptive, setting.equal))
    return replace(setting, adaptive=adaptive, equal=equal)


def check(rows: Sequence[Setting] = ()) -> Outcome:
    rows = rows or settings()
    remarks = [f"Below n = 20, {s}: {failure}." for s in rows if s.n < 20 for failure in _failures(s)]
    claimed = [s for s in rows if s.n >= 20]
    behind = [f"{s}: {failure}" for s in map(_one_sided, claimed) for failure in less_powerful(s, s.equal)]
    remarks += [f"With no lower limits, it fails at {failure}." for failure in behind]
    remarks += [] if behind else ["With no lower limit on either side, it holds in every one of these settings."]
    return tally(claimed, _failures, f"the {len(claimed)} tabulated settings with n ≥ 20, at their three θ", remarks)
