"""An audit for people: every verdict in Markdown, and the corrected tables in LaTeX."""

from collections.abc import Iterable, Iterator

from exactmdp import __version__
from exactmdp.audit.claims import Audit, Cell, Table
from exactmdp.audit.reports.common import MEANINGS, by_table, findings, label, settings, tally, value_text
from exactmdp.files.output import latex_escaped, markdown_text


def _pipe_table(rows: Iterable[Iterable[str]]) -> list[str]:
    heading, *body = (list(map(markdown_text, row)) for row in rows)
    return [f"| {' | '.join(row)} |" for row in (heading, ["---"] * len(heading), *body)]


def as_markdown(audit: Audit) -> str:
    where = settings(audit)

    def listing(cells: Iterable[Cell]) -> list[str]:
        rows = ((c.table, where[id(c)], c.quantity, c.printed, value_text(c), label(c), c.reason) for c in cells)
        return _pipe_table([("Table", "inputs", "quantity", "printed", "computed", "verdict", "reason"), *rows])

    lines = [f"# Audit: {markdown_text(audit.source.title)}", ""]
    lines += [markdown_text(audit.source.credit), ""] if audit.source.credit else []
    lines += [*_pipe_table(tally(audit)), "", *(f"- **{name}**: {meaning}" for name, meaning in MEANINGS.items())]
    if wrong := findings(audit):
        lines += ["", "## Contradicted and suspect cells, largest error first", "", *listing(wrong)]
    for name, cells in by_table(audit).items():
        lines += ["", f"## Table {markdown_text(name)}", "", *listing(cells)]
    lines += ["", "## Assumptions", "", *(f"- {markdown_text(text)}" for text in audit.assumptions)]
    lines += ["", "## Inputs", "", f"Audited with exactmdp {__version__}.", ""]
    lines += _pipe_table([("file", "SHA-256"), *((path.name, sha) for path, sha in audit.source.checksums.items())])
    return "\n".join(lines) + "\n"


_MARKS = {"unreproduced": r"$^\dagger$", "unchecked": "$^?$"}
_KEY = (
    r"Bold figures are corrected. $\dagger$: not reproduced, because the model is left open, and kept as printed. "
    r"$\ddagger$: no reading gives the printed figure, and the default reading's is shown. ?: not checked."
)


def _corrected(cell: Cell) -> str:
    if cell.verdict == "contradicted" or (cell.verdict == "last-digit" and not cell.readings):
        value = value_text(cell).replace("-", "−")
        return rf"\textbf{{{latex_escaped(value)}}}" + (r"$^\ddagger$" if cell.readings else "")
    mark = _MARKS.get("unreproduced" if cell.verdict == "last-digit" else cell.verdict, "")
    return latex_escaped(cell.printed.replace("-", "−", cell.printed.startswith("-"))) + mark


def _tabular(table: Table, cells: tuple[Cell, ...]) -> Iterator[str]:
    yield from (r"\begin{table}[htbp]", r"\centering\footnotesize\setlength{\tabcolsep}{3pt}")
    yield rf"\begin{{tabular}}{{{'r' * len(table.grid.rows[0])}}}\hline"
    for r, row in enumerate(table.grid.rows):
        entries, c = [], 0
        while c < len(row):
            claim, width = table.claims.get((r, c)), 1
            text = "" if row[c].covered else latex_escaped(row[c].text)
            if r < table.header_rows and row[c].columns == 1 and not row[c].covered and " " in row[c].text:
                text = r"\shortstack{" + r"\\".join(map(latex_escaped, row[c].text.rsplit(" ", 1))) + "}"
            if claim is None and not row[c].covered:
                width = min(row[c].columns, len(row) - c)
            entry = text if claim is None else _corrected(cells[claim])
            entries.append(entry if width == 1 else rf"\multicolumn{{{width}}}{{c}}{{{entry}}}")
            c += width
        yield " & ".join(entries) + r" \\" + r"\hline" * (r + 1 in (table.header_rows, len(table.grid.rows)))
    caption = latex_escaped(f"{table.caption or f'Table {table.name}'}".rstrip("."))
    yield from (r"\end{tabular}", rf"\caption{{{caption}. {_KEY}}}", r"\end{table}", "")


def as_latex(audit: Audit) -> str:
    """Table environments to paste into a manuscript. They need no package."""
    tables = (line for table in audit.source.tables for line in _tabular(table, audit.cells))
    return "\n".join([f"% Corrected by exactmdp {__version__}", *tables])
