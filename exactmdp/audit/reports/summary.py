"""The one-screen summary for a terminal."""

import re
import textwrap
from collections import Counter

from exactmdp.audit.claims import Audit, Cell
from exactmdp.audit.reports.common import findings, settings, tally, value_text
from exactmdp.exact.interval import number_text
from exactmdp.files.columns import clipped, columns
from exactmdp.files.output import printable

WIDTH = 80
SHOWN = 10
FAULTS_SHOWN = 3


def _remark(cell: Cell) -> str:
    if cell.standard_errors is not None:
        return f"{number_text(cell.standard_errors, 2)} standard errors"
    if cell.ceiling is not None:
        return f"ceiling {number_text(cell.ceiling, 4)}"
    if copied := re.match(r"the same value stands (in Table .*?) \(", cell.cause):
        return f"also {copied[1]}"
    slip = re.search("decimal point|digit dropped|digit inserted|mistyped|exchanged", cell.cause)
    return {"mistyped": "digit mistyped", "exchanged": "digits swapped"}.get(slip[0], slip[0]) if slip else ""


def as_text(audit: Audit) -> str:
    counts = tally(audit)
    lines = [clipped(printable(audit.source.title), WIDTH), ""]
    lines += columns(counts if len(counts) <= 12 else [counts[0], counts[-1]], right=True)
    if wrong := findings(audit):
        where = settings(audit)
        rows = [["Table", "cell", "printed", "computed", "verdict", "note"]]
        for cell in wrong[:SHOWN]:
            verdict = "suspect" if cell.suspect else cell.verdict
            row = cell.table, f"{cell.quantity} {where[id(cell)]}", cell.printed, value_text(cell), verdict
            rows.append([*(clipped(entry, 52) for entry in row), _remark(cell)])
        lines += ["", *columns(rows)]
    unchecked = [cell for cell in audit.cells if cell.verdict == "unchecked"]
    for reason, count in Counter(cell.reason for cell in unchecked).most_common(FAULTS_SHOWN):
        first = next(cell for cell in unchecked if cell.reason == reason)
        others = f" and {count - 1} more" * (count > 1)
        text = f"Unchecked: {first.source}, row {first.line}, column {first.column}{others}. {reason}"
        lines += ["", *textwrap.wrap(printable(text), WIDTH, max_lines=4)]
    shown = f"The {SHOWN} largest of {len(wrong)}. " if len(wrong) > SHOWN else ""
    return "\n".join([*lines, "", f"{shown}For every cell and reason: --format markdown or html."]) + "\n"
