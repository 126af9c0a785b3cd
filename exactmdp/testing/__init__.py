"""A harness for other people's implementations: Hypothesis strategies, and named checks against exact values."""

from exactmdp.testing.external import Command
from exactmdp.testing.runner import check, parametrize_with_checks
from exactmdp.testing.strategies import designs, mdps, policies, probabilities, states

__all__ = ["Command", "check", "designs", "mdps", "parametrize_with_checks", "policies", "probabilities", "states"]
