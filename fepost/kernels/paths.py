"""Criteria without a plane, on the path of the deviator and the hydrostatic stress."""

import math
from typing import NamedTuple

from fepost.kernels.averages import AverageWork, average_amplitudes, average_means
from fepost.kernels.chords import deviatoric_square, enclosing_ball, long_chord, longest_chord, trace_path
from fepost.kernels.cycles import (
    AMPLITUDE,
    EXTRA,
    FIRST,
    GATE,
    NOISE,
    SECOND,
    STRESS,
    SWING,
    WEIGHT,
    Blocks,
    count_with,
    extremes,
    label,
    move,
    put_whole,
    widen,
)  # fmt: skip
from fepost.kernels.damage import Law, apply, judge, miner, needs_damage
from fepost.kernels.jit import Array, at, helper, indices, inline, kernel, signed
from fepost.kernels.tensors import (
    Tensor,
    Vector,
    inner,
    largest_step,
    mises,
    mix,
    own_axes,
    pressure,
    resolve,
    tensor,
    tresca,
)

# Further rows of the table. Dang Van's (τ, p) of a cycle are the columns FRONT_START to FRONT_STOP
# of the rows FRONT_SHEAR and FRONT_PRESSURE, with τ times SHEAR_SCALE and p relative to HIGH.
(
    MEAN_MISES, SHEAR_SCALE, FRONT_START, FRONT_STOP,
    RESOLVED_RMS, SHEAR_RMS, NORMAL_RMS, SHEAR_MEAN, NORMAL_MEAN,
    FRONT_SHEAR, FRONT_PRESSURE, ROWS,
) = range(EXTRA, EXTRA + 12)  # fmt: skip


class PathWork(NamedTuple):
    path: Array  # (6, steps), and like the next two with columns to spare
    rest: Array  # (6, steps): the path less the directions already counted
    kept: Array  # (6, steps)
    rows: Array  # (3, steps): counted series, hydrostatic stress, Dang Van's shear
    ball: Array
    ends: Array  # (2,) of int
    stack: Array
    table: Array


class _Block(NamedTuple):
    """A block taken as one cycle."""

    ends: tuple[int, int]  # of the longest chord
    length: float
    front: tuple[int, int]
    averages: Vector
    straight: bool  # every step lies on that chord, within rounding


@inline
def _is_straight(history: Array, steps: Array, ends: tuple[int, int]) -> bool:
    origin = tensor(history, ends[0])
    chord = mix(1.0, tensor(history, ends[1]), -1.0, origin)
    size = inner(chord, chord)
    for step in steps:
        offset = mix(1.0, tensor(history, step), -1.0, origin)
        if inner(offset, offset) * size - inner(offset, chord) ** 2 > (NOISE * size) ** 2:
            return False
    return True


@inline
def _front(history: Array, steps: Array, ends: tuple[int, int], work: PathWork, stop: int) -> int:
    """Add the steps at which τ + α p is largest for some α ≥ 0: a corner of the convex hull."""
    if len(steps) == 2:  # both ends of a line have the same shear, so the higher p decides
        work.table[FRONT_SHEAR, stop], work.table[FRONT_PRESSURE, stop] = tresca(_between(history, ends, -1.0)) / 2, 0.0
        return stop + 1
    centre = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    for i in range(enclosing_ball(work.path, steps, ends, work.ball)):
        centre = mix(1.0, centre, work.ball[1, i], tensor(history, int(work.ball[0, i])))
    front, p, shear, corner = work.table, work.rows[1], work.rows[2], steps[0]
    for step in steps:
        shear[at(step)] = tresca(mix(1.0, tensor(history, step), -1.0, centre)) / 2
    for step in steps:  # of steps that differ in shear by rounding only, the higher p decides
        corner = step if shear[step] + 1e-12 * p[step] > shear[corner] + 1e-12 * p[corner] else corner
    start = stop
    while corner >= 0:
        front[FRONT_SHEAR, stop], front[FRONT_PRESSURE, stop] = shear[corner], p[corner]
        stop, last, corner, fall, run = stop + 1, corner, -1, 1.0, 0.0
        for step in steps:
            if p[step] > p[last] and (shear[last] - shear[step]) * run <= fall * (p[step] - p[last]):
                corner, fall, run = step, shear[last] - shear[step], p[step] - p[last]
    for column in range(start, stop):
        front[FRONT_PRESSURE, column] -= front[FRONT_PRESSURE, stop - 1]
    return stop


@inline
def _column(path: Array, step: int) -> Tensor:
    i = at(step)
    return path[0, i], path[1, i], path[2, i], path[3, i], path[4, i], path[5, i]


@inline
def _between(history: Array, ends: tuple[int, int], sign: float) -> Tensor:
    return mix(0.5, tensor(history, ends[0]), 0.5 * sign, tensor(history, ends[1]))


@helper
def _describe(
    history: Array, path: Array, table: Array, averages: AverageWork | None, block: _Block, start: int, stop: int
) -> None:
    """Complete counted columns: each is the block, scaled down to the cycle's turning points."""
    whole = 0.0 if block.straight else tresca(_between(history, block.ends, -1.0))
    for column in indices(start, stop):
        ends = int(table[FIRST, column]), int(table[SECOND, column])
        along = 2 * table[AMPLITUDE, column] / block.length
        if ends[0] < 0:
            ends = block.ends
        size = math.sqrt(deviatoric_square(path, ends[0], ends[1]))
        shear = along if block.straight else min(tresca(_between(history, ends, -1.0)) / (whole + 1e-100), 1.0)
        table[AMPLITUDE, column] = size / 2
        if not block.front[1]:  # Dang Van has no use for it
            table[MEAN_MISES, column] = mises(_between(history, ends, 1.0))
        table[SHEAR_SCALE, column] = max(shear, along) if along > 1 - 10 * NOISE else shear
        table[FRONT_START, column], table[FRONT_STOP, column] = block.front
        if averages is not None:
            for i in range(3):
                table[RESOLVED_RMS + i, column] = block.averages[i] * max(along, size / block.length)
            shift = mix(1.0, _between(averages.history, ends, 1.0), -1.0, _between(averages.history, block.ends, 1.0))
            means = average_means(averages, block.averages, shift)
            table[SHEAR_MEAN, column], table[NORMAL_MEAN, column] = means


@inline
def _top(history: Array, series: Array, first: int, last: int, inside: tuple[float, float]) -> int:
    """Where counting starts: of the steps at either end of the series, that of the largest tensor.

    Several steps share an end, since the two ends of an earlier chord coincide in what is left of the
    path. Which is the top decides how they pair, so it must not hang on rounding or on their order.
    """
    top, largest = at(first), -1.0
    for step in indices(first, last):
        if not inside[0] < series[step] < inside[1]:
            size = inner(tensor(history, step), tensor(history, step))
            top, largest = step if size > largest else top, max(size, largest)
    return signed(top)


@inline
def _count_directions(
    history: Array, work: PathWork, averages: AverageWork | None, law: Law, block: _Block,
    steps: Array, first: int, last: int, start: int,
) -> int:  # fmt: skip
    """Count along the longest chord, then along that of the rest, and so on. Keep the worst."""
    table, series, rest = work.table, work.rows[0], work.rest
    source = work.path
    (a, b), length, stop, most = block.ends, block.length, start, -1.0
    while length >= GATE * block.length:
        along = mix(1 / length, _column(source, a), -1 / length, _column(source, b))
        for step in indices(first, last):
            series[step] = resolve(along, _column(source, step))
        noise, gate = NOISE * block.length, GATE * block.length
        top = _top(history, series, first, last, (series[b] + noise / 2, series[a] - noise / 2))
        sign = 1.0 if 2 * series[top] > series[a] + series[b] else -1.0
        for step in indices(first, last):
            series[step] *= sign
        span = first, last, top
        end = count_with(series, work.rows[1], span, noise, gate, work.stack, table, stop)
        if most < 0:
            low, high, _ = extremes(work.rows[1], first, last)
            widen(table, stop, end, length / 2, low, high)
        _describe(history, work.path, table, averages, block, stop, end)
        if block.straight:
            return end
        label(table, stop, end, 0, 1.0)
        apply(law.formula, law, table, stop, end, 1.0)
        damage = miner(law, table, stop, end, 1.0)
        worst = extremes(table[STRESS], stop, max(end, stop + 1))[2]
        if not law.bounded and worst < end and table[STRESS, worst] > table[STRESS, start - 1]:
            move(table, worst, start - 1, FRONT_SHEAR)  # the column before holds the block's worst cycle
        if damage > most * (1 + 1e-9):
            for column in range(stop, end if stop > start else stop):
                move(table, column, start + column - stop, FRONT_SHEAR)
            stop, most = start + end - stop, damage
        for axis in range(6):
            for step in indices(first, last):
                rest[axis, step] = source[axis, step] - sign * along[axis] * series[step]
        source = rest
        a, b, length = longest_chord(rest, steps, work.kept)
    return stop


@kernel
def evaluate_paths(
    stress: Array, moving: Array, blocks: Blocks, law: Law, work: PathWork, front: bool,
    averages: AverageWork | None, out: Array,
) -> None:  # fmt: skip
    """`front` asks for Dang Van's (τ, p), and `averages` for the integrals over all planes."""
    table = work.table
    for point in range(len(stress)):
        history, stop, front_stop, widest = stress[point], 0, 0, 0.0
        trace_path(history, work.path)
        for step in range(len(history)):
            work.rows[1, step] = pressure(tensor(history, step))
        if averages is not None:
            own_axes(history, largest_step(history), averages.history)
        for index in range(len(blocks.spans)):
            if not moving[point, index]:
                continue
            first, last = blocks.spans[index, 0], blocks.spans[index, 1]
            steps = blocks.outline[blocks.outline_spans[index, 0] : blocks.outline_spans[index, 1]]
            a, b, length = long_chord(work.path, first, last, first)
            straight = _is_straight(history, steps, (a, b))
            if not straight:
                a, b, length = longest_chord(work.path, steps, work.kept)
            if length == 0 or (index == blocks.events and length <= SWING * widest):
                continue
            widest, front_start, amplitudes = max(widest, length), front_stop, (0.0, 0.0, 0.0)
            if straight:
                steps = work.ends
                steps[0], steps[1] = a, b
            if front:
                front_stop = _front(history, steps, (a, b), work, front_start)
            if averages is not None:
                amplitudes = average_amplitudes(averages, steps)
            block = _Block((a, b), length, (front_start, front_stop), amplitudes, straight)
            low, high, _ = extremes(work.rows[1], first, last)
            whole, stop = stop, put_whole(table, stop, length / 2, low, high)
            _describe(history, work.path, table, averages, block, whole, stop)
            apply(law.formula, law, table, whole, stop, 1.0)
            # Below the limit alone, an event may still do damage beside the others.
            harmless = law.bounded and blocks.events == 1 and not needs_damage(law, table[STRESS, whole])
            if blocks.rainflow and index < blocks.events and last - first > 3 and not harmless:
                stop = _count_directions(history, work, averages, law, block, steps, first, last, stop)
            label(table, whole, stop, index, blocks.repeats[index])
            if stop > whole + 1:
                table[WEIGHT, whole] = 0.0
        judge(law, table, stop, out, point)
