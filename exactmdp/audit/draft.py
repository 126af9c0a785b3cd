"""Draft a spec from a table as printed. What cannot be read off the headings is left for the user to fill in."""

import json
import re
from collections.abc import Iterator

from exactmdp.audit.designs.charts import QUANTITIES
from exactmdp.audit.layout import header_size, headings, starts_with_number
from exactmdp.audit.spec import PLACEHOLDER, SETTINGS, SPEC_VERSION
from exactmdp.files.grid import Grid
from exactmdp.files.output import printable
from exactmdp.files.tables import identifier

_QUANTITY_WORDS = {
    "lower_limit": r"\b(lcb|lcl|l_?1)\b|lower",
    "upper_limit": r"\b(ucb|ucl|l_?2)\b|upper",
    "false_alarm": r"\b(far|size)\b|false.alarm|type.i\b",
    "power": r"power",
    "allocation": r"allocat|share|n_?1\s*/\s*n",
}
_VALUE = r"\s*=\s*([0-9]*[.,]?[0-9]+%?)"
_THETA = r"(?:θ|theta|\bp)_?"


def _quoted(text: str) -> str:
    return json.dumps(printable(text), ensure_ascii=False)


def _inline(entries: dict[str, str]) -> str:
    return "{ " + ", ".join(f"{key} = {_quoted(value)}" for key, value in entries.items()) + " }"


def _stated(pattern: str, text: str) -> str | None:
    found = re.search(pattern + _VALUE, text, re.IGNORECASE)
    return found[1].replace(",", ".") if found else None


def _is_input(texts: list[str]) -> bool:
    return bool(texts) and identifier(texts[-1]) in SETTINGS


def _column(texts: list[str], first: bool) -> dict[str, str]:
    if _is_input(texts):
        return {"input": identifier(texts[-1])}
    named = (q for text in texts[::-1] for q, words in _QUANTITY_WORDS.items() if re.search(words, text.lower()))
    quantity = next(named, None)
    if first and quantity is None:
        return {"input": PLACEHOLDER}
    theta = _stated(_THETA + "[0-9]*", " ".join(texts)) or next((t for t in texts if starts_with_number(t)), None)
    return {"quantity": quantity or PLACEHOLDER} | ({"theta": theta.replace(",", ".")} if theta else {})


def _table(grid: Grid, index: int) -> Iterator[str]:
    width = len(grid.rows[0])
    top = [c for c in range(width) if any(identifier(row[c].text) in SETTINGS for row in grid.rows[:6])]
    size = header_size(grid, top or [0], [c for c in range(width) if c not in (top or [0])])
    titles = list(headings(grid, size))
    prose = " ".join([grid.caption, *(row[0].text for row in grid.rows[:size])])
    theta0 = _stated(_THETA + "0", prose) or PLACEHOLDER
    columns = [_column(texts, c == 0) for c, texts in enumerate(titles)]
    inputs = {
        "n": _stated(r"\bn", prose) or PLACEHOLDER,
        "theta0": theta0,
        "theta_star": _stated(_THETA + r"[0-9]*\^?[*∗]", prose) or PLACEHOLDER,
    } | ({"policy": "equal"} if re.search(r"equal (alloc|random)", prose, re.IGNORECASE) else {})
    given = {column.get("input") for column in columns}
    yield f"\n[[table]]\nindex = {index}"
    if grid.caption:
        yield f"caption = {_quoted(grid.caption)}"
    yield f"inputs = {_inline({key: value for key, value in inputs.items() if key not in given})}\ncolumns = ["
    for column, texts in zip(columns, titles, strict=True):
        if column.get("quantity") in ("power", "allocation") and "theta" not in given:
            column.setdefault("theta", PLACEHOLDER)
        check = column.get("quantity") == "power" and column.get("theta") == theta0 != PLACEHOLDER
        remark = "  # in control: is this one line's false_alarm?" * check
        yield f"  {_inline(column | {'header': ' '.join(texts)})},{remark}"
    yield "]"


def draft_spec(grids: list[Grid], file: str) -> str:
    """TOML for the tables of `file`, which is given as a path from where the spec will be."""
    start = f"""\
# A draft: replace each "{PLACEHOLDER}", and check every guess against the source.
# Quantities: {", ".join(QUANTITIES)}.
# Add policy, gamma, alpha or lines to a table's inputs. Without a policy, the design counts as left open.
# For simulated figures add runs = 10000, and for a column that holds no claims write {{ skip = true }}.
format_version = {SPEC_VERSION}
file = {_quoted(file)}"""
    return "\n".join([start, *(line for index, grid in enumerate(grids, 1) for line in _table(grid, index))]) + "\n"
