"""Floating-point kernels. `engine.enclosure` proves their error bound, and counts their roundings."""

import numpy as np

from exactmdp.engine.kernels.rows import first_row, line_positions, next_row, predecessors
from exactmdp.engine.kernels.runtime import compiled
from exactmdp.engine.simplex import Array

TINY = 2.0**-480


@compiled
def lifted(value: float) -> float:
    """Raise a positive value to TINY, so that no product of two values underflows and zero stays zero."""
    return TINY if 0.0 < value < TINY else value


@compiled
def step(
    old: Array, new: Array, codes: Array, chances: Array, offsets: Array, units: int, start: int, stop: int
) -> None:
    """h(y) = Σ h(x) · π(x, line) · (the cell's count at y) / (the line's units at y)."""
    t, position = first_row(offsets, units, start)
    sources = np.empty(len(t), np.int64)
    outcomes = len(t) // chances.shape[0]
    while position < stop:
        predecessors(offsets, t, position, sources)
        last = t[1]
        row = new[position : position + last + 1]
        row[0] = 0.0
        if last:
            inverse = 1.0 / t[outcomes - 1]
            before, code = old[sources[1] :], codes[sources[1] :]
            carried = 0.0
            for i in range(last):
                mass = before[i] * chances[0, code[i]] * inverse
                row[i] = carried + mass * (last - i)
                carried = mass * (i + 1)
            row[last] = carried
        for cell in range(2, len(t)):
            if sources[cell] >= 0:
                line = cell // outcomes
                size = t[(line + 1) * outcomes - 1] - (t[line * outcomes - 1] if line else 0)
                ratio = (t[cell] - t[cell - 1]) / size
                before, code, chance = old[sources[cell] :], codes[sources[cell] :], chances[line]
                for i in range(last + 1):
                    row[i] += before[i] * chance[code[i]] * ratio
        for i in range(last + 1):
            row[i] = lifted(row[i])
        position += last + 1
        next_row(t)


@compiled
def reduce(
    values: Array, holds: Array, line: int, factors: Array, offsets: Array, units: int, start: int, stop: int
) -> Array:
    """For each state of one line, Σ h · Π factors[other line, its state] where the event holds."""
    sums = np.zeros(factors.shape[1])
    t, position = first_row(offsets, units, start)
    at = np.empty(len(factors), np.int64)
    while position < stop:
        line_positions(offsets, t, at)
        for y in range(position, position + t[1] + 1):
            if holds[y]:
                product = values[y]
                for other in range(len(at)):
                    if other != line:
                        product = lifted(product * factors[other, at[other]])
                sums[at[line]] += product
            at[0] += 1
        position += t[1] + 1
        next_row(t)
    return sums
