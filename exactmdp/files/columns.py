"""Plain text in aligned columns, for a terminal."""

from collections.abc import Iterable, Sequence

from exactmdp.files.output import printable


def columns(rows: Iterable[Sequence[object]], *, right: bool = False) -> list[str]:
    """One line a row. With `right`, every column after the first is aligned to the right."""
    texts = [[printable(str(entry)) for entry in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    return [
        "  ".join(
            t.rjust(w) if right and i else t.ljust(w) for i, (t, w) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in texts
    ]


def clipped(text: str, width: int) -> str:
    return text if len(text) <= width else text[: width - 1] + "…"
