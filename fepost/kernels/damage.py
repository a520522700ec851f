"""From a table of cycles to stress, damage and safety factor."""

import math
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from fepost.kernels.cycles import AMPLITUDE, DAMAGE, EVENT, HIGH, STRESS, WEIGHT, extremes
from fepost.kernels.jit import BIG, Array, at, helper, indices, inline
from fepost.kernels.lanes import WIDTH, Lanes, larger, load, load_wide, places, smaller, store, where
from fepost.kernels.powers import exp2, log2, whole_power

MAX_FACTOR = 100.0
REACHED = 1 - 1e-13  # of the limit, so that rounding cannot put a stress at the limit below it

# Rows of a kernel's output, which has a column a point. With several events, each block's damage follows.
(
    WORST_STRESS, TOTAL_DAMAGE, FACTOR, CYCLE_DAMAGE, WORST_AMPLITUDE, PEAK, DOUBT, CYCLES,
    NX, NY, NZ, YIELD_DOUBT, SHARES,
) = range(13)  # fmt: skip

_DOUBLES = types.CPointer(types.float64)
# table, its rows, its columns, first column, end, constants, scale
TABLE_FUNCTION = types.void(_DOUBLES, *[types.int64] * 4, _DOUBLES, types.float64)


class Law(NamedTuple):
    """A criterion and a material, as the kernels see them.

    Functions are addresses of compiled TABLE_FUNCTIONs, so one kernel serves every criterion.
    """

    formula: int  # fills the STRESS row
    guide: int  # what a plane search maximizes; usually the formula
    polish: int  # what it maximizes near the plane found; usually the guide
    growth: int  # fills the DAMAGE row; 0 to read STRESS on the curve below
    constants: Array
    limit: float
    knee: float
    slope: float
    bends: Array  # (n, 2): log2 of the stress over the limit at which the slope changes, and by how much
    low_slope: float  # below the limit; 0 for no damage there
    breaking: float  # a stress, over the limit, that breaks at once; 0 unless the curve is two whole slopes
    endurance: bool  # no damage at all unless some cycle reaches the limit
    linear: bool  # the formula is proportional to the load
    bounded: bool  # no cycle inside a block has more stress than the block taken as one
    factor_only: bool  # only the safety factor is wanted
    traced: bool  # the table is read afterwards, so it has to name each cycle's steps
    target: float  # damage per pass at the design life; 0 if there is none


@intrinsic
def _call(_: Any, address: Any, table: Any, start: Any, stop: Any, constants: Any, scale: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        cycles = context.make_array(table)(context, builder, values[1])
        numbers = context.make_array(constants)(context, builder, values[4])
        shape = [builder.extract_value(cycles.shape, axis) for axis in (0, 1)]
        arguments = [cycles.data, *shape, values[2], values[3], numbers.data, values[5]]
        kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), arguments)

    whole = types.int64
    return types.void(whole, table, whole, whole, constants, types.float64), lower


@inline
def apply(function: int, law: Law, table: Array, start: int, stop: int, scale: float) -> None:
    _call(function, table, start, stop, law.constants, scale)


@inline
def worst_column(law: Law, table: Array, stop: int, scale: float, start: int = 0) -> int:
    apply(law.formula, law, table, start, stop, scale)
    return extremes(table[STRESS], start, stop)[2]


@inline
def damaging(law: Law, stress: float) -> bool:
    """Whether a loading whose worst cycle has this stress does any damage."""
    return stress >= REACHED * law.limit or (stress > 0 and not law.endurance)


@inline
def needs_damage(law: Law, stress: float) -> bool:
    """Whether to go on from the worst cycle to all the others."""
    return law.target > 0 or (damaging(law, stress) and not law.factor_only)


@inline
def on_curve(law: Law, stress: Lanes) -> Lanes:
    """Each cycle's damage, to five digits unless the lanes are wide. No cycle does more than break the part."""
    ratio, below = stress * (1 / law.limit), stress < REACHED * law.limit
    if law.breaking:
        ratio = smaller(larger(ratio, 0.0), law.breaking)
        share = where(below, whole_power(ratio, int(law.low_slope)), whole_power(ratio, int(law.slope)))
    else:
        level = log2(larger(ratio, 1e-9))
        power = where(below, level * law.low_slope, level * law.slope)
        for i in range(len(law.bends)):
            power = power + larger(level - law.bends[i, 0], 0.0) * law.bends[i, 1]
        share = exp2(power)
    least = 0.0 if law.low_slope > 0 else REACHED * law.limit
    return where(stress > least, smaller(share * (1 / law.knee), 1.0), 0.0)


@helper
def weigh(law: Law, table: Array, start: int, stop: int, scale: float) -> None:
    """Fill DAMAGE of columns whose STRESS is filled, given that the loading is damaging."""
    if law.growth:
        apply(law.growth, law, table, start, stop, scale)
        return
    for column in range(start, stop, WIDTH):
        damage, inside = on_curve(law, load_wide(table, STRESS, column)), places() < stop - column
        store(table, DAMAGE, column, where(inside, damage, load_wide(table, DAMAGE, column)))


@inline
def miner(law: Law, table: Array, start: int, stop: int, scale: float) -> float:
    """Weigh columns, and sum their damage."""
    weigh(law, table, start, stop, scale)
    total = 0.0
    for column in indices(start, stop):
        total += table[DAMAGE, column] * table[WEIGHT, column]
    return total


@inline
def rank_lanes(law: Law, formula: int, table: Array, stop: int, by_damage: bool, so_far: Lanes) -> Lanes:
    """Damage, or the worst stress, of sixteen planes whose cycles take turns in the columns."""
    apply(formula, law, table, 0, stop, 1.0)
    for column in range(0, stop, WIDTH):
        stress, weight = load(table, STRESS, column), load(table, WEIGHT, column)
        if by_damage:
            so_far = so_far + on_curve(law, stress) * weight
        else:
            so_far = larger(so_far, where(weight > 0.0, stress, -BIG))
    return so_far


@helper
def rank(law: Law, formula: int, table: Array, ends: Array, groups: int, by_damage: bool, values: Array) -> None:
    """Damage, or the worst stress, of planes whose cycles follow one another in the columns."""
    apply(formula, law, table, 0, ends[groups - 1], 1.0)
    for column in range(0, 0 if law.growth else ends[groups - 1], WIDTH):
        store(table, DAMAGE, column, on_curve(law, load(table, STRESS, column)))
    start = 0
    for group in range(groups):
        if law.growth:
            apply(law.growth, law, table, start, ends[group], 1.0)
        total = 0.0
        for column in indices(start, ends[group]):
            total += table[DAMAGE, column] * table[WEIGHT, column]
        values[group], start = total if by_damage else extremes(table[STRESS], start, ends[group])[1], ends[group]


@helper
def _reach(law: Law, table: Array, start: int, stop: int, design: bool, lowest: float, guess: float) -> float:
    """The smallest scale that reaches the limit, or with `design` the design life.

    Secant steps on logarithms, where both are nearly straight, within a shrinking bracket.
    """
    low, high = math.log(lowest), math.log(MAX_FACTOR)
    x = min(max(math.log(guess), low), high)
    slope, last_x, last_y = law.slope if design else 1.0, x, 0.0
    for attempt in range(100):
        value = table[STRESS, worst_column(law, table, stop, math.exp(x), start)] / law.limit
        if design:
            value = miner(law, table, start, stop, math.exp(x)) / law.target
        y = math.log(max(value, 1e-300))
        if abs(y) < 1e-11:
            return math.exp(x)
        low, high = (low, x) if y > 0 else (x, high)
        if high - low < 1e-10:
            break
        if x != last_x:
            slope = (y - last_y) / (x - last_x)
        last_x, last_y = x, y
        x = min(x - y / max(slope, 1e-9), math.log(MAX_FACTOR))
        if not low < x <= high or (attempt > 5 and attempt % 2):
            x = (low + high) / 2
    return math.exp(high)


@helper
def _factor(law: Law, table: Array, start: int, stop: int, factor: float) -> float:
    """The safety factor, from what it would be to the limit of a linear criterion. Spoils STRESS and DAMAGE."""
    if not law.linear:
        factor = _reach(law, table, start, stop, False, 1e-12, max(factor, 1e-3))
    if law.target > 0:
        lowest = min(factor * (1 + 1e-9), MAX_FACTOR) if law.endurance else 1e-12
        factor = _reach(law, table, start, stop, True, lowest, factor)
    return factor


@inline
def conclude(law: Law, table: Array, start: int, stop: int, out: Array, point: int) -> None:
    """Write a point's results from its weighed columns. Those of zero weight count for the worst cycle only."""
    stress, worst, total, most, peak, i = -2 * BIG, at(start), 0.0, 0.0, 0.0, at(point)
    for column in indices(start, stop):
        damage, weight = table[DAMAGE, column], table[WEIGHT, column]
        worst, stress = column if table[STRESS, column] > stress else worst, max(stress, table[STRESS, column])
        total, most, peak = total + damage * weight, max(most, damage), max(peak, table[HIGH, column] * (weight > 0))
    out[FACTOR, i], out[CYCLES, i] = MAX_FACTOR, stop - start
    if stop == start:
        return
    out[WORST_STRESS, i], out[WORST_AMPLITUDE, i], out[PEAK, i] = stress, table[AMPLITUDE, worst], peak
    if damaging(law, stress):
        out[TOTAL_DAMAGE, i], out[CYCLE_DAMAGE, i] = total, most
        for column in indices(start, stop if len(out) > SHARES + 1 else start):
            out[at(SHARES + table[EVENT, column]), i] += table[DAMAGE, column] * table[WEIGHT, column]
    factor = law.limit / max(stress, law.limit / MAX_FACTOR)
    if law.target > 0 or not law.linear:
        factor = _factor(law, table, start, stop, factor)
    out[FACTOR, i] = min(factor, MAX_FACTOR)


@helper
def _fill(law: Law, table: Array, stop: int) -> None:
    if stop and damaging(law, table[STRESS, worst_column(law, table, stop, 1.0)]):
        weigh(law, table, 0, stop, 1.0)
    else:
        for column in indices(0, stop):
            table[DAMAGE, column] = 0.0


@inline
def judge(law: Law, table: Array, stop: int, out: Array, point: int) -> None:
    """Write the results of the point whose cycles fill the table."""
    _fill(law, table, stop)
    conclude(law, table, 0, stop, out, point)
    if law.traced:
        _fill(law, table, stop)
