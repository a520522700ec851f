"""A history as a path in deviatoric space: its longest chord and its smallest enclosing ball."""

import math

from numba.cpython.unsafe.numbers import trailing_zeros

from fepost.kernels.jit import BIG, Array, at, helper, indices, inline
from fepost.kernels.lanes import WIDTH, Lanes, bits, highest, larger, load_wide, places, where, wide
from fepost.kernels.tensors import ROOT3, pressure, tensor

# A sixth coordinate holds this much of the hydrostatic stress: too little to matter beside any
# shear, enough to be counted where there is none.
PRESSURE_WEIGHT = 1e-3


@inline
def trace_path(history: Array, path: Array) -> None:
    """Fill `path`, (6, steps), with coordinates in which a distance is √J2 of the difference."""
    for step in indices(0, len(history)):
        s = tensor(history, step)
        path[0, step], path[1, step] = (s[0] - s[1]) / 2, (s[0] + s[1] - 2 * s[2]) * (0.5 / ROOT3)
        path[2, step], path[3, step], path[4, step] = s[3], s[4], s[5]
        path[5, step] = PRESSURE_WEIGHT * pressure(s)


@inline
def deviatoric_square(path: Array, i: int, j: int) -> float:
    total = 0.0
    for axis in range(5):
        gap = path[axis, at(i)] - path[axis, at(j)]
        total += gap * gap
    return total


@inline
def square_distance(path: Array, i: int, j: int) -> float:
    gap = path[5, at(i)] - path[5, at(j)]
    return float(deviatoric_square(path, i, j) + gap * gap)


@inline
def _squares(path: Array, first: int, stop: int, origin: int) -> Lanes:
    """Squared distances of sixteen steps; 0 from `stop` on. `path` needs that many spare columns."""
    total = wide(0.0)
    for axis in range(6):
        gap = load_wide(path, axis, first) - path[axis, at(origin)]
        total = total + gap * gap
    return where(places() < stop - first, total, 0.0)


@inline
def farthest(path: Array, start: int, stop: int, origin: int) -> tuple[int, float]:
    best, found = wide(0.0), wide(0.0)
    for first in range(start, stop, WIDTH):
        squares = _squares(path, first, stop, origin)
        best, found = larger(best, squares), where(squares > best, first, found)
    square = highest(best)
    step = -highest(where(best >= square, 0.0 - found - places(), -BIG))
    return int(step) if square > 0 else origin, square


@helper
def long_chord(path: Array, start: int, stop: int, origin: int) -> tuple[int, int, float]:
    """A chord whose ends are each the farthest step from the other, and its length."""
    other, square = farthest(path, start, stop, origin)
    while True:
        third, longer = farthest(path, start, stop, other)
        if longer <= square * (1 + 1e-12):
            return origin, other, math.sqrt(square)
        origin, other, square = other, third, longer


@helper
def longest_chord(path: Array, steps: Array, kept: Array) -> tuple[int, int, float]:
    """The longest chord between `steps`, and its length. `kept` is (6, steps) of scratch."""
    count = len(steps)
    for i in indices(0, count):
        for axis in range(6):
            kept[axis, i] = path[axis, at(steps[i])]
    first, second, length = long_chord(kept, 0, count, 0)
    ends, best = (first, second), length * length
    # One end of any longer chord lies outside the ball that has this chord as its diameter.
    for group in range(0, count, WIDTH):
        outside = _squares(kept, group, count, first) + _squares(kept, group, count, second)
        chosen = bits(outside > length * length * (1 + 1e-9))
        while chosen:
            i, chosen, reach = group + trailing_zeros(chosen), chosen & (chosen - 1), wide(0.0)
            for others in range(0, count, WIDTH):
                reach = larger(reach, _squares(kept, others, count, i))
            if bits(reach > best * (1 + 1e-12)):
                other, best = farthest(kept, 0, count, i)
                ends = i, other
    return steps[ends[0]], steps[ends[1]], math.sqrt(best)


@inline
def _circumcentre(path: Array, work: Array, size: int) -> None:
    """Barycentric weights, into work[2], of the point equally far from the steps in work[0]."""
    origin, matrix, order = int(work[0, 0]), work[3:], size - 1
    for i in range(order):
        a = int(work[0, i + 1])
        for j in range(i + 1):
            b, dot = int(work[0, j + 1]), 0.0
            for axis in range(5):
                dot += (path[axis, a] - path[axis, origin]) * (path[axis, b] - path[axis, origin])
            matrix[i, j] = matrix[j, i] = dot
        work[2, i + 1] = matrix[i, i] / 2
        # Steps in one plane make the matrix singular. Then the solution runs far along the
        # direction in which nothing moves, and the caller drops the step that is no longer needed.
        matrix[i, i] *= 1 + 1e-13
    for i in range(order):
        matrix[i, i] = 1 / max(matrix[i, i], 1e-100)
        for j in range(i + 1, order):
            ratio = matrix[j, i] * matrix[i, i]
            for k in range(i + 1, order):
                matrix[j, k] -= ratio * matrix[i, k]
            work[2, j + 1] -= ratio * work[2, i + 1]
    work[2, 0] = 1.0
    for i in range(order - 1, -1, -1):
        for k in range(i + 1, order):
            work[2, i + 1] -= matrix[i, k] * work[2, k + 1]
        work[2, i + 1] *= matrix[i, i]
        work[2, 0] -= work[2, i + 1]


@helper
def enclosing_ball(path: Array, steps: Array, chord: tuple[int, int], work: Array) -> int:
    """Find the smallest ball around the deviators of `steps`, by an active-set method.

    Its centre is the sum of the steps in work[0] times the weights in work[1]; their number is
    returned. `work` is (10, 8), and the last column of `path` is scratch.
    """
    size, centre = 2, path.shape[1] - 1
    work[0, 0], work[0, 1], work[1, 0], work[1, 1] = chord[0], chord[1], 0.5, 0.5
    for _ in range(200 if len(steps) > 2 else 0):
        for axis in range(5):
            total = 0.0
            for i in range(size):
                total += work[1, i] * path[axis, int(work[0, i])]
            path[axis, centre] = total
        reach, outside = deviatoric_square(path, int(work[0, 0]), centre) * (1 + 1e-10) + 1e-20, -1
        for step in steps:
            square = deviatoric_square(path, step, centre)
            if square > reach:
                reach, outside = square, step
        if outside < 0 or size == 7:
            break
        work[0, size], work[1, size] = outside, 0.0
        size += 1
        while True:
            _circumcentre(path, work, size)
            part, dropped = 1.0, -1
            for i in range(size):
                if work[2, i] < 0 and work[1, i] < part * (work[1, i] - work[2, i]):
                    part, dropped = work[1, i] / (work[1, i] - work[2, i]), i
            for i in range(size):
                work[1, i] += part * (work[2, i] - work[1, i])
            if dropped < 0:
                break
            size -= 1
            work[0, dropped], work[1, dropped] = work[0, size], work[1, size]
    return size
