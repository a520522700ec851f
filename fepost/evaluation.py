"""One chunk of points through the criteria. This is what a thread or a Dask worker runs."""

import threading
from dataclasses import dataclass

import numpy as np

from fepost.criteria.families import Signed
from fepost.criteria.formulas import NOT_A_NUMBER
from fepost.criteria.model import Calibration, Criterion, Outcome, Runner
from fepost.errors import InputError
from fepost.flags import Flag
from fepost.kernels import damage as rows
from fepost.kernels.cycles import Blocks
from fepost.kernels.jit import BIG, Array
from fepost.kernels.survey import survey
from fepost.loading import SWING_NAME, Recipe
from fepost.options import MAX_LIFE, Options

_THREAD = threading.local()  # its scratch space, kept from chunk to chunk
_TENSORS = 150_000  # built at a time, 7 MB: with fewer, threads wait for the interpreter's lock


@dataclass(frozen=True)
class Plan:
    """Everything but the stresses, for the points of one material."""

    criteria: list[tuple[Criterion, Calibration]]
    options: Options
    recipe: Recipe
    blocks: Blocks
    still: float  # MPa; a point that varies by less takes no damage
    yield_strength: float
    hours: float | None
    shares: bool
    part_size: float | None

    def runner(self, index: int, factor_only: bool = False, traced: bool = False) -> Runner:
        criterion, calibration = self.criteria[index]
        law = criterion.law(calibration, self.options, factor_only, traced)
        return criterion.family.runner(law, self.blocks, self.options)

    def settler(self, index: int) -> Runner | None:
        """A runner for `_settle`, if scaling the load can change the plane or direction that counts."""
        criterion, calibration = self.criteria[index]
        family = criterion.family
        bends = not calibration.linear and (family.has_plane or not calibration.bounded)
        chooses = self.options.design_life is not None and not isinstance(family, Signed)
        return self.runner(index, True) if family.notch or bends or chooses else None

    def runners(self) -> list[tuple[Runner, Runner | None]]:
        return [(self.runner(i), self.settler(i)) for i in range(len(self.criteria))]

    def survey(self, stress: Array) -> tuple[Array, Array]:
        peak, moving = np.empty(len(stress)), np.empty((len(stress), len(self.blocks.spans)), bool)
        survey(stress, stress.ravel(), self.blocks, self.still, peak, moving)
        return peak, moving

    def run(self, runner: Runner, stress: Array, moving: Array) -> Array:
        out = np.zeros((rows.SHARES + len(self.blocks.spans), len(stress)))
        runner(stress, moving, out)
        return out


def equip(plan: Plan, runners: list[tuple[Runner, Runner | None]]) -> None:
    """Give this thread its own `plan.runners()`."""
    _THREAD.plan, _THREAD.runners = plan, runners


def evaluate(plan: Plan, fetched: Array) -> dict[str, Array]:
    """The result fields of a chunk."""
    if getattr(_THREAD, "plan", None) is not plan:
        equip(plan, plan.runners())
    runners = _THREAD.runners
    peaks: list[Array] = []
    outs: list[list[Array]] = [[] for _ in runners]
    size = max(_TENSORS // plan.recipe.steps, 1)
    for first in range(0, len(fetched), size):
        stress = plan.recipe.build(fetched[first : first + size])
        peak, moving = plan.survey(stress)
        peaks.append(peak)
        for (criterion, _), (runner, settler), parts in zip(plan.criteria, runners, outs, strict=True):
            parts.append(plan.run(runner, stress, moving))
            if settler is not None:
                _settle(plan, settler, criterion.family.notch, stress, moving, parts[-1])
    peak = np.concatenate(peaks)
    fields: dict[str, Array] = {}
    for (criterion, calibration), parts in zip(plan.criteria, outs, strict=True):
        own = _fields(plan, criterion, calibration, np.hstack(parts) if len(parts) > 1 else parts[0], peak)
        fields |= {f"{criterion.name}_{name}": values for name, values in own.items()}
    return fields


def _settle(plan: Plan, runner: Runner, yields: bool, stress: Array, moving: Array, out: Array) -> None:
    """Correct the safety factors, which came from scaling the cycles found at the given load.

    The points are run again at their factor until it stays put, which is also how a user would check it.
    """
    top = np.log(rows.MAX_FACTOR)
    points = np.flatnonzero(moving[:, -1])
    x, gap = np.zeros(len(points)), np.log(out[rows.FACTOR, points])
    step = gap
    for _ in range(12):
        if not len(points):
            break
        last_x, last_gap, x = x, gap, np.minimum(x + step, top)
        again = plan.run(runner, stress[points] * np.exp(x)[:, None, None], moving[points])
        step = gap = np.log(again[rows.FACTOR])
        if yields:  # local stress is not proportional to the load: secant steps
            slope = (last_gap - gap) / np.where(x == last_x, 1, x - last_x)
            step = gap / np.where((slope > 0.02) & (slope < 10), slope, 1)
        else:  # each factor is that of a real plane or direction, so the smallest is right
            step = np.minimum(gap, 0)
        out[rows.FACTOR, points] = np.minimum(np.exp(x + step), rows.MAX_FACTOR)
        going = (np.abs(step) > (3e-4 if yields else 1e-4)) & ((x < top) | (step < 0))
        points, x, gap, step = points[going], x[going], gap[going], step[going]


def _fields(plan: Plan, criterion: Criterion, calibration: Calibration, out: Array, peak: Array) -> dict[str, Array]:
    stress, damage = out[rows.WORST_STRESS], out[rows.TOTAL_DAMAGE]
    if (stress >= NOT_A_NUMBER).any():
        raise InputError(f"the formula of {criterion.name} gives NaN for some cycles. Is a root negative?")
    outcome = Outcome(out, calibration, plan.part_size)
    doubts = {Flag.STATIC_FAILURE: stress >= BIG}
    if criterion.stress_life:
        doubts |= {Flag.ABOVE_YIELD: peak > plan.yield_strength, Flag.LOW_CYCLE: out[rows.CYCLE_DAMAGE] > 1e-3}
    doubts |= criterion.doubts(outcome) if criterion.doubts else {}
    flags = np.zeros(len(peak), np.int32)
    for flag, where in doubts.items():
        if where.any():
            flags += where * np.int32(flag)
    life = np.minimum(plan.options.allowed_damage / np.maximum(damage, 1e-200), MAX_LIFE)
    fields = {
        "damage": damage,
        "life": life,
        "log_life": np.log10(life),
        "safety_factor": out[rows.FACTOR],
        "stress": stress,
    }
    if doubts[Flag.STATIC_FAILURE].any():
        fields["stress"] = np.where(stress >= BIG, calibration.curve.amplitude(1), stress)
    if (broken := damage >= BIG).any():
        fields["damage"] = np.where(broken, plan.options.critical_damage, damage)
        life[broken] = fields["log_life"][broken] = 0
    if plan.hours is not None:
        fields["life_hours"] = np.where(life < MAX_LIFE, np.minimum(life * plan.hours, MAX_LIFE), MAX_LIFE)
    if criterion.family.has_plane:
        fields["plane"] = out[rows.NX : rows.NZ + 1].T
    fields |= criterion.fields(outcome) if criterion.fields else {}
    if plan.shares:
        names = [event.name for event in plan.recipe.events] + [SWING_NAME]
        for name, share in zip(names, out[rows.SHARES :] if len(names) > 2 else [damage], strict=False):
            fields[f"share_{name}"] = share / np.maximum(damage, 1e-200)
    if (absent := np.isnan(peak)).any():
        flags[absent] = Flag.NO_DATA
        for values in fields.values():
            values[absent] = np.nan
    return fields | {"flags": flags}
