"""What a check reports."""

from dataclasses import dataclass
from typing import Literal


class BrokenCheckError(Exception):
    """A step that the argument relies on did not hold."""


@dataclass(frozen=True)
class Outcome:
    status: Literal["proved", "checked", "refuted", "broken"]
    scope: str
    findings: tuple[str, ...] = ()
    witness: str | None = None


def require(holds: object, failure: str) -> None:
    if not holds:
        raise BrokenCheckError(failure)
