"""The table of cycles, and rainflow counting into it.

Each kernel describes a point's loading as a table with one column a cycle. A criterion's formula
and the damage sum see only that table.
"""

from typing import NamedTuple

import numpy as np

from fepost.kernels.jit import BIG, Array, at, helper, indices, inline, signed
from fepost.kernels.lanes import WIDTH, highest, larger, load_wide, places, smaller, where, wide

# Rows. LOW and HIGH bound the stress that goes with the cycle: normal stress on a plane,
# hydrostatic stress on a path, the counted stress itself in a series. FIRST and SECOND are the
# steps of its turning points. EXTRA and the rows after it belong to one kind of kernel.
AMPLITUDE, LOW, HIGH, WEIGHT, EVENT, FIRST, SECOND, STRESS, DAMAGE, EXTRA = range(10)

GATE = 0.05  # cycles below this share of the largest are dropped by multiaxial counting
NOISE = 2e-5  # differences below this share of a range are a solver's rounding
SWING = 1.001  # by how much the swing between events must exceed their own cycles to count


class Blocks(NamedTuple):
    """How the steps divide into events. With several, a last block spans them all: the swing."""

    spans: Array  # (blocks, 2): first step, and one past the last
    outline: Array  # the steps that can lie on a path's convex hull
    outline_spans: Array  # (blocks, 2): each block's part of the outline
    repeats: Array  # (blocks,)
    events: int
    rainflow: bool


@inline
def put(table: Array, column: int, amplitude: float, low: float, high: float) -> None:
    i = at(column)
    table[AMPLITUDE, i], table[LOW, i], table[HIGH, i] = amplitude, low, high


@inline
def put_whole(table: Array, column: int, amplitude: float, low: float, high: float) -> int:
    """Add a cycle that stands for a whole block, and so has no turning points of its own."""
    put(table, column, amplitude, low, high)
    table[FIRST, column] = table[SECOND, column] = -1
    return column + 1


@inline
def label(table: Array, start: int, stop: int, event: int, weight: float) -> None:
    for column in indices(start, stop):
        table[EVENT, column], table[WEIGHT, column] = event, weight


@inline
def move(table: Array, source: int, target: int, rows: int = EXTRA + 1) -> None:
    for row in range(rows):
        table[row, target] = table[row, source]


@helper
def _long_extremes(series: Array, start: int, stop: int) -> tuple[float, float, int]:
    low = high = load_wide(series, 0, stop - WIDTH)  # these may overlap the lanes before them
    found = wide(stop - WIDTH)
    for first in range(stop - 1 - (stop - start - 1) % WIDTH - WIDTH, start - 1, -WIDTH):
        values = load_wide(series, 0, first)
        low, high, found = smaller(low, values), larger(high, values), where(values >= high, first, found)
    top = highest(high)
    return -highest(0.0 - low), top, int(-highest(where(high >= top, 0.0 - found - places(), -BIG)))


@inline
def extremes(series: Array, start: int, stop: int) -> tuple[float, float, int]:
    """The lowest value, the highest, and the first step of the highest. `series` is contiguous."""
    if stop - start >= 2 * WIDTH:
        return _long_extremes(series, start, stop)
    low, high, top = series[start], series[start], at(start)
    for step in indices(start + 1, stop):
        top = step if series[step] > high else top
        low, high = min(low, series[step]), max(high, series[step])
    return low, high, signed(top)


@inline
def _close(stack: Array, a: int, b: int, table: Array, column: int) -> float:
    """Write the cycle between two turning points, and return its range."""
    first, second = stack[0, at(a)], stack[0, at(b)]
    put(table, column, abs(first - second) / 2, min(first, second), max(first, second))
    table[FIRST, at(column)], table[SECOND, at(column)] = stack[1, at(a)], stack[1, at(b)]
    return float(abs(first - second))


@helper
def _sweep(stack: Array, last: int, gate: float, table: Array, column: int) -> tuple[int, int]:
    """Move each range that lies within both its neighbours to the table. Returns the new last point and column."""
    values, closes, closed, one = stack[0], stack[2].view(np.uintp), stack[3].view(np.uintp), at(1)
    for i in indices(1, last - 1):  # one comparison is strict, so that no two neighbours close
        size = abs(values[i] - values[i + one])
        closes[i] = (size <= abs(values[i] - values[i - one])) & (size < abs(values[i + one] - values[i + one + one]))
    closes[0] = closes[last - 1] = closes[last] = 0
    found, kept = at(0), one
    for i in indices(1, last - 1):
        closed[found], found = i, found + closes[i]
    for i in closed[:found]:
        column += _close(stack, i, i + one, table, column) > gate
    for i in indices(1, last + 1):
        values[kept], stack[1, kept] = values[i], stack[1, i]
        kept += one - closes[i] - closes[i - one]
    return signed(kept) - 1, column


@inline
def count(series: Array, span: tuple[int, int, int], gate: float, stack: Array, table: Array, column: int) -> int:
    """Rainflow-count a repeating block into the table, and return the next free column.

    `span` is the block's first step, its end, and the step of its highest value. Ranges of `gate`
    or less are left out. `stack` is (4, steps + 2). A load signal gives a processor nothing to
    predict, so no branch here depends on it: each entry is written, and then kept or not.
    """
    start, stop, previous = span
    points, rising = 0, True
    for _ in range(stop - start):
        step = previous + 1 if previous + 1 < stop else start
        stack[0, at(points)], stack[1, at(points)] = series[at(previous)], previous
        rises = series[at(step)] > series[at(previous)]
        points, rising, previous = points + (rises != rising), rises, step
    stack[0, at(points)], stack[1, at(points)] = series[at(previous)], previous
    while points > 16:  # sweeps are faster than the stack, as long as they find much
        before = points
        points, column = _sweep(stack, points, gate, table, column)
        if 8 * points > 7 * before:
            break
    depth = taken = 2  # the stack grows in the place of the turning points that were taken
    while taken <= points:
        size, new = _close(stack, max(depth - 2, 0), max(depth - 1, 0), table, column), stack[0, at(taken)]
        closes = (depth >= 2) & (abs(new - stack[0, at(max(depth - 1, 0))]) >= size)
        stack[0, at(depth)], stack[1, at(depth)] = new, stack[1, at(taken)]
        column, depth, taken = column + (closes & (size > gate)), depth + 1 - 3 * closes, taken + 1 - closes
    return column


@inline
def count_with(
    series: Array, companion: Array, span: tuple[int, int, int], noise: float, gate: float,
    stack: Array, table: Array, column: int,
) -> int:  # fmt: skip
    """As `count`, but LOW and HIGH are the companion's extremes from a cycle's first turning point
    to its closing, which is interpolated. Levels within `noise` are equal, so rounding cannot
    change which part of the companion a cycle spans.
    """
    start, stop, previous = span
    depth, direction, extreme = 0, 1.0, float(series[previous])  # extreme is times direction
    low = high = 0.0  # of the companion, since the last turning point on the stack
    for _ in range(stop - start):
        step = previous + 1 if previous + 1 < stop else start
        now, before = at(step), at(previous)
        value, entry = float(series[now]), stack[:, at(depth)]
        turns = extreme - direction * value > noise
        entry[0], entry[1], entry[2], entry[3] = extreme, previous, low, high
        low, high = (float(companion[before]), float(companion[before])) if turns else (low, high)
        depth, direction = depth + turns, -direction if turns else direction
        extreme = direction * value if turns else max(extreme, direction * value)
        while depth >= 2 and extreme >= stack[0, at(depth - 2)] - noise:
            opening, turn, depth = stack[:, at(depth - 2)], stack[:, at(depth - 1)], depth - 2
            part = min(abs(direction * opening[0] - series[before]) / (abs(value - series[before]) + 1e-30), 1.0)
            closing = companion[before] + part * (companion[now] - companion[before])
            low, high = min(min(low, closing), turn[2]), max(max(high, closing), turn[3])
            put(table, column, (opening[0] + turn[0]) / 2, low, high)
            table[FIRST, at(column)], table[SECOND, at(column)] = opening[1], turn[1]
            column, extreme = column + (opening[0] + turn[0] >= gate), max(extreme, opening[0])
            low, high = min(low, opening[2]), max(high, opening[3])
        low, high, previous = min(low, companion[now]), max(high, companion[now]), step
    return column


@helper
def widen(table: Array, start: int, stop: int, amplitude: float, low: float, high: float) -> None:
    """Let the largest cycle span the companion's whole range, as it does when counted as one.

    It falls short only where the highest value is reached more than once.
    """
    tie, slack = amplitude * (1 - 10 * NOISE), (high - low) * 10 * NOISE
    has_low = has_high = False
    for column in indices(start, stop):
        if table[AMPLITUDE, column] >= tie:
            has_low |= table[LOW, column] <= low + slack
            has_high |= table[HIGH, column] >= high - slack
    if not (has_low and has_high):
        for column in indices(start, stop):
            if table[AMPLITUDE, column] >= tie:
                table[LOW, column] = table[LOW, column] if has_low else low
                table[HIGH, column] = table[HIGH, column] if has_high else high
