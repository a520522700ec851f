"""An analysis from start to end: points in chunks through the criteria."""

import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fepost import criteria
from fepost.criteria.model import Calibration, Criterion
from fepost.duty import DutyCycle, of_duty_cycle
from fepost.errors import InputError, Notes
from fepost.evaluation import Plan
from fepost.files import within
from fepost.flags import Flag
from fepost.history import History
from fepost.loading import Loading, first_look, of_history
from fepost.model import Model
from fepost.options import READ_OPTIONS, Options
from fepost.record import describe, flag_notices
from fepost.regions import Region, as_regions, assign
from fepost.result import Result, Run, owner
from fepost.storage import Array
from fepost.workers import Chunk, Pool, open_pool

Progress = Callable[[int, int], None]
_FETCHED = 150_000  # tensors in a chunk at most


def analyze(history: Any, material: Any, *, progress: bool | Progress = False, **options: Any) -> Result:
    """Damage, life and safety factor at every point.

    `history` is a History, a (points, steps, 6) array in MPa, a DutyCycle, or anything that `read`
    takes. `material` is a Material, its file, or a list of Regions. Options are those of the
    command line, with underscores. `progress` is True, or a function of (done, total).
    """
    if "client" in options:
        options["scheduler"] = options.pop("client")
    regions = as_regions(material)
    reading = {key: value for key in READ_OPTIONS if (value := options.pop(key, None)) is not None}
    settings, notes = Options.of(options), Notes()
    calibrated = calibrate(regions, settings, notes)
    loading, settings = _loading(history, reading, settings, notes)
    told = Notes()
    for source in loading.histories:
        told.extend(source._notes)
    notes.extend(told)
    model = loading.sources[0][0]._model
    assigned = assign(model, regions, settings, notes)
    rows = np.concatenate(assigned)
    with _about(loading.sources[0][0]):
        first_look(loading, max(assigned, key=len), settings, notes)
    plans = [_plan(loading, model, *pair, settings) for pair in zip(regions, calibrated, strict=True)]
    run = Run(loading, list(zip(plans, assigned, strict=True)))
    with open_pool(settings) as pool, _reporter(progress) as report:
        fields = _evaluate(run, pool, report)
    names = [criterion.name for criterion, _ in calibrated[0]]
    fields, run.chosen = _on_points(fields, names, rows, model)
    if np.isnan(fields[f"{names[0]}_life"]).all():
        raise InputError("no point has stress at every step.")
    record = describe(loading, regions, replace(settings, criteria=names), plans[0], notes)
    result = Result(fields, model, record, run)
    notes.notices += flag_notices(result)
    notes.warn(already=told.notices)
    return result


def _is_readable(history: Any) -> bool:
    first = history[0] if isinstance(history, list | tuple) and history else history
    return isinstance(first, str | os.PathLike) or hasattr(first, "GetPointData") or hasattr(first, "n_blocks")


@contextmanager
def _about(history: History) -> Iterator[None]:
    if history._files:
        with within(history._files[0]):
            yield
    else:
        yield


def _loading(given: Any, reading: dict[str, Any], options: Options, notes: Notes) -> tuple[Loading, Options]:
    """The loading, and the options with any unit that is still to be converted."""
    cache = given._read if isinstance(given, DutyCycle) else {}
    parts = (
        [part.results for part in (*given.cases.values(), *given.events) if hasattr(part, "results")]
        if isinstance(given, DutyCycle)
        else [given]
    )
    if not all(_is_readable(part) for part in parts if part is not None):
        options = replace(options, stress_unit=reading.pop("stress_unit", None))
        if reading and not any(map(_is_readable, parts)):
            raise InputError(
                f"{next(iter(reading))} is an option of fepost.read, and the stress has been read already."
            )

    def opened(results: Any) -> History:
        if _is_readable(results):
            from fepost.readers import read_once

            return read_once(results, reading, cache)
        return results if isinstance(results, History) else History(results)

    if isinstance(given, DutyCycle):
        return of_duty_cycle(given, options, notes, opened), options
    history = opened(given)
    with _about(history):
        return of_history(history, options, notes), options


def calibrate(regions: list[Region], options: Options, notes: Notes) -> list[list[tuple[Criterion, Calibration]]]:
    """For each region, the criteria with their constants."""
    chosen: dict[str, tuple[Criterion, list[Calibration]]] = {}
    for wanted in options.criteria:
        every = isinstance(wanted, str) and wanted.lower() == "all"
        for criterion in map(criteria.find, criteria.NAMES if every else [wanted]):
            own, found = Notes(), []
            try:
                for region in regions:
                    with within(region.material.source or "material"), within(criterion.name):
                        found.append(_calibration(criterion, region, options, own))
            except InputError as error:
                if not every:
                    raise
                notes.notice(f"Left out {str(error)[str(error).index(criterion.name + ': ') :]}")
                continue
            if chosen.setdefault(criterion.name, (criterion, found))[0] is not criterion:
                raise InputError(f"two criteria are named '{criterion.name}'.")
            notes.extend(own)
    if not chosen:
        raise InputError("the material allows no criterion. `fepost criteria` lists what each needs.")
    for material in (region.material for region in regions):
        if material.estimated:
            notes.notice(f"'{material.name}' is estimated, wholly or in part: {'; '.join(material.estimated)}.")
    return [[(criterion, found[i]) for criterion, found in chosen.values()] for i in range(len(regions))]


def _calibration(criterion: Criterion, region: Region, options: Options, notes: Notes) -> Calibration:
    if region.factor != 1 and not criterion.stress_life:
        notes.notice(f"Surface, size and notch factors act on S-N curves only, so {criterion.name} ignores them.")
    return criterion.calibrate(region.effective(), options, notes)


def _plan(
    loading: Loading, model: Model, region: Region, calibrated: list[tuple[Criterion, Calibration]], options: Options
) -> Plan:
    material, size = region.effective(), None
    curve = material.normal or material.shear
    if any(criterion.fields for criterion, _ in calibrated) and (points := model.points) is not None:
        extents = np.ptp(points, axis=0)
        size = float(extents[extents > 1e-6 * extents.max()].min()) if extents.any() else None
    return Plan(
        criteria=calibrated,
        options=replace(options, scheduler=None, criteria=[criterion.name for criterion, _ in calibrated]),
        recipe=loading.recipe,
        blocks=loading.recipe.blocks(options.counting == "rainflow"),
        still=1e-3 * (curve.limit if curve else 10.0),
        yield_strength=material.yield_strength or material.ultimate or np.inf,
        hours=loading.hours,
        shares=loading.shares,
        part_size=size,
    )


@contextmanager
def _reporter(progress: bool | Progress) -> Iterator[Progress]:
    if progress is True:
        from fepost.progress import Bar

        with Bar() as bar:
            yield partial(bar.update, "Analysing")
    else:
        yield progress or (lambda done, total: None)


def _evaluate(run: Run, pool: Pool, report: Progress) -> dict[str, Array]:
    """The fields of every region's rows, one region after another."""
    total = sum(len(rows) for _, rows in run.plans)
    fields: dict[str, Array] = {}
    done, lock = 0, threading.Lock()

    def deliver(first: int, part: dict[str, Array]) -> None:
        nonlocal done
        with lock:
            for name, values in part.items():
                if name not in fields:
                    fields[name] = np.empty((total, *values.shape[1:]), values.dtype)
                fields[name][first : first + len(values)] = values
            done += len(values)

    def chunks() -> Iterator[Chunk]:
        """They shrink towards the end, so that the threads finish together, but not below a few milliseconds' work."""
        start, began = 0, time.perf_counter()
        for plan, rows in run.plans:
            seconds = 1e-6 * plan.recipe.steps * sum(criterion.family.cost for criterion, _ in plan.criteria)
            largest, first = min(pool.seconds / seconds, _FETCHED / run.loading.columns), 0
            while first < len(rows):
                pace = min(seconds, (time.perf_counter() - began + 1e-6) * pool.size / done) if done else seconds
                smallest = max(min(len(rows) / (5 * pool.size), 0.005 / pace), 0.001 / seconds)
                size = math.ceil(min(max((len(rows) - first) / (1.5 * pool.size), smallest), largest))
                size = len(rows) - first if len(rows) - first < min(1.3 * size, largest) else size
                fetch = partial(run.loading.fetch, rows[first : first + size])
                yield Chunk(plan, fetch, partial(deliver, start + first))
                first += size
            start += len(rows)

    pool.run(chunks(), lambda: report(done, total) if 0 < done < total else None)
    report(total, total)
    return fields


def _on_points(
    fields: dict[str, Array], names: list[str], rows: Array, model: Model
) -> tuple[dict[str, Array], dict[str, Array]]:
    """Keep each point's worst evaluation. Also returns which that was, by criterion."""
    count = len(model.node_ids)
    if model.owners is None and model.faces is None and len(rows) == count and (rows[1:] > rows[:-1]).all():
        return fields, dict.fromkeys(names, rows)
    points, merged, chosen = model.row_points[rows], {}, {}
    for name in names:
        factor, flags = fields[f"{name}_safety_factor"], fields[f"{name}_flags"]
        order = np.lexsort((-fields[f"{name}_stress"], factor, fields[f"{name}_life"], points))
        starts = np.flatnonzero(np.diff(points[order], prepend=-1))
        worst = order[starts]
        own = {key: values[worst] for key, values in fields.items() if owner(key, names) == name}
        own[f"{name}_safety_factor"] = np.fmin.reduceat(factor[order], starts)
        own[f"{name}_flags"] = np.bitwise_or.reduceat(flags[order], starts)
        if model.faces is not None:
            own[f"{name}_face"] = model.faces[rows[worst]].astype(np.int32)
        for key, values in own.items():
            blank = Flag.LEFT_OUT if key == f"{name}_flags" else 0 if values.dtype.kind == "i" else np.nan
            merged[key] = np.full((count, *values.shape[1:]), blank, values.dtype)
            merged[key][points[worst]] = values
        chosen[name] = np.full(count, -1)
        chosen[name][points[worst]] = worst
    return merged, chosen
