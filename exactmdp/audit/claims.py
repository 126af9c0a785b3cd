"""What an audit is made of: claims, what was computed for them, and verdicts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from gmpy2 import mpq

from exactmdp.audit.printed import Printed
from exactmdp.exact.interval import Number
from exactmdp.files.grid import Grid

Verdict = Literal["confirmed", "last-digit", "contradicted", "unreproduced", "unchecked"]
VERDICTS: tuple[Verdict, ...] = ("confirmed", "last-digit", "contradicted", "unreproduced", "unchecked")
Inputs = Mapping[str, str]
Readings = Mapping[str, Inputs]
"""Each reading's name, and the inputs that it sets."""


@dataclass(frozen=True)
class Figures:
    """How the source got a number: exactly, in floating point, or by simulation."""

    kind: str = "exact"
    runs: int = 0
    tolerance: mpq = 0


@dataclass(frozen=True, kw_only=True)
class Claim:
    """One printed cell. `number` is None if it is not a number, and `fault` says what else stops a check."""

    table: str
    inputs: Inputs
    quantity: str
    printed: str
    source: str
    line: int
    column: int
    number: Printed | None = field(repr=False)
    figures: Figures = field(default=Figures(), repr=False)
    readings: Readings = field(default_factory=dict, repr=False)
    fault: str = field(default="", repr=False)
    label: str = ""


@dataclass(frozen=True)
class Curve:
    """For plots only: (θ, value) points as line 1's θ varies, the claim's own θ, and what else tells it apart."""

    points: tuple[tuple[float, float], ...]
    theta: float
    label: str = ""


@dataclass(frozen=True)
class Computed:
    """What a design gives for one claim, or the `fault` that stopped it.

    `variance` and `spread` (largest less smallest) describe a single run, to judge simulated figures.
    A quantity that is judged by its effect, as a limit is, sets `same_effect` and explains it in `effect`.
    """

    value: Number | None = None
    fault: str = ""
    variance: mpq | None = None
    spread: mpq = 1
    same_effect: bool = False
    effect: str = ""
    curve: Curve | None = None


@dataclass(frozen=True, kw_only=True)
class Cell(Claim):
    """A claim with its verdict. `gap` is printed less computed, and `by_reading` has each reading's value."""

    value: Number | None
    verdict: Verdict
    reason: str
    gap: Number | None = None
    cause: str = ""
    suspect: bool = False
    by_reading: Mapping[str, Number | None] = field(default_factory=dict, repr=False)
    ceiling: mpq | None = None
    standard_errors: Number | None = None
    curve: Curve | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Table:
    """A table as printed. `claims` gives the index of the claim at each (row, column) of the grid."""

    name: str
    caption: str
    grid: Grid
    header_rows: int
    claims: Mapping[tuple[int, int], int]


@dataclass(frozen=True)
class Source:
    """The claims of a paper, as read. `checksums` has the SHA-256 of every file that they came from."""

    title: str
    credit: str
    tables: tuple[Table, ...]
    claims: tuple[Claim, ...]
    assumptions: tuple[str, ...]
    checksums: Mapping[Path, str]


@dataclass(frozen=True)
class Audit:
    """A verdict for every claim of a source."""

    source: Source = field(repr=False)
    cells: tuple[Cell, ...] = field(repr=False)
    assumptions: tuple[str, ...] = field(repr=False)

    @property
    def counts(self) -> dict[Verdict, int]:
        return {verdict: sum(cell.verdict == verdict for cell in self.cells) for verdict in VERDICTS}

    def __repr__(self) -> str:
        return f"Audit({self.source.title!r}, {self.counts})"
