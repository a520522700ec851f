"""The critical plane of a history that is one tensor times one load.

Its cycles are those of the load, on every plane. Of all planes with a given normal stress, the
one on Mohr's largest circle has the most shear, so only that circle needs searching.
"""

import math

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from fepost.kernels.cycles import (
    AMPLITUDE,
    EVENT,
    FIRST,
    GATE,
    HIGH,
    LOW,
    NOISE,
    SECOND,
    STRESS,
    SWING,
    WEIGHT,
    Blocks,
    count,
    extremes,
    label,
    put,
    put_whole,
)  # fmt: skip
from fepost.kernels.damage import Law, apply, miner, needs_damage, rank_lanes, worst_column
from fepost.kernels.jit import BIG, Array, helper, inline
from fepost.kernels.lanes import WIDTH, Lanes, bits, highest, larger, load, smaller, splat, store
from fepost.kernels.on_planes import NORMAL_ONLY, PlaneWork
from fepost.kernels.search import FLUSH, SearchWork, counts
from fepost.kernels.tensors import Tensor, Vector, combine, inner, principal, principal_axes, tensor

# Sixteen points on half of Mohr's circle, and two finer fans to turn about the best of them.
_ANGLES = np.pi / 15 * np.array([np.arange(16), (np.arange(16) - 8) / 8, (np.arange(16) - 8) / 64])
_COS, _SIN = np.cos(_ANGLES), np.sin(_ANGLES)


@inline
def load_factors(history: Array, unit: Tensor, factors: Array) -> bool:
    """Whether every step is a multiple of `unit`, within rounding. The multiples go to `factors`."""
    size = inner(unit, unit)
    for step in range(len(history)):
        along = inner(tensor(history, step), unit)
        factors[step] = along * (1 / size)
        if inner(tensor(history, step), tensor(history, step)) - along * factors[step] > NOISE**2 * size:
            return False
    return True


@inline
def _load_cycles(work: PlaneWork, blocks: Blocks, moving: Array, factors: Array, cycles: Array, counting: bool) -> int:
    stop, widest = 0, 0.0
    for block in range(len(blocks.spans)):
        first, last, start = blocks.spans[block, 0], blocks.spans[block, 1], stop
        low, high, top = extremes(factors, first, last)
        if moving[block] and (block < blocks.events or high - low > SWING * widest):
            if counting and block < blocks.events:
                gate = (NOISE if work.measure == NORMAL_ONLY else GATE * (1 - 1e-9)) * (high - low)
                stop = count(factors, (first, last, top), gate, work.stack, cycles, stop)
            if stop == start:
                stop = put_whole(cycles, stop, (high - low) / 2, low, high)
        label(cycles, start, stop, block, blocks.repeats[block])
        widest = max(widest, high - low)
    return stop


@inline
def _resolve(work: PlaneWork, cycles: Array, number: int, mohr: complex, at: complex, start: int) -> int:
    """Add the load's cycles on a plane. `mohr` is the circle's centre + i radius."""
    normal = mohr.real + mohr.imag * at.real
    size = abs(normal) if work.measure == NORMAL_ONLY else mohr.imag * abs(at.imag)
    for i in range(number):
        a, b = cycles[LOW, i] * normal, cycles[HIGH, i] * normal
        put(work.table, start + i, cycles[AMPLITUDE, i] * size, min(a, b), max(a, b))
        work.table[WEIGHT, start + i] = cycles[WEIGHT, i]
    return start + number


@inline
def _fan(
    table: Array,
    normal_only: bool,
    law: Law,
    cycles: Array,
    number: int,
    mohr: complex,
    centre: complex,
    fan: int,
    by_damage: bool,
) -> Lanes:
    """Damage, or the worst stress, at sixteen points of the circle."""
    cos, sin = load(_COS, fan, 0), load(_SIN, fan, 0)
    normal = (cos * centre.real - sin * centre.imag) * mohr.imag + mohr.real
    shear = normal if normal_only else (sin * centre.real + cos * centre.imag) * mohr.imag
    values, stop = splat(0.0 if by_damage else -BIG), 0
    for i in range(number):
        a, b = normal * cycles[LOW, i], normal * cycles[HIGH, i]
        store(table, AMPLITUDE, stop, larger(shear, 0.0 - shear) * cycles[AMPLITUDE, i])
        store(table, LOW, stop, smaller(a, b))
        store(table, HIGH, stop, larger(a, b))
        store(table, WEIGHT, stop, cycles[WEIGHT, i])
        stop += WIDTH
        if stop >= FLUSH or i == number - 1:
            values, stop = rank_lanes(law, law.polish, table, stop, by_damage, values), 0
    return values


@helper
def _best_point(
    table: Array,
    scratch: Array,
    normal_only: bool,
    law: Law,
    cycles: Array,
    number: int,
    mohr: complex,
    by_damage: bool,
) -> complex:
    """Refine each peak of a coarse scan that is near enough the highest to overtake it."""
    coarse = _fan(table, normal_only, law, cycles, number, mohr, 1 + 0j, 0, by_damage)
    high, values = highest(coarse), scratch[0]
    floor = high * max(1 - 0.02 * law.slope, 0.0) if by_damage else high - 0.02 * (high + highest(0.0 - coarse))
    store(scratch, 0, 0, coarse)
    best, found, near = -2 * BIG, 1 + 0j, bits(coarse >= floor)
    while near:
        i, near = trailing_zeros(near), near & (near - 1)
        value, point = values[i], complex(_COS[0, i], _SIN[0, i])
        if ((i > 0) & (value <= values[max(i - 1, 0)])) | (value < values[min(i + 1, WIDTH - 1)]):
            continue
        for fan in range(1, 1 if normal_only else 3):
            fine = _fan(table, normal_only, law, cycles, number, mohr, point, fan, by_damage)
            store(scratch, 0, WIDTH, fine)
            value = float(highest(fine))
            lane = WIDTH + trailing_zeros(bits(fine >= value))
            point *= complex(_COS[fan, lane - WIDTH], _SIN[fan, lane - WIDTH])
            if fan == 1 and WIDTH < lane < 2 * WIDTH - 1 and not (by_damage and law.low_slope == 0):
                # Unless damage ends in a cliff at the limit, a parabola does the finer fan's work.
                rise, fall = value - values[lane - 1], value - values[lane + 1]
                if not by_damage or rise + fall < 0.02 * value:
                    bend = max(max(rise + fall, abs(rise - fall)), 1e-300)  # on a flat top these are rounding
                    turn = (rise - fall) / bend * _ANGLES[1, 9] / 2
                    point *= complex(1 - turn * turn / 2, turn)
                    break
        if value > best:
            best, found = value, point
    return found


@inline
def proportional_cycles(
    work: PlaneWork, search: SearchWork, blocks: Blocks, law: Law, moving: Array, unit: Tensor,
    factors: Array, cycles: Array,
) -> tuple[int, Vector]:  # fmt: skip
    """Leave the critical plane's cycles in the table. Returns their number and its normal."""
    first, _, third = principal(unit)
    axes = principal_axes(unit)  # early, so that its roots and divisions run beside the counting
    normal_only = work.measure == NORMAL_ONLY
    mohr, table = complex((first + third) / 2, (first - third) / 2), work.table
    number = _load_cycles(work, blocks, moving, factors, cycles, counts(blocks, law, False))
    at = worst_at = _best_point(table, search.values, normal_only, law, cycles, number, mohr, False)
    stop = _resolve(work, cycles, number, mohr, at, 0)
    worst = worst_column(law, table, stop, 1.0)
    if needs_damage(law, table[STRESS, worst]):
        amplitude, low, high = table[AMPLITUDE, worst], table[LOW, worst], table[HIGH, worst]
        number = _load_cycles(work, blocks, moving, factors, cycles, blocks.rainflow)
        if number > 1 or law.growth:
            # Normal stress alone is worst on one of the two outer principal planes.
            at = -at if normal_only else _best_point(table, search.values, normal_only, law, cycles, number, mohr, True)
            stop = _resolve(work, cycles, number, mohr, at, 0)
            if normal_only or law.polish != law.formula or law.low_slope == 0:  # the ranking was not the damage
                stop = _resolve(work, cycles, number, mohr, worst_at, stop)
                apply(law.formula, law, table, 0, stop, 1.0)
                if miner(law, table, number, stop, 1.0) >= miner(law, table, 0, number, 1.0):
                    at = worst_at
                    _resolve(work, cycles, number, mohr, at, 0)
            stop = put_whole(table, number, amplitude, low, high)
            label(table, number, stop, 0, 0.0)
    for column in range(number):
        for row in (EVENT, FIRST, SECOND):
            table[row, column] = cycles[row, column]
    cos = min(max(at.real, -1.0), 1.0)
    return stop, combine(math.sqrt((1 + cos) / 2), axes[0], math.sqrt((1 - cos) / 2), axes[2])
