"""A log of sampled units: one row a unit, with the columns `line` and `response`."""

from collections.abc import Iterator
from pathlib import Path

from exactmdp.errors import InputError
from exactmdp.files.tables import read_tables, records


def read_log(path: Path, encoding: str | None = None) -> Iterator[tuple[str, str, str]]:
    """Each unit's place in the file, line and response."""
    logs = [(table, found) for table in read_tables(path, encoding) if (found := records(table, ("line", "response")))]
    if len(logs) != 1:
        raise InputError(f"{path} needs exactly one table with the columns line and response, and has {len(logs)}.")
    table, found = logs[0]
    # A named line with no response looks like a remark, but dropping a unit would change the result.
    lines = {row["line"].text.casefold() for row in found.rows}
    lone = [cell for note in found.notes for cell in note if cell.text.casefold() in lines - {""}]
    lone += [cell for row in found.rows for cell in (row["line"], row["response"]) if not cell.text]
    if lone:
        raise InputError(f"{table.where(lone[0])}: a unit needs both a line and a response. Fill it in or remove it.")
    for row in found.rows:
        yield (f"{table.source}, row {row['line'].line}", table.value(row["line"]), table.value(row["response"]))
