"""Slow, obvious versions of the kernels."""

from itertools import combinations

import numpy as np
from scipy.optimize import brentq, minimize
from support import matrices


def rainflow(series):
    """(low, high) of each cycle of a repeating block, by the four-point rule."""
    start = int(np.argmax(series))
    points = []
    for value in [*series[start:], *series[: start + 1]]:
        if len(points) > 1 and (value - points[-1]) * (points[-1] - points[-2]) >= 0:
            points[-1] = value
        elif not points or value != points[-1]:
            points.append(value)
    cycles, i = [], 0
    while i + 3 < len(points):
        a, b, c, d = points[i : i + 4]
        if abs(b - c) <= min(abs(a - b), abs(c - d)):
            cycles.append((min(b, c), max(b, c)))
            del points[i + 1 : i + 3]
            i = 0
        else:
            i += 1
    return cycles + [(low, points[0]) for low in points[1::2]]


def damage(stresses, curve, repeats=1):
    """Miner's sum on a straight curve."""
    ratio = np.asarray(stresses, float) / curve.limit
    ratio = np.maximum(ratio, 0)
    if isinstance(curve.after_knee, str):
        low = ratio ** (2 * curve.slope - 1) * (curve.after_knee == "haibach" and ratio.max() >= 1)
    else:
        low = ratio**curve.after_knee
    return (np.minimum(np.where(ratio >= 1, ratio**curve.slope, low) / curve.knee, 1) * repeats).sum()


def mises(stress):
    a, b, c = np.linalg.eigvalsh(matrices(stress)).T
    return np.sqrt(((a - b) ** 2 + (b - c) ** 2 + (a - c) ** 2) / 2)


def signed(history, rule="abs-max", tresca=False):
    """The signed series of a history whose largest step is not tied with another."""
    low, _, high = values = np.linalg.eigvalsh(matrices(history)).T
    decider = {"abs-max": high + low, "max-principal": high, "hydrostatic": values.mean(axis=0)}[rule]
    shear = (abs(high + low) <= 0.01 * (high - low)) | (abs(decider) <= 2e-5 * (high - low))
    signs, sizes = np.where(shear, 1, np.sign(decider)), mises(history)
    deviators = (matrices(history) - values.mean(axis=0)[:, None, None] * np.eye(3)).reshape(-1, 9)
    cosines = 1.5 * deviators @ deviators.T / np.outer(sizes, sizes)
    to_largest, to_shear = cosines[sizes.argmax()] * signs[sizes.argmax()], cosines[(sizes * shear).argmax()]
    signs[shear] = np.sign(np.where(abs(to_largest) < 0.05, to_shear, to_largest))[shear]
    return signs * (high - low if tresca else sizes)


def hemisphere(count):
    z, turn = (np.arange(count) + 0.5) / count, np.arange(count) * np.pi * (3 - 5**0.5)
    return np.column_stack([np.sqrt(1 - z * z) * np.cos(turn), np.sqrt(1 - z * z) * np.sin(turn), z])


def on_planes(history, normals):
    """Shear (planes, steps, 2) and normal stress (planes, steps)."""
    normals = normals / np.linalg.norm(normals, axis=1, keepdims=True)
    u = np.cross(normals, [0.31, -0.77, 0.013])
    u /= np.linalg.norm(u, axis=1, keepdims=True)
    traction = np.einsum("sij,pj->psi", matrices(history), normals)
    resolved = traction @ np.stack([u, np.cross(normals, u), normals], axis=2)
    return resolved[..., :2], resolved[..., 2]


def hull(shear, rotations=90):
    angle = np.arange(2 * rotations) * np.pi / 2 / rotations
    half = np.ptp(shear @ [np.cos(angle), np.sin(angle)], axis=-2) / 2
    return np.hypot(half[..., :rotations], half[..., rotations:]).max(axis=-1)


def circle(shear):
    """The smallest radius about any centre that two or three of the points define."""
    z = shear[..., 0] + 1j * shear[..., 1]
    steps = range(z.shape[-1])
    a, b = z[..., np.array(list(combinations(steps, 2))).T].swapaxes(0, 1)
    centres = [(a + b) / 2]
    if len(steps) > 2:
        a, b, c = z[..., np.array(list(combinations(steps, 3))).T].swapaxes(0, 1)
        b, c = b - a, c - a
        centres.append(a + (abs(b) ** 2 * c - abs(c) ** 2 * b) / (b.conj() * c - b * c.conj() + 1e-30))
    return np.abs(np.hstack(centres)[..., None] - z[:, None]).max(axis=-1).min(axis=-1)


def best_plane(value, planes=1500, starts=8):
    """The maximum of value(normals), by a scan and shrinking random steps around its best points."""
    normals, rng = hemisphere(planes), np.random.default_rng(0)
    values = value(normals)
    chosen = []
    for index in np.argsort(-values):
        if all(abs(normals[index] @ other) < 0.99 for other in chosen):
            chosen.append(normals[index])
            if len(chosen) == starts:
                break
    chosen = np.array(chosen)
    for size in 0.04 * 0.6 ** np.arange(7):
        trials = chosen[:, None] + size * rng.normal(size=(starts, 16, 3)) * (np.arange(16) > 0)[:, None]
        trials /= np.linalg.norm(trials, axis=2, keepdims=True)
        values = value(trials.reshape(-1, 3)).reshape(starts, 16)
        chosen = trials[np.arange(starts), values.argmax(axis=1)]
    return values.max()


def findley_on(history, normals, k, amplitude=hull):
    shear, normal = on_planes(history, normals)
    return amplitude(shear) + k * normal.max(axis=1)


def findley(history, k, amplitude=hull):
    return best_plane(lambda normals: findley_on(history, normals, k, amplitude))


def dang_van_path(history):
    """τ and p at each step."""
    full = matrices(history)
    p = np.trace(full, axis1=1, axis2=2) / 3
    deviators = (full - p[:, None, None] * np.eye(3)).reshape(-1, 9)
    offset, size = deviators.mean(axis=0), np.ptp(deviators, axis=0).max() + 1e-9
    points = (deviators - offset) / size
    squares, gram = (points**2).sum(axis=1), points @ points.T
    weights = minimize(  # the dual of the smallest ball
        lambda w: w @ gram @ w - w @ squares,
        np.full(len(p), 1 / len(p)),
        jac=lambda w: 2 * gram @ w - squares,
        bounds=[(0, 1)] * len(p),
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        method="SLSQP",
        options={"ftol": 1e-15, "maxiter": 1000},
    ).x
    return np.ptp(np.linalg.eigvalsh((deviators - weights @ deviators).reshape(-1, 3, 3)), axis=1) / 2, p


def dang_van_life(history, material):
    tau, p = dang_van_path(history)

    def excess(log):
        f, t = (c.limit * max(c.knee / np.exp(log), 1) ** (1 / c.slope) for c in (material.normal, material.shear))
        return (tau + max(3 * (t / f - 0.5), 0) * p).max() - t

    logs = np.linspace(0, np.log(max(material.normal.knee, material.shear.knee)), 400)
    if excess(logs[-1]) < 0:
        return 1e15
    first = next(i for i, log in enumerate(logs) if excess(log) >= 0)
    return np.exp(brentq(excess, logs[first - 1], logs[first])) if first else 1.0
