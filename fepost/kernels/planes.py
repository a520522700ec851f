"""Critical-plane criteria, point by point."""

import math

from fepost.kernels.chords import long_chord, trace_path
from fepost.kernels.cycles import AMPLITUDE, EXTRA, HIGH, LOW, STRESS, Blocks, label, put_whole
from fepost.kernels.damage import NX, NY, NZ, Law, apply, judge, miner, needs_damage, worst_column
from fepost.kernels.jit import Array, helper, inline, kernel, spliced
from fepost.kernels.lanes import highest, store
from fepost.kernels.on_planes import ONE_PLANE, PlaneWork, add_cycles
from fepost.kernels.proportional import load_factors, proportional_cycles
from fepost.kernels.search import GRID, Cell, SearchWork, aim_cells, counts, find_plane, look, normals
from fepost.kernels.tensors import Vector, combine, largest_step, own_axes, tensor


@helper
def _look_at(work: PlaneWork, search: SearchWork, blocks: Blocks, plane: Cell) -> None:
    for row in range(3):
        store(search.cells, row, 0, plane[row])
    aim_cells(search.cells, 1, search.frames[1])
    look(work, search, blocks, search.frames[1, 0], ONE_PLANE, blocks.rainflow)


@inline
def _damage(work: PlaneWork, blocks: Blocks, law: Law) -> tuple[int, float]:
    """Count the plane last looked at into the table. Returns the number of cycles, and their damage."""
    stop = add_cycles(work, blocks, 0, 0, blocks.rainflow)
    apply(law.formula, law, work.table, 0, stop, 1.0)
    return stop, miner(law, work.table, 0, stop, 1.0)


@spliced
def _searched_cycles(work: PlaneWork, search: SearchWork, blocks: Blocks, law: Law) -> int:
    """Leave the critical plane in `search.cells` and its cycles in the table. Returns their number."""
    table = work.table
    plane = find_plane(work, search, blocks, law, False, 0.0)
    _look_at(work, search, blocks, plane)
    stop = add_cycles(work, blocks, 0, 0, counts(blocks, law, False))
    worst = worst_column(law, table, stop, 1.0)
    several = law.growth != 0 or blocks.events > 1 or (blocks.rainflow and len(work.history) > 3)
    if not several or not needs_damage(law, table[STRESS, worst]):
        return stop
    cycle = table[AMPLITUDE, worst], table[LOW, worst], table[HIGH, worst], table[EXTRA, worst]
    known = _damage(work, blocks, law)[1]
    floor = known if law.guide == law.formula and not law.growth else 0.0
    _look_at(work, search, blocks, find_plane(work, search, blocks, law, True, floor))
    stop, damage = _damage(work, blocks, law)
    if damage <= known or not (stop > 1 or law.growth):  # a lone cycle has had its search
        _look_at(work, search, blocks, plane)
        stop = add_cycles(work, blocks, 0, 0, blocks.rainflow)
    table[EXTRA, stop] = cycle[3]
    label(table, stop, stop + 1, 0, 0.0)
    return put_whole(table, stop, cycle[0], cycle[1], cycle[2])


@inline
def _tidy(n: Vector) -> Vector:
    """A unit normal whose largest component is positive; X for a point that has no plane."""
    length = math.sqrt(n[0] * n[0] + n[1] * n[1] + n[2] * n[2])
    sign = 1.0 if max(n) >= -min(n) else -1.0
    return combine(sign / length, n, 0.0, n) if length > 0 else (1.0, 0.0, 0.0)


@kernel
def evaluate_planes(
    stress: Array, moving: Array, blocks: Blocks, law: Law, work: PlaneWork, search: SearchWork,
    cycles: Array, out: Array,
) -> None:  # fmt: skip
    """`cycles` is a second table, for the load of a proportional history."""
    aim_cells(GRID, GRID.shape[1], search.frames[0])
    for point in range(len(stress)):
        history, stop, n = stress[point], 0, (0.0, 0.0, 0.0)
        if moving[point, len(blocks.spans) - 1]:
            largest = largest_step(history)
            unit, load = tensor(history, largest), work.path[0]
            if history.shape[1] == 6 and load_factors(history, unit, load):
                stop, n = proportional_cycles(work, search, blocks, law, moving[point], unit, load, cycles)
            else:
                axes = own_axes(history, largest, work.history)
                trace_path(history, work.path)
                for block in range(len(blocks.spans)):
                    first, last = blocks.spans[block, 0], blocks.spans[block, 1]
                    origin = largest if first <= largest < last else first
                    work.sizes[block] = moving[point, block] * long_chord(work.path, first, last, origin)[2]
                stop = _searched_cycles(work, search, blocks, law)
                own = normals(search.cells, 0)
                for axis in range(3):
                    n = combine(1.0, n, highest(own[axis]), axes[axis])
        out[NX, point], out[NY, point], out[NZ, point] = _tidy(n)
        judge(law, work.table, stop, out, point)
