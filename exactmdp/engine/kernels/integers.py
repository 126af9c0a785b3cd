"""Exact kernels. A weight's numerator is a row of 32-bit words, least significant first.

Shares are below 2^29, so four products, a word and a carry fit in 64 bits.
"""

import numpy as np

from exactmdp.engine.kernels.rows import first_row, line_positions, next_row, predecessors
from exactmdp.engine.kernels.runtime import compiled
from exactmdp.engine.simplex import Array

BITS = np.uint64(32)
ZERO = np.uint64(0)
LOW = np.uint64(0xFFFFFFFF)


@compiled
def step(
    old: Array, new: Array, codes: Array, shares: Array, offsets: Array, units: int, start: int, stop: int
) -> None:
    """Step 4: new[y] = Σ old[x] · share(x, line), over the states x one unit before y.

    shares[code, cell] is padded with zeros to a multiple of four cells, which are added four at a time.
    """
    t, position = first_row(offsets, units, start)
    sources = np.full(shares.shape[1], -1, np.int64)
    width = old.shape[1]
    while position < stop:
        predecessors(offsets, t, position, sources)
        last = t[1]
        for group in range(0, len(sources), 4):
            s0, s1, s2, s3 = sources[group], sources[group + 1], sources[group + 2], sources[group + 3]
            for i in range(last + 1):
                has0 = s0 >= 0 if group else i > 0
                has1 = s1 >= 0 if group else i < last
                x0, x1 = np.uint64(s0 + i if has0 else 0), np.uint64(s1 + i if has1 else 0)
                x2, x3 = np.uint64(s2 + i if s2 >= 0 else 0), np.uint64(s3 + i if s3 >= 0 else 0)
                m0 = shares[codes[x0], group] if has0 else ZERO
                m1 = shares[codes[x1], group + 1] if has1 else ZERO
                m2 = shares[codes[x2], group + 2] if s2 >= 0 else ZERO
                m3 = shares[codes[x3], group + 3] if s3 >= 0 else ZERO
                y = np.uint64(position + i)
                carry = ZERO
                if group == 0:
                    for w in range(width):
                        carry += m0 * old[x0, w] + m1 * old[x1, w] + m2 * old[x2, w] + m3 * old[x3, w]
                        new[y, w] = carry & LOW
                        carry >>= BITS
                    for w in range(width, new.shape[1]):
                        new[y, w] = carry & LOW
                        carry >>= BITS
                    continue
                for w in range(new.shape[1]):
                    if w < width:
                        carry += m0 * old[x0, w] + m1 * old[x1, w] + m2 * old[x2, w] + m3 * old[x3, w]
                    carry += new[y, w]
                    new[y, w] = carry & LOW
                    carry >>= BITS
        position += last + 1
        next_row(t)


@compiled
def reduce(
    words: Array,
    holds: Array,
    line: int,
    factors: Array,
    lengths: Array,
    width: int,
    offsets: Array,
    units: int,
    start: int,
    stop: int,
) -> Array:
    """For each state of one line, Σ weight · Π factors[other line, its state] where the event holds.

    The sums are returned as 64-bit digits in base 2^32, their carries not yet passed on.
    """
    sums = np.zeros((offsets[len(offsets) // len(factors) - 1, units + 1], width), np.uint64)  # one row a line state
    product, spare = np.zeros(width, np.uint32), np.zeros(width, np.uint32)
    t, position = first_row(offsets, units, start)
    at = np.empty(len(factors), np.int64)
    while position < stop:
        line_positions(offsets, t, at)
        for y in range(position, position + t[1] + 1):
            size = words.shape[1] if holds[y] else 0
            while size and words[y, size - 1] == 0:
                size -= 1
            for w in range(size):
                product[w] = words[y, w]
            for other in range(len(at)):
                if other != line and size:
                    length = lengths[other, at[other]]
                    for w in range(length):
                        spare[w] = 0
                    for w in range(size):
                        digit, carry = np.uint64(product[w]), ZERO
                        for v in range(length):
                            carry += digit * factors[other, at[other], v] + spare[np.uint64(w + v)]
                            spare[np.uint64(w + v)] = carry & LOW
                            carry >>= BITS
                        spare[w + length] = carry
                    size += length
                    for w in range(size):
                        product[w] = spare[w]
            for w in range(size):
                sums[at[line], w] += product[w]
            at[0] += 1
        position += t[1] + 1
        next_row(t)
    return sums
