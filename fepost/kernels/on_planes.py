"""What a history does on sixteen planes at once: amplitudes, normal stress and counted cycles."""

from typing import NamedTuple

from fepost.kernels.chords import PRESSURE_WEIGHT, square_distance
from fepost.kernels.cycles import (
    AMPLITUDE,
    EXTRA,
    FIRST,
    GATE,
    HIGH,
    LOW,
    NOISE,
    SECOND,
    SWING,
    WEIGHT,
    Blocks,
    count_with,
    label,
    move,
    put_whole,
    widen,
)  # fmt: skip
from fepost.kernels.jit import BIG, Array, helper, indices, inline
from fepost.kernels.lanes import Lanes, larger, load, smaller, splat, store, where
from fepost.kernels.shapes import Pair, chord_direction, enclosing_circle, lone_hull, rectangular_hull
from fepost.kernels.tensors import Tensor, Vector, resolve_reduced, tangents, tensor, weights

HULL, CIRCLE, NORMAL_ONLY = range(3)  # what is measured on a plane
ONE_PLANE = (0, 0)  # the effort, in place of groups and rounds of rotations, when all lanes hold the same plane

# Rows of a block's summary, beside AMPLITUDE, LOW, HIGH, WEIGHT and EXTRA as in the table of cycles.
ALONG_X, ALONG_Y, TOP, LOWEST, HEADING, TOPS, BOTTOMS, RANGE, ON_NORMAL = range(EXTRA + 1, EXTRA + 10)


class PlaneWork(NamedTuple):
    """One point's data and scratch space.

    A history has six columns, or twelve for strain criteria: the strain, which is counted, and
    then the stress. EXTRA is then the amplitude of normal strain.
    """

    history: Array  # float32, from `own_axes`
    lanes: Array  # (5, steps, lanes): shear x and y, normal stress, normal strain, counted series
    summary: Array  # (blocks, rows, lanes)
    sizes: Array  # (blocks,): the length of the deviatoric path's chord; 0 for a block at rest
    path: Array
    stack: Array
    table: Array
    measure: int


@inline
def span(values: Array, start: int, stop: int) -> Pair:
    low, high = splat(BIG), splat(-BIG)
    for step in range(start, stop):
        low, high = smaller(low, load(values, step, 0)), larger(high, load(values, step, 0))
    return low, high


@inline
def aim(n: Vector, frame: Array) -> None:
    """Fill `frame`, (3, 6, lanes), with the weights of shear x, shear y and normal stress on the planes."""
    u, v = tangents(n)
    for i, w in enumerate((weights(u, n), weights(v, n), weights(n, n))):
        for component in range(6):
            store(frame[i], component, 0, w[component])


@inline
def _held(w: Array) -> Tensor:
    return load(w, 0, 0), load(w, 1, 0), load(w, 2, 0), load(w, 3, 0), load(w, 4, 0), load(w, 5, 0)


@inline
def _shear(history: Array, steps: Array, start: int, stop: int, w: Tensor, out: Array) -> Lanes:
    origin = resolve_reduced(w, tensor(history, steps[start]), splat(0.0))
    store(out, start, 0, 0.0)
    for i in indices(start + 1, stop):
        store(out, i, 0, resolve_reduced(w, tensor(history, steps[i]), 0.0 - origin))
    return origin


@inline
def project(history: Array, steps: Array, start: int, stop: int, frame: Array, lanes: Array) -> Pair:
    """Shear and normal stress of steps[start:stop] on the planes, into those rows of `lanes`.

    The first step's shear is taken off, and returned.
    """
    x = _shear(history, steps, start, stop, _held(frame[0]), lanes[0])
    y = _shear(history, steps, start, stop, _held(frame[1]), lanes[1])
    for first in range(0, history.shape[1], 6):
        w, out = _held(frame[2]), lanes[3 if first + 6 < history.shape[1] else 2]
        for i in indices(start, stop):
            s = tensor(history, steps[i], first)
            store(out, i, 0, resolve_reduced(w, s, s[2]))
    return x, y


@inline
def summarize(work: PlaneWork, blocks: Blocks, frame: Array, effort: tuple[int, int], counting: bool) -> None:
    """Describe each block as one cycle. With `counting`, find the direction to count along too."""
    x, y, widest = work.lanes[0], work.lanes[1], splat(0.0)
    for block in range(len(blocks.spans)):
        start, stop = blocks.outline_spans[block, 0], blocks.outline_spans[block, 1]
        summary = work.summary[block]
        project(work.history, blocks.outline, start, stop, frame, work.lanes)
        low, high = span(work.lanes[2], start, stop)
        amplitude = (high - low) * 0.5
        if work.measure == HULL or (counting and work.measure == CIRCLE):
            if effort == ONE_PLANE:
                amplitude, u, v = lone_hull(x, y, start, stop)
            else:
                amplitude, u, v = rectangular_hull(x, y, start, stop, effort[0], effort[1], counting)
            if counting:
                u, v = chord_direction(x, y, start, stop, u, v)
                store(summary, ALONG_X, 0, u)
                store(summary, ALONG_Y, 0, v)
        if work.measure == CIRCLE:
            amplitude = enclosing_circle(x, y, start, stop)[0]
        weight = splat(blocks.repeats[block] if work.sizes[block] > 0 else 0.0)
        size = amplitude + (high - low) * PRESSURE_WEIGHT if work.history.shape[1] == 6 else amplitude
        if block == blocks.events:
            weight = where(size > widest * SWING, weight, 0.0)
        widest = larger(widest, size)
        store(summary, AMPLITUDE, 0, amplitude)
        store(summary, LOW, 0, low)
        store(summary, HIGH, 0, high)
        store(summary, WEIGHT, 0, weight)
        if work.history.shape[1] > 6:
            low, high = span(work.lanes[3], start, stop)
            store(summary, EXTRA, 0, (high - low) * 0.5)


@inline
def prepare_counting(work: PlaneWork, blocks: Blocks, frame: Array, every_step: Array) -> None:
    """Make each event's series: shear along its chord, or normal stress where it has no shear."""
    if len(blocks.outline) < len(every_step):
        project(work.history, every_step, 0, len(every_step), frame, work.lanes)
    normal = work.lanes[3 if work.history.shape[1] > 6 else 2]
    for block in range(blocks.events):
        start, stop, summary = blocks.spans[block, 0], blocks.spans[block, 1], work.summary[block]
        low, high = span(normal, start, stop)
        shear = load(summary, AMPLITUDE, 0) if work.measure != NORMAL_ONLY else splat(-1.0)
        on_normal = shear < (high - low) * (PRESSURE_WEIGHT / 2)
        u, v = load(summary, ALONG_X, 0), load(summary, ALONG_Y, 0)
        low, high = splat(BIG), splat(-BIG)
        top = here = splat(0.0)
        for step in range(start, stop):
            value = load(work.lanes[0], step, 0) * u + load(work.lanes[1], step, 0) * v
            value = where(on_normal, load(normal, step, 0), value)
            store(work.lanes[4], step, 0, value)
            top, here = where(value > high, here, top), here + 1.0
            low, high = smaller(low, value), larger(high, value)
        store(summary, TOP, 0, top)
        store(summary, LOWEST, 0, low)
        store(summary, RANGE, 0, high - low)
        store(summary, ON_NORMAL, 0, where(on_normal, 1.0, 0.0))


@inline
def _count_lane(work: PlaneWork, blocks: Blocks, block: int, lane: int, start: int) -> int:
    summary, table = work.summary[block], work.table
    first, last, whole = blocks.spans[block, 0], blocks.spans[block, 1], summary[RANGE, lane]
    steps = first, last, first + int(summary[TOP, lane])
    gate = 0.0 if work.measure == NORMAL_ONLY else GATE
    stop = start
    for row in range(3 if work.history.shape[1] > 6 else 2, 1, -1):
        series, companion = work.lanes[4, :, lane], work.lanes[row, :, lane]
        stop = count_with(series, companion, steps, NOISE * whole, gate * whole, work.stack, table, start)
        for column in range(start, stop if row == 3 else start):
            table[EXTRA, column] = (table[HIGH, column] - table[LOW, column]) / 2
    # A cycle that is large on this plane may still be a ripple beside the point's largest.
    least, kept = gate * work.sizes[block], start
    sure = BIG if summary[ON_NORMAL, lane] and gate > 0 else least / 2
    scale = 2 * summary[AMPLITUDE, lane] / whole
    for column in range(start, stop):
        ends = int(table[FIRST, column]), int(table[SECOND, column])
        if table[AMPLITUDE, column] >= sure or square_distance(work.path, ends[0], ends[1]) >= least**2:
            if kept < column:
                move(table, column, kept)
            table[AMPLITUDE, kept] *= scale
            kept += 1
    return kept


@helper
def add_cycles(work: PlaneWork, blocks: Blocks, lane: int, stop: int, counting: bool) -> int:
    """Add one plane's cycles to the table, and return the next free column."""
    table = work.table
    for block in range(len(blocks.spans)):
        summary, start = work.summary[block], stop
        if summary[WEIGHT, lane] == 0:
            continue
        amplitude, low, high = summary[AMPLITUDE, lane], summary[LOW, lane], summary[HIGH, lane]
        largest = 0.0
        if counting and block < blocks.events and summary[RANGE, lane] > 0:
            stop = _count_lane(work, blocks, block, lane, start)
            for column in range(start, stop):
                largest = max(largest, table[AMPLITUDE, column])
        if stop > start and largest >= amplitude * (1 - 10 * NOISE):
            widen(table, start, stop, amplitude, low, high)
        else:
            table[EXTRA, stop] = summary[EXTRA, lane]
            stop = put_whole(table, stop, amplitude, low, high)
        label(table, start, stop, block, blocks.repeats[block])
    return stop
