"""Dang Van: mesoscopic shear plus α times the hydrostatic stress, at the worst step."""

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
from fepost.kernels.lanes import WIDTH, bits, larger, load, load_wide, places, splat
from fepost.kernels.paths import FRONT_PRESSURE, FRONT_SHEAR, FRONT_START, FRONT_STOP, SHEAR_SCALE
from fepost.kernels.powers import raised
from fepost.material.curves import Curve
from fepost.material.properties import Material, both_curves
from fepost.options import Options

# The constants are α, t, the shear curve's knee and its slope below. Then come four rows, log N, 1 / N,
# 1 / t(N) and α(N) / t(N), for rising lives: every 128th of them, every 8th, and all.
LIVES, HEAD = 2048, 4
COARSE, MIDDLE, FINE, COLUMNS = 0, 16, 288, 288 + LIVES + 16
LOG_LIFE, PER_LIFE, PER_SHEAR, PER_PRESSURE = range(HEAD, HEAD + 4 * COLUMNS, COLUMNS)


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
def _first_reached(table: Array, i: int, scale: float, c: Array, start: int) -> int:
    """The first of sixteen lives at which the cycle reaches the limit."""
    usage = splat(0.0)
    for corner in range(int(table[FRONT_START, i]), int(table[FRONT_STOP, i])):
        shear, pressure = _corner(table, i, corner, scale)
        per_shear, per_pressure = load(c, 0, at(PER_SHEAR + start)), load(c, 0, at(PER_PRESSURE + start))
        usage = larger(usage, per_shear * shear + per_pressure * pressure)
    return int(trailing_zeros(bits(usage > 1.0) | 0x8000))


@inline
def _between(table: Array, i: int, scale: float, c: Array, before: int) -> float:
    """The damage of a cycle whose life is between two columns."""
    part = 1.0
    for corner in range(int(table[FRONT_START, i]), int(table[FRONT_STOP, i])):
        shear, pressure = _corner(table, i, corner, scale)
        below = shear * c[at(PER_SHEAR + before)] + pressure * c[at(PER_PRESSURE + before)]
        above = shear * c[at(PER_SHEAR + before + 1)] + pressure * c[at(PER_PRESSURE + before + 1)]
        part = min(part, (1 - below) / (above - below) if above > below else 1.0)
    x = max(part, 0.0) * (c[at(LOG_LIFE + before)] - c[at(LOG_LIFE + before + 1)])  # small: exp(x) by its series
    return float(c[at(PER_LIFE + before)] * (1 + x + x * x * (1 / 2 + x / 6 + x * x * (1 / 24 + x / 120))))


def damage(table: Array, start: int, stop: int, c: Array, scale: float) -> None:
    """Sixteen cycles go through each stage of the look-up in turn, so that none waits for its own last stage.

    Meanwhile DAMAGE holds the place reached.
    """
    for i in indices(start, stop):
        ratio = table[STRESS, i] / c[1]
        table[DAMAGE, i] = raised(ratio, c[3]) / c[2] if 0 < ratio < REACHED and c[3] else 0.0
    for first in range(start, stop, WIDTH):
        reached = bits((load_wide(table, STRESS, first) / c[1] >= REACHED) & (places() < stop - first))
        for stage, spread in ((COARSE, 16), (MIDDLE, 8), (FINE, 1)):
            waiting = reached
            while waiting:
                i, waiting = at(first + trailing_zeros(waiting)), waiting & (waiting - 1)
                found = int(table[DAMAGE, i])
                table[DAMAGE, i] = spread * (found + _first_reached(table, i, scale, c, stage + found))
        while reached:
            i, reached = at(first + trailing_zeros(reached)), reached & (reached - 1)
            table[DAMAGE, i] = _between(table, i, scale, c, FINE + min(max(int(table[DAMAGE, i]), 1), LIVES - 1) - 1)


@lru_cache(maxsize=16)  # a design loop asks again and again
def _constants(normal: Curve, shear: Curve) -> Array:
    bends = np.log([n for curve in (normal, shear) for n, _ in curve.points or [(curve.knee, 0)]])
    logs = np.sort(np.append(np.linspace(0, bends.max(), LIVES - len(bends), endpoint=False), bends))
    f, t = (curve.amplitude(np.minimum(np.exp(logs), curve.knee)) for curve in (normal, shear))
    alpha = np.maximum(3 * (t / f - 0.5), 0)
    head = alpha[-1], shear.limit, shear.knee, shear.low_slope
    columns = np.minimum(np.r_[127:LIVES:128, 7 : LIVES + 128 : 8, : LIVES + 16], LIVES - 1)
    return np.append(head, np.array([logs, np.exp(-logs), 1 / t, alpha / t])[:, columns])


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
