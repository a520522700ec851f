"""What makes a criterion."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from fepost.criteria.formulas import CONSTANTS, Formula, OnTable, View, address
from fepost.errors import Notes
from fepost.flags import Flag
from fepost.kernels.cycles import Blocks
from fepost.kernels.damage import Law
from fepost.kernels.jit import Array
from fepost.kernels.powers import is_whole
from fepost.material import Curve, Material
from fepost.options import Options


class Calibration(NamedTuple):
    """A criterion's constants for one material, and the curve that its stress is read on."""

    curve: Curve
    constants: Sequence[float] | Array
    linear: bool = True  # the formula is proportional to the load
    bounded: bool = True  # see Law; false where a mean can weigh more than an amplitude


class Runner(Protocol):
    """A kernel with its scratch space, for one thread."""

    table: Array  # the cycles of the last point

    def __call__(self, stress: Array, moving: Array, out: Array) -> None: ...


class Family(Protocol):
    """A way to turn a stress history into cycles."""

    @property
    def view(self) -> View: ...

    @property
    def cost(self) -> float:
        """Rough microseconds for one step of one point, to size the chunks."""

    @property
    def has_plane(self) -> bool: ...

    @property
    def notch(self) -> bool:
        """Whether it counts local stress and strain, which are not proportional to the load."""

    def assumption(self, options: Options) -> str:
        """What the summary says of the options that this family uses."""

    def runner(self, law: Law, blocks: Blocks, options: Options) -> Runner: ...


class Outcome(NamedTuple):
    """What a criterion's own flags and fields are made from."""

    out: Array  # the kernel's output
    calibration: Calibration
    part_size: float | None  # the model's smallest overall dimension


@dataclass(frozen=True)
class Criterion:
    """A fatigue criterion. Make your own with `fepost.criterion`."""

    name: str
    family: Family
    formula: Formula | OnTable
    calibrate: Callable[[Material, Options, Notes], Calibration]
    needs: str = ""
    use: str = ""
    guide: Formula | None = None  # see Law
    polish: Formula | None = None
    growth: OnTable | None = None
    doubts: Callable[[Outcome], dict[Flag, Array]] | None = None
    fields: Callable[[Outcome], dict[str, Array]] | None = None
    stress_life: bool = True  # reads elastic stress on an S-N curve

    def law(self, calibration: Calibration, options: Options, factor_only: bool, traced: bool) -> Law:
        curve, view = calibration.curve, self.family.view
        guide = self.guide or self.formula
        plain = not curve.bends and is_whole(curve.slope) and is_whole(curve.low_slope)
        return Law(
            formula=address(self.formula, view),
            guide=address(guide, view),
            polish=address(self.polish or guide, view),
            growth=address(self.growth, view) if self.growth else 0,
            constants=np.concatenate([calibration.constants, np.zeros(CONSTANTS)]),
            limit=curve.limit,
            knee=curve.knee,
            slope=curve.slope,
            bends=np.reshape([(math.log2(at / curve.limit), change) for at, change in curve.bends], (-1, 2)),
            low_slope=curve.low_slope,
            breaking=2 * curve.knee ** (1 / curve.slope) if plain else 0.0,
            endurance=isinstance(curve.after_knee, str),
            linear=calibration.linear,
            bounded=calibration.bounded,
            factor_only=factor_only,
            traced=traced,
            target=options.allowed_damage / options.design_life if options.design_life else 0.0,
        )
