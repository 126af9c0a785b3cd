"""The claims of Yi and Yang's paper, one a file.

A file's docstring is the argument, `STATEMENT` is the claim, and `check()` is the machine check.
`proved` means that the argument covers the whole scope; `checked`, that finitely many instances hold;
`refuted`, that there is a witness against it; and `broken`, that our own check failed.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from importlib import import_module

from exactmdp import progress
from exactmdp.errors import unknown

from ._outcome import BrokenCheckError, Outcome

CLAIMS = (
    "conservation",
    "factorisation",
    "theorem_1",
    "contraction",
    "cumulative_contraction",
    "beats_equal",
    "beats_equal_at_equal_rates",
    "beats_equal_for_every_theta",
    "rises_with_n",
    "rises_with_theta",
    "false_alarm_nearer",
)


@dataclass(frozen=True)
class Result:
    id: str
    status: str
    scope: str
    statement: str
    findings: tuple[str, ...]
    witness: str | None
    argument: str


def run(claims: Iterable[str] = ()) -> list[Result]:
    """Check the named claims, or all of them."""
    names = [name.replace("-", "_") for name in claims] or list(CLAIMS)
    for name in names:
        if name not in CLAIMS:
            raise unknown("claim", name, CLAIMS)
    results = []
    for done, name in enumerate(names, 1):
        module = import_module(f"{__name__}.{name}")
        try:
            outcome = module.check()
        except BrokenCheckError as error:
            outcome = Outcome("broken", "none, because the check failed", (str(error),))
        argument = (module.__doc__ or "").strip()
        results.append(
            Result(name, outcome.status, outcome.scope, module.STATEMENT, outcome.findings, outcome.witness, argument)
        )
        progress.report("Claims", done, len(names))
    return results
