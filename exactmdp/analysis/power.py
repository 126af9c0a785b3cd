"""Certified answers about power for every θ. They come from exact roots of the power polynomial."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from gmpy2 import mpq

from exactmdp.analysis.chart import Chart, as_chart, charts, require_design
from exactmdp.errors import InputError, listed
from exactmdp.exact.interval import Number
from exactmdp.exact.polynomial import Polynomial
from exactmdp.exact.rational import RationalLike, probability
from exactmdp.exact.roots import DIGITS, Region, Root, Supremum, real_roots, sign_regions, supremum
from exactmdp.model.design import Design
from exactmdp.model.responses import Theta


def power_polynomial(design: Design | Chart, changed: Iterable[int] = (0,)) -> Polynomial:
    """Power as a polynomial in a θ common to the `changed` lines (counted from 0), the others in control."""
    return as_chart(design).power_polynomial(changed)


@dataclass(frozen=True)
class DetectableChange:
    """The θ nearest θ0, on the side of θ*, with the wanted power; and whether every θ beyond it has it too."""

    theta: Number
    change: Number
    holds_beyond: bool


def detectable_change(
    design: Design | Chart, power: RationalLike, changed: Iterable[int] = (0,), *, digits: int = DIGITS
) -> DetectableChange | None:
    """The smallest change detected with at least the given power, or None if no change is."""
    wanted, made, lines = probability(power, "power"), as_chart(design), listed(changed, "changed")
    excess = made.power_polynomial(lines) - wanted
    line = made.design.system[made.design.line_index(lines[0])]
    start, upwards = line.in_control[1], line.projected[1] > line.in_control[1]
    side = (start, 1) if upwards else (0, start)
    short = [region.sign < 0 for region in sign_regions(excess, *side, digits=digits)]
    if excess(start) >= 0:
        return DetectableChange(start, mpq(0), not any(short))
    roots = real_roots(excess, *side, digits=digits)
    if not roots:
        return None
    nearest = roots[0 if upwards else -1].value
    return DetectableChange(nearest, nearest - start, sum(short) == 1)


def below_false_alarm(
    design: Design | Chart, changed: Iterable[int] = (0,), *, digits: int = DIGITS
) -> tuple[Region, ...]:
    """The intervals of θ on which power is below the system's false alarm rate."""
    made = as_chart(design)
    regions = sign_regions(made.power_polynomial(changed) - made.power(), digits=digits)
    return tuple(region for region in regions if region.sign < 0)


def worst_false_alarm(
    design: Design | Chart, lower: RationalLike, upper: RationalLike, *, digits: int = DIGITS
) -> Supremum:
    """The largest system false alarm rate of the chart, when the lines' common θ lies in [lower, upper]."""
    low, high, made = probability(lower, "lower"), probability(upper, "upper"), as_chart(design)
    return supremum(made.power_polynomial(range(made.design.lines)), low, high, digits=digits)


@dataclass(frozen=True)
class Comparison:
    """The first design's power less the second's. A region's sign is 1 where the first is more powerful."""

    first: Polynomial
    second: Polynomial
    regions: tuple[Region, ...]
    crossings: tuple[Root, ...]


def compare(
    first: Design | Chart,
    second: Design | Chart,
    lower: RationalLike = 0,
    upper: RationalLike = 1,
    *,
    changed: Iterable[int] = (0,),
    equal_rates: bool = False,
    digits: int = DIGITS,
) -> Comparison:
    """Where in (lower, upper) each design is the more powerful. `crossings` has every θ of equal power.

    With `equal_rates` the second design is first randomised to the first's system false alarm rate.
    """
    low, high, lines = probability(lower, "lower"), probability(upper, "upper"), listed(changed, "changed")
    one, other = as_chart(first), as_chart(second)
    if equal_rates:
        other = other.at_rate(one.power())
    powers = one.power_polynomial(lines), other.power_polynomial(lines)
    gap = powers[0] - powers[1]
    crossings = real_roots(gap, low, high, digits=digits) if gap.degree >= 0 else ()
    return Comparison(*powers, sign_regions(gap, low, high, digits=digits), crossings)


@dataclass(frozen=True)
class SampleSize:
    """`smallest` first reaches the power, and `drops` are the later n that fall short again.

    From `holds_from` every n that was searched reaches it. Nothing is claimed past the search.
    """

    smallest: int | None
    drops: tuple[int, ...]
    holds_from: int | None
    powers: Mapping[int, mpq]


def smallest_n(design: Design, theta: Theta, power: RationalLike) -> SampleSize:
    """Search every n up to the design's own, each with its own limits, for the given power at θ."""
    wanted = probability(power, "power")
    if theta is None:
        raise InputError("theta is missing: give the true θ of each line at which the power is wanted.")
    chances = require_design(design).theta(theta)
    powers = {made.design.n: made.power(chances) for made in charts(design, range(design.lines, design.n + 1))}
    smallest = next((n for n, value in powers.items() if value >= wanted), None)
    if smallest is None:
        return SampleSize(None, (), None, powers)
    drops = tuple(n for n, value in powers.items() if n > smallest and value < wanted)
    holds_from = drops[-1] + 1 if drops else smallest
    return SampleSize(smallest, drops, holds_from if holds_from <= design.n else None, powers)
