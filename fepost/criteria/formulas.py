"""What a criterion's formula sees of a cycle, and how it is compiled for the kernels."""

import threading
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numba

from fepost.kernels import paths
from fepost.kernels.cycles import AMPLITUDE, EXTRA, HIGH, LOW, STRESS
from fepost.kernels.damage import TABLE_FUNCTION
from fepost.kernels.jit import BIG, STRICT, Array, caching, indices, inline

CONSTANTS = 12  # the most that a formula may have
NOT_A_NUMBER = 10 * BIG  # what a formula's NaN becomes, so that no search passes over it
Constants = tuple[float, ...]
Formula = Callable[[Any, Constants], float]
View = Callable[[Array, int, float], Any]


class Series(NamedTuple):
    """One cycle of a signed stress, in MPa."""

    amplitude: float
    mean: float


class Plane(NamedTuple):
    """One cycle on one plane, in MPa."""

    shear_amplitude: float
    normal_amplitude: float
    normal_mean: float
    normal_max: float


class StrainPlane(NamedTuple):
    """One cycle on one plane. Strains are times Young's modulus, and shear is the engineering one."""

    shear_strain_amplitude: float
    normal_strain_amplitude: float
    normal_mean: float
    normal_max: float


class Path(NamedTuple):
    """One cycle of the whole tensor, in MPa."""

    root_j2_amplitude: float  # half the longest chord of the deviatoric path
    mises_mean: float  # von Mises stress of that chord's middle
    hydrostatic_amplitude: float
    hydrostatic_mean: float
    hydrostatic_max: float


class Averages(NamedTuple):
    """One cycle over all planes, in MPa: root mean squares of amplitudes, and weighted means."""

    resolved_shear: float
    shear: float
    normal: float
    shear_mean: float
    normal_mean: float
    hydrostatic_max: float


@inline
def _span(table: Array, i: int, scale: float) -> tuple[float, float, float]:
    low, high = scale * table[LOW, i], scale * table[HIGH, i]
    return (high - low) / 2, (high + low) / 2, high


@inline
def series_view(table: Array, i: int, scale: float) -> Series:
    return Series(scale * table[AMPLITUDE, i], _span(table, i, scale)[1])


@inline
def plane_view(table: Array, i: int, scale: float) -> Plane:
    amplitude, mean, high = _span(table, i, scale)
    return Plane(scale * table[AMPLITUDE, i], amplitude, mean, high)


@inline
def strain_plane_view(table: Array, i: int, scale: float) -> StrainPlane:
    _, mean, high = _span(table, i, scale)
    return StrainPlane(2 * scale * table[AMPLITUDE, i], scale * table[EXTRA, i], mean, high)


@inline
def path_view(table: Array, i: int, scale: float) -> Path:
    amplitude, mean, high = _span(table, i, scale)
    return Path(scale * table[AMPLITUDE, i], scale * table[paths.MEAN_MISES, i], amplitude, mean, high)


@inline
def averages_view(table: Array, i: int, scale: float) -> Averages:
    return Averages(
        scale * table[paths.RESOLVED_RMS, i],
        scale * table[paths.SHEAR_RMS, i],
        scale * table[paths.NORMAL_RMS, i],
        scale * table[paths.SHEAR_MEAN, i],
        scale * table[paths.NORMAL_MEAN, i],
        scale * table[HIGH, i],
    )


class OnTable(NamedTuple):
    """A function that fills a row of the table itself: (table, start, stop, constants, scale)."""

    function: Callable[[Array, int, int, Array, float], None]


_LOCK = threading.Lock()


def address(formula: Formula | OnTable, view: View) -> int:
    """Where the compiled formula is, in this process."""
    with _LOCK:
        return int(_compile(formula, view).address)


@cache
def _compile(formula: Formula | OnTable, view: View) -> Any:
    source: Any = formula.function if isinstance(formula, OnTable) else formula
    function = numba.extending.register_jitable(forceinline=True, **STRICT)(source)

    def each_cycle(data: Any, rows: int, columns: int, start: int, stop: int, numbers: Any, scale: float) -> None:
        table, c = numba.carray(data, (rows, columns)), numbers
        # Written out, since numba's to_fixed_tuple takes longer than the formula does for sixteen cycles.
        constants = c[0], c[1], c[2], c[3], c[4], c[5], c[6], c[7], c[8], c[9], c[10], c[11]
        for i in indices(start, stop):
            stress = function(view(table, i, scale), constants)
            table[STRESS, i] = (
                BIG if stress > BIG else -BIG if stress < -BIG else stress if stress == stress else NOT_A_NUMBER
            )

    def whole_table(data: Any, rows: int, columns: int, start: int, stop: int, numbers: Any, scale: float) -> None:
        # The constants have no length here; the function knows its own layout.
        function(numba.carray(data, (rows, columns)), start, stop, numba.carray(numbers, 1 << 30), scale)

    wrapper = whole_table if isinstance(formula, OnTable) else each_cycle
    # A name of its own gives each formula its own cache file, which no other process can mix up.
    wrapper.__qualname__ = f"{source.__module__.rpartition('.')[2]}_{source.__name__}_{view.__name__}"
    with caching() as cached:
        ours = cached and source.__module__.startswith("fepost.criteria.")
        return numba.cfunc(TABLE_FUNCTION, cache=ours, error_model="numpy")(wrapper)
