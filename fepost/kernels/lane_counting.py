"""Rainflow counting on sixteen planes at once, to rank them in a search.

A stack would differ from lane to lane, so this uses Rychlik's equivalent rule. From a turning
point, follow the series until it returns: that is a cycle if it has gone less far than it did in
coming. The work grows with the square of the steps, so long histories use the stack.
"""

from fepost.kernels.cycles import AMPLITUDE, GATE, HIGH, LOW, NOISE, WEIGHT
from fepost.kernels.jit import BIG, Array, helper, inline
from fepost.kernels.lanes import WIDTH, Lanes, bits, larger, load, smaller, splat, store, upwards, where
from fepost.kernels.on_planes import BOTTOMS, HEADING, LOWEST, RANGE, TOPS
from fepost.kernels.shapes import Pair

MOST_STEPS = 96
_TIE = 1 - 10 * NOISE  # of the whole range


@inline
def _follow(series: Array, first: int, last: int, step: int, sign: Lanes, noise: Lanes) -> tuple[Lanes, int]:
    """The range of the cycle that starts at this step, or 0, and within how many steps all have closed.

    `sign` is 1 at a peak, -1 at a valley, and 0 in lanes that have neither.
    """
    level, back, taken = load(series, step, 0) * sign, step, 0
    ahead = behind = sign * sign  # 1 while the series has not returned, going that way
    going = coming = splat(0.0)
    while taken < last - first:
        step, back = step + 1 if step + 1 < last else first, back - 1 if back > first else last - 1
        depth, earlier = level - load(series, step, 0) * sign, level - load(series, back, 0) * sign
        going, ahead = upwards(going, depth * ahead), where(depth < noise, 0.0, ahead)
        behind = where(earlier + noise < 0.0, 0.0, behind)
        coming, taken = upwards(coming, earlier * behind), taken + 1
        if not bits(where(going > coming - noise, behind, ahead) > 0.0):
            break
    return where(going > coming - noise, going * behind, going), taken  # `behind` is left only at an extreme


@inline
def _normal_span(lanes: Array, first: int, last: int, step: int, sign: Lanes, noise: Lanes, steps: int) -> Pair:
    """The extremes of normal stress from this step until the series returns, which is interpolated."""
    series, normal = lanes[4], lanes[2]
    level, low = load(series, step, 0) * sign, load(normal, step, 0)
    above, depth, high, before, now = splat(0.0), splat(BIG), low, low, low
    for i in range(steps):
        step, live = step + 1 if step + 1 < last else first, depth >= noise
        above, before = where(live, depth if i else above, above), where(live, now, before)
        depth, now = where(live, level - load(series, step, 0) * sign, depth), where(live, load(normal, step, 0), now)
        low, high = smaller(low, before), larger(high, before)
    closing = before + (now - before) * smaller(above / (above - depth + 1e-30), 1.0)
    return smaller(low, closing), larger(high, closing)


@inline
def _change(series: Array, first: int, last: int, step: int) -> Lanes:
    return load(series, step + 1 if step + 1 < last else first, 0) - load(series, step, 0)


@inline
def _turn(change: Lanes, sign: Lanes, noise: Lanes) -> Lanes:
    """The direction in which each lane leaves a step, given that in which it came."""
    return where(change > noise, 1.0, where(change < 0.0 - noise, -1.0, sign))


@helper
def bound_cycles(series: Array, summary: Array, first: int, last: int, table: Array, stop: int) -> int:
    """Add two columns a lane that are no smaller and no fewer than an event's cycles other than its largest.

    There are no more cycles than peaks, and their ranges sum to half the way that the series
    travels. So the second largest has at most all that the largest leaves, and each other half of it.
    Leaves in the summary the direction of the last step, and how many steps lie at each extreme.
    """
    whole, lowest = load(summary, RANGE, 0), load(summary, LOWEST, 0)
    sign = peaks = tops = bottoms = risen = splat(0.0)
    for step in range(first, last):
        change = _change(series, first, last, step)
        new = _turn(change, sign, whole * NOISE)
        peaks, sign, risen = peaks + where(new < sign, 1.0, 0.0), new, upwards(splat(0.0), change) + risen
    for step in range(first, last):
        tops = tops + where(load(series, step, 0) > lowest + whole * _TIE, 1.0, 0.0)
        bottoms = bottoms + where(load(series, step, 0) < lowest + whole * (1 - _TIE), 1.0, 0.0)
    store(summary, HEADING, 0, sign)
    store(summary, TOPS, 0, tops)
    store(summary, BOTTOMS, 0, bottoms)
    left = larger(risen / (whole + 1e-30) - 1.0, 0.0)
    for share, number in ((left, smaller(peaks - 1.0, 1.0)), (left * 0.5, peaks - 2.0)):
        store(table, AMPLITUDE, stop, load(summary, AMPLITUDE, 0) * smaller(share, 1.0))
        store(table, WEIGHT, stop, load(summary, WEIGHT, 0) * larger(number, 0.0))
        for row in (LOW, HIGH):
            store(table, row, stop, load(summary, row, 0))
        stop += WIDTH
    return stop


@inline
def _put_lanes(table: Array, stop: int, summary: Array, sizes: Lanes, lows: Lanes, highs: Lanes) -> int:
    """Add a cycle in each lane that has a range."""
    store(table, AMPLITUDE, stop, sizes * load(summary, AMPLITUDE, 0) / (load(summary, RANGE, 0) + 1e-30))
    store(table, LOW, stop, lows)
    store(table, HIGH, stop, highs)
    store(table, WEIGHT, stop, where(sizes > 0.0, load(summary, WEIGHT, 0), 0.0))
    return stop + WIDTH


@helper
def add_lane_cycles(
    lanes: Array, summary: Array, first: int, last: int, least: float, wanted: Lanes, table: Array, stop: int
) -> int:
    """Add an event's cycles other than its largest, sixteen columns at a time, after `bound_cycles`.

    `wanted` is 1 in the lanes to count. Ranges below `least` are left out, if that is above 0.
    """
    whole, sign = load(summary, RANGE, 0), load(summary, HEADING, 0)
    noise = whole * NOISE
    gate = larger(whole * GATE, least) if least > 0 else noise
    # An extreme that is reached once belongs to the largest cycle, and need not be followed.
    pending = where(load(summary, TOPS, 0) > 1.0, 1.0, 0.0)  # else that cycle is found once too often
    ceiling = load(summary, LOWEST, 0) + whole * _TIE + pending * BIG
    floor = load(summary, LOWEST, 0) + whole * (1 - _TIE) - where(load(summary, BOTTOMS, 0) > 1.0, BIG, 0.0)
    sizes = lows = highs = splat(0.0)  # cycles of different lanes wait here, to share sixteen columns
    for step in range(first, last):
        new = _turn(_change(lanes[4], first, last, step), sign, noise)
        level = load(lanes[4], step, 0)
        here, sign = where(level > ceiling, 0.0, where(level < floor, 0.0, (sign - new) * wanted * 0.5)), new
        if not bits(here * here > 0.0):
            continue
        size, steps = _follow(lanes[4], first, last, step, here, noise)
        # A cycle as large as the largest would be found from both its ends.
        again = where(size * here > whole * _TIE, pending, 0.0)
        found, pending = where(size > whole * _TIE, size * (here - again), size) > gate, pending - again
        if bits(found):
            low, high = _normal_span(lanes, first, last, step, here, noise, steps)
            if bits(found & (sizes > 0.0)):
                stop, sizes = _put_lanes(table, stop, summary, sizes, lows, highs), splat(0.0)
            sizes, lows, highs = where(found, size, sizes), where(found, low, lows), where(found, high, highs)
    return _put_lanes(table, stop, summary, sizes, lows, highs) if bits(sizes > 0.0) else stop
