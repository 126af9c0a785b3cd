"""What the exact and the enclosed compiled passes share: one array a layer, and two buffers in turn."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from exactmdp import progress
from exactmdp.engine.marginal import AnyLine
from exactmdp.engine.simplex import Array, Simplex, layer_size


def steps(cells: int, n: int) -> Iterator[int]:
    """The layers 1 to n, with progress reported in states."""
    whole = layer_size(cells + 1, n)
    for units in range(1, n + 1):
        progress.report("Forward induction", layer_size(cells + 1, units - 1), whole)
        yield units
    progress.report("Forward induction", whole, whole)


def kept_size(simplex: Simplex, sizes: Collection[int]) -> int:
    """The entries that a pass holds: its two buffers, and a copy of one earlier layer at a time."""
    return simplex.size(simplex.n) + sum(simplex.size(size) for size in sorted(sizes)[-2:])


class Buffers:
    """Two blocks of memory that the layers use in turn."""

    def __init__(self, entries: int, dtype: Any) -> None:
        self._blocks = [np.empty(entries, dtype), np.empty(entries, dtype)]

    def next(self, *shape: int) -> Array:
        self._blocks.reverse()
        return self._blocks[0][: np.prod(shape)].reshape(shape)

    def keep(self, layer: Array, *, last: bool) -> Array:
        """A layer that later steps will not overwrite."""
        if last:
            self._blocks.clear()
        return layer if last else layer.copy()


def marked(simplex: Simplex, units: int, event: AnyLine | None) -> Array:
    """Whether the event holds at each state of a layer."""
    from exactmdp.engine.kernels.rows import mark_any_line
    from exactmdp.engine.kernels.runtime import in_threads

    holds = np.ones(simplex.size(units), np.bool_)
    if event is not None:
        in_threads(len(holds), mark_any_line, holds, event.flags, event.negated, simplex.offsets, units)
    return holds
