"""Dang Van: mesoscopic shear plus α times the hydrostatic stress, at the worst step."""

import math
from functools import lru_cache

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from fepost.criteria.families import Paths
from fepost.criteria.formulas import OnTable
from fepost.criteria.model import Calibration, Criterion
from fepost.errors import Notes
from fepost.kernels.cycles import DAMAGE, HIGH, STRESS
from fepost.kernels.damage import REACHED
from fepost.kernels.jit import BIG, Array, at, indices, inline
from fepost.kernels.lanes import bits, larger, load, splat
from fepost.kernels.paths import FRONT_PRESSURE, FRONT_SHEAR, FRONT_START, FRONT_STOP, SHEAR_SCALE
from fepost.kernels.powers import raised
from fepost.material.curves import Curve
from fepost.material.properties import Material, both_curves
from fepost.options import Options

# The constants are α, t, the shear curve's knee and its slope below. Then come three rows, log N,
# 1 / t(N) and α(N) / t(N), for rising lives: every 128th of them, every 8th, and all.
LIVES, HEAD = 2048, 4
COARSE, MIDDLE, FINE, COLUMNS = 0, 16, 288, 288 + LIVES + 16


@inline
def _corner(table: Array, i: int, corner: int, scale: float) -> tuple[float, float]:
    shear = table[SHEAR_SCALE, i] * table[FRONT_SHEAR, at(corner)]
    return scale * shear, scale * (table[HIGH, i] + table[FRONT_PRESSURE, at(corner)])


def stress(table: Array, start: int, stop: int, c: Array, scale: float) -> None:
    for i in indices(start, stop):
        largest = -BIG
        for corner in range(int(table[FRONT_START, i]), int(table[FRONT_STOP, i])):
            shear, pressure = _corner(table, i, corner, scale)
            largest = max(largest, shear + c[0] * pressure)
        table[STRESS, i] = largest


@inline
def _first_reached(table: Array, i: int, scale: float, lives: Array, start: int) -> int:
    """The first of sixteen lives at which the cycle reaches the limit."""
    usage = splat(0.0)
    for corner in range(int(table[FRONT_START, i]), int(table[FRONT_STOP, i])):
        shear, pressure = _corner(table, i, corner, scale)
        usage = larger(usage, load(lives, 1, start) * shear + load(lives, 2, start) * pressure)
    return int(trailing_zeros(bits(usage > 1.0) | 0x8000))


@inline
def _log_life(table: Array, i: int, scale: float, lives: Array) -> float:
    found = 16 * _first_reached(table, i, scale, lives, COARSE)
    found = 8 * (found + _first_reached(table, i, scale, lives, MIDDLE + found))
    last = at(FINE + min(max(found + _first_reached(table, i, scale, lives, FINE + found), 1), LIVES - 1))
    part, before = 1.0, at(last - at(1))
    for corner in range(int(table[FRONT_START, i]), int(table[FRONT_STOP, i])):
        shear, pressure = _corner(table, i, corner, scale)
        below = shear * lives[1, before] + pressure * lives[2, before]
        above = shear * lives[1, last] + pressure * lives[2, last]
        part = min(part, (1 - below) / (above - below) if above > below else 1.0)
    return float(lives[0, before] + max(part, 0.0) * (lives[0, last] - lives[0, before]))


def damage(table: Array, start: int, stop: int, c: Array, scale: float) -> None:
    lives = c[HEAD : HEAD + 3 * COLUMNS].reshape(3, COLUMNS)
    for i in indices(start, stop):
        ratio = table[STRESS, i] / c[1]
        if ratio >= REACHED:
            table[DAMAGE, i] = math.exp(-_log_life(table, i, scale, lives))
        else:
            table[DAMAGE, i] = raised(ratio, c[3]) / c[2] if ratio > 0 and c[3] else 0.0


@lru_cache(maxsize=16)  # a design loop asks again and again
def _constants(normal: Curve, shear: Curve) -> Array:
    bends = np.log([n for curve in (normal, shear) for n, _ in curve.points or [(curve.knee, 0)]])
    logs = np.sort(np.append(np.linspace(0, bends.max(), LIVES - len(bends), endpoint=False), bends))
    f, t = (curve.amplitude(np.minimum(np.exp(logs), curve.knee)) for curve in (normal, shear))
    alpha = np.maximum(3 * (t / f - 0.5), 0)
    head = alpha[-1], shear.limit, shear.knee, shear.low_slope
    columns = np.minimum(np.r_[127:LIVES:128, 7 : LIVES + 128 : 8, : LIVES + 16], LIVES - 1)
    return np.append(head, np.array([logs, 1 / t, alpha / t])[:, columns])


def calibrate(material: Material, options: Options, notes: Notes) -> Calibration:
    normal, shear = both_curves(material, notes)
    if 2 * shear.limit < normal.limit:
        notes.notice(
            f"The shear limit of '{material.name}' is under half its normal limit, so Dang Van's α "
            "is 0 and mean stress has no effect."
        )
    return Calibration(shear, _constants(normal, shear))


CRITERION = Criterion(
    "dang_van",
    Paths(front=True),
    OnTable(stress),
    calibrate,
    needs="[normal], [shear]",
    use="Infinite life under in-phase loading. Can be unsafe out of phase.",
    growth=OnTable(damage),
)
