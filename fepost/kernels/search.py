"""The search for the critical plane.

Plane normals are points on three faces of a cube, cut into square cells. Each level keeps the
cells that could still hold the maximum and quarters them. A criterion is the largest of smooth
functions of the normal, so at an angle δ from its maximum it has fallen by about 2 δ² at most:
that, plus the error of the level's rectangle rotations, is the level's margin.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from fepost.kernels.cycles import AMPLITUDE, EXTRA, GATE, HIGH, LOW, WEIGHT, Blocks
from fepost.kernels.damage import Law, rank, rank_lanes
from fepost.kernels.jit import BIG, Array, at, helper, indices, inline, signed, spliced
from fepost.kernels.lane_counting import MOST_STEPS, add_lane_cycles, bound_cycles
from fepost.kernels.lanes import (
    WIDTH,
    bits,
    highest,
    load,
    places,
    root,
    smaller,
    splat,
    store,
    tally,
    where,
)
from fepost.kernels.on_planes import NORMAL_ONLY, PlaneWork, add_cycles, aim, prepare_counting, summarize
from fepost.kernels.tensors import ROOT3, Vector

Cell = tuple[float, float, float]  # the face, and two coordinates from -1 to 1

SIDE = 8
_CENTRES = (2 * np.arange(SIDE) + 1) / SIDE - 1
GRID = np.array(np.meshgrid(range(3), _CENTRES, _CENTRES, indexing="ij"), np.float32)
GRID = GRID.reshape(3, 3, 2, 4, 2, 4).swapaxes(3, 4).reshape(3, -1)  # sixteen neighbours at a time
_FAN = np.array([np.arange(WIDTH) % 4, np.arange(WIDTH) // 4], np.float32) - 1.5
CELLS = 256  # the most on one level
_UNUSED = 100 * BIG  # less this is the value of a lane without a cell
FLUSH = 256  # columns gathered before the formula is applied to them

# For each level: groups of even rotations, rounds of finer ones, margin, most cells kept. The first
# list is for the worst cycle's stress, the second for damage, and the third for criteria on the
# plane of largest shear, whose normal stress needs the plane itself, not only the maximum's value.
END, NARROW = (0, 0, 0, 0), (2, 1, 0.001, 4)
FAN, LAST = (2, 2, 0, 4), (2, 2, 0, 0)
LEVELS = np.array([
    [(1, 0, 0.03, 32), (2, 0, 0.007, 12), (2, 1, 0.002, 4), NARROW, NARROW, LAST, END, END],
    [(1, 0, 0.035, 16), (2, 0, 0.01, 8), (2, 0, 0.004, 4), (2, 1, 0.002, 4), (2, 1, 0, 0), END, END, END],
    [(1, 0, 0.03, 24), (2, 0, 0.007, 12), (2, 1, 0.002, 4), NARROW, NARROW, FAN, FAN, LAST],
])  # fmt: skip
LAST_STEP = 4


class SearchWork(NamedTuple):
    cells: Array  # float32 (6, CELLS): this level's cells, then the ones kept
    frames: Array  # (2, CELLS / lanes, 3, 6, lanes): from `aim`, for GRID and for the cells of a later level
    values: Array  # float32 (1, CELLS)
    ends: Array  # (lanes,) of int: where each plane's cycles end in the table
    every_step: Array
    levels: Array  # LEVELS


@inline
def normals(cells: Array, first: int) -> Vector:
    face, u, v = load(cells, 0, first), load(cells, 1, first), load(cells, 2, first)
    u, v = u * (0.76 + 0.24 * u * u), v * (0.76 + 0.24 * v * v)  # near tan(π u / 4): even angles
    w = 1.0 / root(1.0 + u * u + v * v)
    u, v, on_x, on_z = u * w, v * w, face < 0.5, face > 1.5
    return where(on_x, w, u), where(on_x, u, where(on_z, v, w)), where(on_z, w, v)


@inline
def aim_cells(cells: Array, count: int, frames: Array) -> None:
    for first in range(0, count, WIDTH):
        aim(normals(cells, first), frames[first // WIDTH])


@inline
def look(
    work: PlaneWork, search: SearchWork, blocks: Blocks, frame: Array, effort: tuple[int, int], counting: bool
) -> None:
    """Get sixteen planes ready for `add_cycles`."""
    summarize(work, blocks, frame, effort, counting)
    if counting:
        prepare_counting(work, blocks, frame, search.every_step)


@inline
def counts(blocks: Blocks, law: Law, by_damage: bool) -> bool:
    """Whether a search has to count cycles."""
    return blocks.rainflow and (by_damage or not law.bounded)


@spliced
def _values(
    work: PlaneWork,
    search: SearchWork,
    blocks: Blocks,
    law: Law,
    formula: int,
    by_damage: bool,
    first: int,
    count: int,
    floor: float,
) -> None:
    """Damage, or the worst stress, of the cells that were last looked at. Damage below `floor` may be understated."""
    table, counting = work.table, counts(blocks, law, by_damage)
    if (by_damage and law.growth) or (counting and len(work.history) > MOST_STEPS):
        done = stop = 0
        for lane in range(count):
            stop = search.ends[lane - done] = add_cycles(work, blocks, lane, stop, counting)
            if stop > FLUSH or lane == count - 1:
                rank(law, formula, table, search.ends, lane + 1 - done, by_damage, search.values[0, first + done :])
                done, stop = lane + 1, 0
        return
    for block in range(len(blocks.spans)):
        for row in (AMPLITUDE, LOW, HIGH, WEIGHT, EXTRA):
            store(table, row, block * WIDTH, load(work.summary[block], row, 0))
    values = rank_lanes(law, formula, table, len(blocks.spans) * WIDTH, by_damage, splat(0.0 if by_damage else -BIG))
    if counting:
        stop, wanted = 0, splat(1.0)
        for block in range(blocks.events):
            span = blocks.spans[block]
            stop = bound_cycles(work.lanes[4], work.summary[block], span[0], span[1], table, stop)
        if law.bounded and bits(values < floor):  # a plane that cannot reach the floor needs no counting
            wanted = where(rank_lanes(law, formula, table, stop, by_damage, values) > floor, 1.0, 0.0)
        for block in range(blocks.events if bits(wanted > 0.0) else 0):
            span, least = blocks.spans[block], (work.measure != NORMAL_ONLY) * GATE * ROOT3 / 2 * work.sizes[block]
            stop = add_lane_cycles(work.lanes, work.summary[block], span[0], span[1], least, wanted, table, 0)
            values = rank_lanes(law, formula, table, stop, by_damage, values)
    store(search.values, 0, first, values)


@inline
def _above(values: Array, cells: int, floor: float) -> int:
    total = 0
    for first in range(0, cells, WIDTH):
        total += tally(load(values, 0, first) >= floor)
    return total


@inline
def _fan_out(grid: Array, centre: Cell, spacing: float) -> None:
    """Four by four cells around `centre`."""
    store(grid, 0, 0, centre[0])
    for axis in range(2):
        store(grid, 1 + axis, 0, load(_FAN, axis, 0) * spacing + centre[1 + axis])


@inline
def _keep(search: SearchWork, cells: int, most: int, floor: float, top: float) -> int:
    """Set aside the best cells that reach `floor`, and return their number."""
    values, grid = search.values[0], search.cells
    if _above(values, cells, floor) > most:
        low = floor
        floor = top
        for _ in range(12):
            middle = (low + floor) / 2
            found = _above(values, cells, middle)
            low, floor = (middle, floor) if found > most else (low, middle)
            if found == most:
                break
    kept = at(0)
    for first in range(0, cells, WIDTH):
        chosen = bits(load(values, 0, first) >= floor)
        while chosen:
            i, chosen = at(first + trailing_zeros(chosen)), chosen & (chosen - 1)
            grid[3, kept], grid[4, kept], grid[5, kept] = grid[0, i], grid[1, i], grid[2, i]
            kept += at(1)
    return min(signed(kept), most)


@inline
def _quarter(grid: Array, kept: int, offset: float) -> int:
    """Replace the cells by the quarters of those set aside."""
    for parent in indices(0, kept):
        face, u, v = grid[3, parent], grid[4, parent], grid[5, parent]
        for child in range(4):
            new = at(4) * parent + at(child)
            grid[0, new], grid[1, new] = face, u + offset * (2 * (child & 1) - 1)
            grid[2, new] = v + offset * ((child & 2) - 1)
    return 4 * kept


@inline
def _best_cell(search: SearchWork, top: float) -> Cell:
    first, grid = 0, search.cells
    while not bits(load(search.values, 0, first) >= top):
        first += WIDTH
    cell = first + trailing_zeros(bits(load(search.values, 0, first) >= top))
    return float(grid[0, cell]), float(grid[1, cell]), float(grid[2, cell])


@helper
def _descend(
    work: PlaneWork, search: SearchWork, blocks: Blocks, law: Law, formula: int, by_damage: bool,
    cells: int, first_level: int, known: float,
) -> Cell:  # fmt: skip
    best, found, size = -2 * BIG, (0.0, 0.0, 0.0), 0.0
    level = first_level
    while cells:
        groups, rounds, margin, most = search.levels[2 if law.polish != law.formula else int(by_damage), level]
        top, bottoms, keep = -2 * BIG, splat(BIG), (1 - margin) ** law.slope if by_damage else 1.0
        aim_cells(search.cells, cells if level else 0, search.frames[1])
        for first in range(0, cells, WIDTH):
            count, frame = min(WIDTH, cells - first), search.frames[min(level, 1), first // WIDTH]
            look(work, search, blocks, frame, (int(groups), int(rounds)), counts(blocks, law, by_damage))
            _values(work, search, blocks, law, formula, by_damage, first, count, max(top, known) * keep)
            values, used = load(search.values, 0, first), places() < count
            values, bottoms = where(used, values, -_UNUSED), where(used, smaller(bottoms, values), bottoms)
            store(search.values, 0, first, values)
            top = max(top, highest(values))
        cell = _best_cell(search, top)
        if top > best:
            best, found = top, cell
        size = max(size, abs(top), min(top + highest(0.0 - bottoms), 10 * abs(top) + law.limit))
        offset = 0.5 / SIDE / (1 << level)
        if most and level >= LAST_STEP:  # sixteenths of the best cell, for the last digits
            _fan_out(search.cells, cell, offset)
            cells = WIDTH
        else:
            floor = top * keep if by_damage else top - margin * size
            cells = _quarter(search.cells, _keep(search, cells, int(most), floor, top), offset) if most else 0
        level += 1
    return found


@spliced
def find_plane(work: PlaneWork, search: SearchWork, blocks: Blocks, law: Law, by_damage: bool, known: float) -> Cell:
    """The plane of most damage, or else of the worst cycle. Some plane has at least the `known` damage."""
    grid = search.cells
    for row in range(3):
        for first in range(0, GRID.shape[1], WIDTH):
            store(grid, row, first, load(GRID, row, first))
    found = _descend(work, search, blocks, law, law.guide, by_damage, GRID.shape[1], 0, known)
    if law.polish != law.guide:
        _fan_out(grid, found, 0.5 / SIDE)
        found = _descend(work, search, blocks, law, law.polish, by_damage, WIDTH, 2, 0.0)
    return found
