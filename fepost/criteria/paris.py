"""Crack growth by Paris's law, under the normal stress on the worst plane."""

import math

import numpy as np

from fepost.criteria.families import Planes
from fepost.criteria.formulas import Constants, OnTable, Plane
from fepost.criteria.model import Calibration, Criterion, Outcome
from fepost.errors import InputError, Notes
from fepost.flags import Flag
from fepost.kernels.cycles import DAMAGE, HIGH, LOW, WEIGHT
from fepost.kernels.damage import PEAK, TOTAL_DAMAGE
from fepost.kernels.jit import BIG, Array, inline
from fepost.kernels.powers import raised
from fepost.material.curves import Curve
from fepost.material.properties import Material, Paris, require
from fepost.options import Options

# The constants, in metres. From SCRATCH on, two rows of BINS are working space.
C, M, CRACK, Y, TOUGHNESS, THRESHOLD, STEEL, SCRATCH = range(8)
BINS = 32
LARGEST = 1e3  # m; the critical size where there is no tension


@inline
def opening(low: float, high: float, c: Constants | Array) -> tuple[float, float]:
    """The tensile part of a cycle's range, and its threshold."""
    low, high = max(low, 0.0), max(high, 0.0)
    ratio = low / (high + 1e-100)
    return high - low, 7 * (1 - 0.85 * ratio) if c[STEEL] and ratio >= 0.1 else c[THRESHOLD]


@inline
def size_at(intensity: float, stress: float, c: Constants | Array) -> float:
    """The crack at which a stress gives this stress intensity."""
    return min((intensity / (c[Y] * max(stress, 1e-9))) ** 2 / math.pi, LARGEST)


@inline
def integral(start: float, stop: float, m: float) -> float:
    """Of a^(-m/2) da, in a form that holds at m = 2 and loses no digits near it."""
    power, span = 1 - m / 2, math.log(stop / start)
    return float(start**power * (math.expm1(power * span) / power if power else span))


def formula(plane: Plane, c: Constants) -> float:
    """The range that has the same margin to the threshold at R = 0, or to fracture if that is nearer."""
    size, threshold = opening(plane.normal_mean - plane.normal_amplitude, plane.normal_max, c)
    return c[THRESHOLD] * max(size / threshold, plane.normal_max / c[TOUGHNESS])


def growth(table: Array, start: int, stop: int, c: Array, scale: float) -> None:
    """Give the cycles damages that sum to 1 / passes.

    A cycle acts once the crack is large enough for it to pass the threshold. Cycles that join at
    nearly the same size are taken together.
    """
    peak, worst = 0.0, start
    for i in range(start, stop):
        table[DAMAGE, i] = 0.0
        if table[WEIGHT, i] > 0 and scale * table[HIGH, i] > peak:
            peak, worst = scale * table[HIGH, i], i
    critical = size_at(c[TOUGHNESS], peak, c)
    if critical <= c[CRACK]:
        table[DAMAGE, worst] = 2 * BIG / table[WEIGHT, worst]
        return
    rates, joins, total = c[SCRATCH : SCRATCH + BINS], c[SCRATCH + BINS : SCRATCH + 2 * BINS], 0.0
    for k in range(BINS):
        rates[k] = joins[k] = 0.0
    for i in range(start, stop):
        size, threshold = opening(scale * table[LOW, i], scale * table[HIGH, i], c)
        join = size_at(threshold, size, c)
        if join < critical:
            table[DAMAGE, i], k = c[C] * raised(c[Y] * size * math.sqrt(math.pi), c[M]), 0
            rate = table[DAMAGE, i] * table[WEIGHT, i]
            if join > c[CRACK] * (1 + 1e-12):
                k = 1 + int((BINS - 1.001) * math.log(join / c[CRACK]) / math.log(critical / c[CRACK]))
                table[DAMAGE, i] *= integral(join, critical, c[M]) / integral(c[CRACK], critical, c[M])
            rates[k], joins[k], total = (
                rates[k] + rate,
                joins[k] + rate * join,
                total + table[DAMAGE, i] * table[WEIGHT, i],
            )
    passes, crack, rate = 0.0, c[CRACK], rates[0]
    for k in range(1, BINS if rate else 0):
        if rates[k]:
            passes += integral(crack, joins[k] / rates[k], c[M]) / rate
            crack, rate = joins[k] / rates[k], rate + rates[k]
    share = 1 / (total * (passes + integral(crack, critical, c[M]) / rate)) if rate else 0.0
    for i in range(start, stop):
        table[DAMAGE, i] *= share


def constants(paris: Paris, crack: float, geometry_factor: float) -> list[float]:
    """`crack` is in mm."""
    steel = paris.threshold in (None, "steel")
    threshold = 6.0 if steel else max(float(paris.threshold or 0), 1e-6)
    return [paris.C, paris.m, crack / 1000, geometry_factor, paris.toughness, threshold, steel]


def calibrate(material: Material, options: Options, notes: Notes) -> Calibration:
    (paris,) = require(material, "paris")
    if options.initial_crack is None:
        raise InputError("give the size of the crack with --initial-crack MM.")
    if paris.threshold is None:
        notes.notice(f"'{material.name}' has no [paris] threshold: that of steels is used, 6 MPa√m and less at high R.")
    notes.assume(
        f"Every node has a crack of {options.initial_crack:g} mm, with a geometry factor of "
        f"{options.geometry_factor:g}."
    )
    c = constants(paris, options.initial_crack, options.geometry_factor)
    limit = c[THRESHOLD] / (c[Y] * math.sqrt(math.pi * c[CRACK]))
    return Calibration(Curve(limit, 1e6, paris.m, "limit"), c + [0.0] * 2 * BINS)


def fields(outcome: Outcome) -> dict[str, Array]:
    c = outcome.calibration.constants
    size = (c[TOUGHNESS] / (c[Y] * np.maximum(outcome.out[PEAK], 1e-9))) ** 2 / np.pi
    return {"critical_crack": 1000 * np.minimum(size, LARGEST)}


def doubts(outcome: Outcome) -> dict[Flag, Array]:
    damage, size = outcome.out[TOTAL_DAMAGE], fields(outcome)["critical_crack"]
    return {
        Flag.CRITICAL_CRACK: damage >= BIG,
        Flag.LONG_CRACK: (damage > 0) & (damage < BIG) & (size > 0.1 * (outcome.part_size or np.inf)),
    }


CRITERION = Criterion(
    "paris",
    Planes(normal_only=True),
    formula,
    calibrate,
    needs="[paris], --initial-crack",
    use="How long a crack of known size may be left.",
    growth=OnTable(growth),
    doubts=doubts,
    fields=fields,
    stress_life=False,
)
