"""One point's shear amplitude and normal stress on given planes, for plots."""

from fepost.kernels.jit import Array, kernel
from fepost.kernels.lanes import WIDTH, load, store
from fepost.kernels.on_planes import aim, project, span
from fepost.kernels.shapes import enclosing_circle, rectangular_hull


@kernel
def probe_planes(history: Array, steps: Array, normals: Array, frame: Array, lanes: Array, out: Array) -> None:
    """Rows of `out`: hull amplitude, largest normal stress, and the circle's radius, x and y.

    `history` is in the form for `resolve_reduced`. `normals` is (3, planes), in whole lanes, and none points down.
    """
    for first in range(0, normals.shape[1], WIDTH):
        aim((load(normals, 0, first), load(normals, 1, first), load(normals, 2, first)), frame)
        x, y = project(history, steps, 0, len(steps), frame, lanes)
        radius, centre = enclosing_circle(lanes[0], lanes[1], 0, len(steps))
        hull = rectangular_hull(lanes[0], lanes[1], 0, len(steps), 4, 2)[0]
        rows = hull, span(lanes[2], 0, len(steps))[1], radius, x + centre[0], y + centre[1]
        for row in range(5):
            store(out, row, first, rows[row])
