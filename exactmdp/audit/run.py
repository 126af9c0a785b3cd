"""Run an audit: compute every claim, try the readings where the default disagrees, and judge."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path

from gmpy2 import mpq

from exactmdp import progress
from exactmdp.audit.causes import with_causes
from exactmdp.audit.claims import Audit, Cell, Claim, Computed, Source
from exactmdp.audit.designs import family
from exactmdp.audit.designs.family import FAULTS, Context, Impossible
from exactmdp.audit.judge import FALSE_CONTRADICTION, judge, reading_range, reconsider, unreadable
from exactmdp.audit.load import load
from exactmdp.exact.rational import decimal_text
from exactmdp.executors import completed
from exactmdp.model.user_file import model_functions


def _compute(claims: list[Claim], model: Path | None, curves: bool) -> list[Computed]:
    return family(claims[0].inputs).compute(claims, Context(model_functions(model), curves))


def _impossible(claim: Claim, attained: mpq | None) -> Impossible | None:
    try:
        return None if claim.figures.runs else family(claim.inputs).impossible(claim, attained)
    except FAULTS:  # no proof was found, so the cell stays unreproduced
        return None


class _Auditor:
    def __init__(self, source: Source, model: Path | None, executor: Executor | None) -> None:
        self.model, self.executor = model, executor
        self.simulated = sum(bool(claim.figures.runs) for claim in source.claims)

    def judged(self, claims: Sequence[Claim], task: str, *, curves: bool = False) -> list[Cell]:
        cells = {index: cell for index, claim in enumerate(claims) if (cell := unreadable(claim))}
        batches: dict[Hashable, list[int]] = defaultdict(list)
        for index, claim in enumerate(claims):
            if index not in cells:
                batches[family(claim.inputs).batch(claim.inputs)].append(index)
        members = list(batches.values())
        tasks = [([claims[index] for index in batch], self.model, curves) for batch in members]
        for batch, results in completed(self.executor, _compute, tasks):
            for index, computed in zip(members[batch], results, strict=True):
                cells[index] = judge(claims[index], computed, self.simulated)
            progress.report(task, len(cells), len(claims))
        return [cells[index] for index in range(len(claims))]

    def reconsidered(self, cells: Sequence[Cell]) -> Iterator[tuple[int, Cell]]:
        """New verdicts for the cells that only the default reading contradicts."""
        doubted = [i for i, cell in enumerate(cells) if cell.verdict == "contradicted" and cell.readings]
        variants = [
            replace(cells[i], inputs={**cells[i].inputs, **reading})
            for i in doubted
            for reading in cells[i].readings.values()
        ]
        results = iter(self.judged(variants, "Other readings"))
        others = [{name: next(results) for name in cells[i].readings} for i in doubted]
        tasks = []
        for i, found in zip(doubted, others, strict=True):
            span = reading_range({"": cells[i].value} | {name: cell.value for name, cell in found.items()})
            tasks.append((cells[i], span and span[1]))
        for done, (task, impossible) in enumerate(completed(self.executor, _impossible, tasks), 1):
            progress.report("Ceilings", done, len(tasks))
            yield doubted[task], reconsider(cells[doubted[task]], others[task], impossible)


def _assumptions(cells: Sequence[Cell]) -> Iterator[str]:
    yield "A figure is confirmed if the exact value rounds to its digits. A half may be rounded either way."
    if names := list(dict.fromkeys(name for cell in cells for name in cell.readings)):
        yield f"Where the design is left open, the default reading is our inference. The others: {'; '.join(names)}."
    for tolerance in sorted({cell.figures.tolerance for cell in cells} - {0}):
        yield f"Floating-point output may be off by {decimal_text(tolerance)}, times the value if that is above 1."
    if any(cell.figures.runs for cell in cells):
        yield (
            "Simulated figures are means of independent runs. Chance alone contradicts any of them with "
            f"probability at most {decimal_text(FALSE_CONTRADICTION)}, by Bernstein's inequality."
        )


def audit_source(
    source: Source, *, model: Path | None = None, executor: Executor | None = None, curves: bool = False
) -> Audit:
    model_functions(model)  # a broken model file is an error, not a reason to leave every cell unchecked
    auditor = _Auditor(source, model and model.resolve(), executor)
    cells = auditor.judged(source.claims, "Cells", curves=curves)
    for index, cell in list(auditor.reconsidered(cells)):
        cells[index] = cell
    used = [f"Functions named in the claims come from {model.name}."] if model else []
    return Audit(source, with_causes(cells), (*source.assumptions, *used, *_assumptions(cells)))


def audit_tables(
    source: str | Path | None = None,
    *,
    tables: str | Path | None = None,
    model: str | Path | None = None,
    encoding: str | None = None,
    executor: Executor | None = None,
    curves: bool = False,
) -> Audit:
    """Give a verdict on every cell of a bundled audit (by name), a TOML spec or a claims table.

    `tables` is a file to read the printed values from instead. `model` is a Python file of the user's own
    designs, which is run. `curves` also computes the power curves that the HTML report draws.
    """
    path = None if model is None else Path(model)
    return audit_source(load(source, tables, encoding), model=path, executor=executor, curves=curves)
