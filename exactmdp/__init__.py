"""Adaptive sampling designs in exact rational arithmetic, and audits of what is published about them.

The public surface is `__all__` here and in `exactmdp.testing`. Each name is imported when it is first used.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Installed, `proofs` and `reference_tables` lie inside the package. In a checkout they lie beside it.
if not os.path.isdir(os.path.join(__path__[0], "proofs")):
    __path__.append(os.path.dirname(__path__[0]))

_EXPORTS = {
    "errors": "InputError TooLargeError UndecidedError",
    "exact.rational": "rational",
    "exact.interval": "Interval read_number",
    "exact.logs": "LogSum",
    "exact.polynomial": "MultiPolynomial Polynomial",
    "exact.roots": "monotone_regions real_roots sign_regions supremum",
    "model.state": "State",
    "model.binning": "binned_exponential binned_normal",
    "model.policy": "array_policy favour",
    "model.detection": "equal leader lookahead",
    "model.allocation": "bayes_optimal efron play_the_winner thompson",
    "model.plans": "double_sampling_plan simon_plan",
    "model.design": "Design",
    "engine.weights": "PathWeights",
    "engine.forward": "path_weights weights_by_size",
    "analysis.chart": "Chart chart charts",
    "analysis.characteristics": "evaluate",
    "analysis.power": "below_false_alarm compare detectable_change power_polynomial smallest_n worst_false_alarm",
    "analysis.ceilings": "allocation_ceiling power_ceiling",
    "analysis.bellman": "MDP MultichainError mean_rewards span theorem_one",
    "analysis.sequential": "power_by_onset repeated_look_false_alarm",
    "analysis.monitor": "Monitor",
    "analysis.two_arm": "exact_test p_value z_test",
    "analysis.prism": "to_prism",
    "analysis.sweep": "sweep",
    "audit.run": "audit_tables",
    "audit.reports": "report",
}
_MODULES = {name: module for module, names in _EXPORTS.items() for name in names.split()}
__all__ = [
    "MDP",
    "Chart",
    "Design",
    "InputError",
    "Interval",
    "LogSum",
    "Monitor",
    "MultiPolynomial",
    "MultichainError",
    "PathWeights",
    "Polynomial",
    "State",
    "TooLargeError",
    "UndecidedError",
    "allocation_ceiling",
    "array_policy",
    "audit_tables",
    "bayes_optimal",
    "below_false_alarm",
    "binned_exponential",
    "binned_normal",
    "chart",
    "charts",
    "compare",
    "detectable_change",
    "double_sampling_plan",
    "efron",
    "equal",
    "evaluate",
    "exact_test",
    "favour",
    "leader",
    "lookahead",
    "mean_rewards",
    "monotone_regions",
    "p_value",
    "path_weights",
    "play_the_winner",
    "power_by_onset",
    "power_ceiling",
    "power_polynomial",
    "rational",
    "read_number",
    "real_roots",
    "repeated_look_false_alarm",
    "report",
    "sign_regions",
    "simon_plan",
    "smallest_n",
    "span",
    "supremum",
    "sweep",
    "theorem_one",
    "thompson",
    "to_prism",
    "weights_by_size",
    "worst_false_alarm",
    "z_test",
]

if TYPE_CHECKING:
    from exactmdp.analysis.bellman import MDP, MultichainError, mean_rewards, span, theorem_one
    from exactmdp.analysis.ceilings import allocation_ceiling, power_ceiling
    from exactmdp.analysis.characteristics import evaluate
    from exactmdp.analysis.chart import Chart, chart, charts
    from exactmdp.analysis.monitor import Monitor
    from exactmdp.analysis.power import (
        below_false_alarm,
        compare,
        detectable_change,
        power_polynomial,
        smallest_n,
        worst_false_alarm,
    )
    from exactmdp.analysis.prism import to_prism
    from exactmdp.analysis.sequential import power_by_onset, repeated_look_false_alarm
    from exactmdp.analysis.sweep import sweep
    from exactmdp.analysis.two_arm import exact_test, p_value, z_test
    from exactmdp.audit.reports import report
    from exactmdp.audit.run import audit_tables
    from exactmdp.engine.forward import path_weights, weights_by_size
    from exactmdp.engine.weights import PathWeights
    from exactmdp.errors import InputError, TooLargeError, UndecidedError
    from exactmdp.exact.interval import Interval, read_number
    from exactmdp.exact.logs import LogSum
    from exactmdp.exact.polynomial import MultiPolynomial, Polynomial
    from exactmdp.exact.rational import rational
    from exactmdp.exact.roots import monotone_regions, real_roots, sign_regions, supremum
    from exactmdp.model.allocation import bayes_optimal, efron, play_the_winner, thompson
    from exactmdp.model.binning import binned_exponential, binned_normal
    from exactmdp.model.design import Design
    from exactmdp.model.detection import equal, leader, lookahead
    from exactmdp.model.plans import double_sampling_plan, simon_plan
    from exactmdp.model.policy import array_policy, favour
    from exactmdp.model.state import State


def __getattr__(name: str) -> Any:
    if name == "testing":
        return import_module("exactmdp.testing")
    if name not in _MODULES:
        raise AttributeError(f"module 'exactmdp' has no attribute {name!r}")
    return getattr(import_module(f"exactmdp.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
