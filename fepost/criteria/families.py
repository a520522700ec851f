"""The three kinds of kernel, each with the scratch space that it needs."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fepost.criteria import formulas
from fepost.kernels import averages, on_planes, paths, search
from fepost.kernels.cycles import EXTRA, Blocks
from fepost.kernels.damage import Law
from fepost.kernels.jit import Array
from fepost.kernels.lane_counting import MOST_STEPS
from fepost.kernels.lanes import WIDTH
from fepost.kernels.planes import evaluate_planes
from fepost.kernels.signed import SeriesWork, evaluate_signed
from fepost.kernels.signed_lanes import GroupWork, evaluate_groups
from fepost.options import CHOICES, Options

_AMPLITUDES = {
    "mrh": "Shear amplitude on a plane: maximum rectangular hull.",
    "mcc": "Shear amplitude on a plane: minimum circumscribed circle.",
}


@dataclass
class Bound:
    table: Array
    run: Callable[[Array, Array, Array], None]

    def __call__(self, stress: Array, moving: Array, out: Array) -> None:
        self.run(stress, moving, out)


def step_count(blocks: Blocks) -> int:
    return int(blocks.spans[-1, 1])


def cycle_table(blocks: Blocks, rows: int = EXTRA + 1) -> Array:
    """Room for two countings of every step, and for the planes that a search gathers."""
    steps = step_count(blocks)
    groups = (2 * steps + search.FLUSH) // WIDTH + len(blocks.spans) + min(steps, MOST_STEPS) + 3
    return lane_array(rows, groups | 1, dtype=float).reshape(rows, -1)  # odd, so that rows share no cache set


def lane_array(*shape: int, dtype: type = np.float32) -> Array:
    """Rows of lanes, each at the start of a cache line."""
    size = math.prod(shape) * WIDTH
    memory: Array = np.zeros(size + WIDTH, dtype)
    skip = -memory.ctypes.data % 64 // memory.itemsize
    return memory[skip : skip + size].reshape(*shape, WIDTH)


def path_array(steps: int) -> Array:
    """Six coordinates of every step, with columns to spare."""
    return lane_array(6, steps // WIDTH + 2, dtype=float).reshape(6, -1)


def group_work(blocks: Blocks) -> GroupWork:
    steps = step_count(blocks)
    columns = steps // 2 + len(blocks.spans)
    shapes = (6 * steps,), (3, steps), (2 * steps + 2,), (2, columns), (2,)
    history, rows, twice, cycles, each = (lane_array(*shape, dtype=float) for shape in shapes)
    unsure, owners, ends = (np.zeros(size, np.int64) for size in (steps, columns, WIDTH + 1))
    return GroupWork(history, rows, twice, cycles, each, unsure, owners, ends, cycle_table(blocks))


def series_work(blocks: Blocks) -> SeriesWork:
    steps = step_count(blocks)
    return SeriesWork(np.zeros((3, steps)), np.zeros(steps, np.int64), np.zeros((4, steps + 2)), cycle_table(blocks))


def plane_work(blocks: Blocks, measure: int, columns: int = 6) -> tuple[on_planes.PlaneWork, search.SearchWork]:
    steps, count = step_count(blocks), len(blocks.spans)
    return on_planes.PlaneWork(
        history=np.zeros((steps, columns), np.float32),
        lanes=lane_array(5, max(steps, len(blocks.outline))),
        summary=lane_array(count, on_planes.ON_NORMAL + 1),
        sizes=np.zeros(count),
        path=path_array(steps),
        stack=np.zeros((4, steps + 2)),
        table=cycle_table(blocks),
        measure=measure,
    ), search.SearchWork(
        cells=lane_array(6, search.CELLS // WIDTH).reshape(6, -1),
        frames=lane_array(2, search.CELLS // WIDTH, 3, 6),
        values=lane_array(search.CELLS // WIDTH).reshape(1, -1),
        ends=np.zeros(2 * WIDTH, np.int64),
        every_step=np.arange(steps, dtype=np.int64),
        levels=search.LEVELS,
    )


def shear_measure(options: Options) -> int:
    return on_planes.CIRCLE if options.amplitude == "mcc" else on_planes.HULL


@dataclass(frozen=True)
class Signed:
    """Counts von Mises or Tresca stress with a sign."""

    tresca: bool = False
    cost: ClassVar[float] = 0.025
    has_plane: ClassVar[bool] = False
    notch: ClassVar[bool] = False

    @property
    def view(self) -> formulas.View:
        return formulas.series_view

    def assumption(self, options: Options) -> str:
        return f"Sign of signed stresses: {options.sign}."

    def runner(self, law: Law, blocks: Blocks, options: Options) -> Bound:
        short, rule = step_count(blocks) <= MOST_STEPS and not law.traced, CHOICES["sign"].index(options.sign)
        run: Callable[..., None] = evaluate_groups if short else evaluate_signed
        work = group_work(blocks) if short else series_work(blocks)
        return Bound(work.table, lambda s, m, out: run(s, s.ravel(), m, blocks, law, rule, self.tresca, work, out))


@dataclass(frozen=True)
class Planes:
    """Counts shear, or normal stress alone, on the plane that a search finds."""

    normal_only: bool = False
    cost: ClassVar[float] = 3.0
    has_plane: ClassVar[bool] = True
    notch: ClassVar[bool] = False

    @property
    def view(self) -> formulas.View:
        return formulas.plane_view

    def assumption(self, options: Options) -> str:
        return "" if self.normal_only else _AMPLITUDES[options.amplitude]

    def measure(self, options: Options) -> int:
        return on_planes.NORMAL_ONLY if self.normal_only else shear_measure(options)

    def runner(self, law: Law, blocks: Blocks, options: Options, columns: int = 6) -> Bound:
        work, cells = plane_work(blocks, self.measure(options), columns)
        cycles = cycle_table(blocks)
        return Bound(work.table, lambda s, m, out: evaluate_planes(s, m, blocks, law, work, cells, cycles, out))


@dataclass(frozen=True)
class Paths:
    """Counts along the deviatoric path. Adds Dang Van's (τ, p), or averages over all planes."""

    front: bool = False
    averaged: bool = False
    cost: ClassVar[float] = 0.5
    has_plane: ClassVar[bool] = False
    notch: ClassVar[bool] = False

    @property
    def view(self) -> formulas.View:
        return formulas.averages_view if self.averaged else formulas.path_view

    def assumption(self, options: Options) -> str:
        return _AMPLITUDES[options.amplitude] if self.averaged else ""

    def runner(self, law: Law, blocks: Blocks, options: Options) -> Bound:
        steps, means = step_count(blocks), None
        work = paths.PathWork(
            path=path_array(steps),
            rest=path_array(steps),
            kept=path_array(steps),
            rows=np.zeros((3, steps)),
            ball=np.zeros((10, 8)),
            ends=np.zeros(2, np.int64),
            stack=np.zeros((4, steps + 2)),
            table=cycle_table(blocks, paths.ROWS),
        )
        if self.averaged:
            planes = np.zeros((6, averages.PLANES.shape[1]), np.float32)
            history = np.zeros((steps, 6), np.float32)
            means = averages.AverageWork(
                history, lane_array(5, steps), lane_array(3, 6), planes, shear_measure(options)
            )
        return Bound(
            work.table, lambda s, m, out: paths.evaluate_paths(s, m, blocks, law, work, self.front, means, out)
        )
