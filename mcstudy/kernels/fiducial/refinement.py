"""Halve the panels on which the density of s is not yet resolved.

The density's logarithm is far smoother than the density. Where a panel resolves that and the other
fields, its halves are interpolated, which saves about half of the passes over the data.
"""

import math

from mcstudy.kernels import Fields, Indices, Values
from mcstudy.kernels.elementary import exponentials, log
from mcstudy.kernels.fiducial import DENSITY, LOST, SD, Nodes, Panels
from mcstudy.kernels.fiducial.panels import (
    ERROR,
    HIDDEN,
    MASS,
    ROW,
    SHARE,
    START,
    STOP,
    TOP,
    UNREAD,
    halve,
    integrate,
)
from mcstudy.kernels.jit import inline, kernel
from mcstudy.kernels.lanes import WIDTH, lane, least, least_across, load, most, store

# The most that the last terms of a series may be, if it is to stand for the data. It then errs by
# about a twentieth of them, and errors in the density mostly cancel in its integral.
_SMOOTH_DENSITY, _SMOOTH_FIELD = 1e-5, 1e-7
_MOST_PANELS = 200  # of one sample
_NARROWEST = 1e-9


@inline
def _assess(panel: Values, density: Values) -> None:
    """Turn the logarithms of the density into its values, and judge how well they resolve it."""
    top, hidden = -lane(least_across(-load(density, 0)), 0), -math.inf
    for j in range(1, WIDTH - 1):  # a sharp summit may rise far above its nodes
        before, after = density[j] - density[j - 1], density[j] - density[j + 1]
        if least(before, after) >= 0.0 and before + after > 4.0:
            hidden = most(density[j] + before + after, hidden)
    store(density, 0, exponentials(load(density, 0) - top)[0])
    panel[MASS], panel[ERROR] = integrate(load(density, 0))
    panel[TOP], panel[HIDDEN] = top, hidden


@inline
def _is_smooth(fields: Fields) -> bool:
    """Say whether the series of the density's logarithm and of the other fields have converged."""
    for field in range(fields.shape[0]):
        mean, error = integrate(load(fields, field))
        scale = abs(mean) if field >= SD else 1.0
        if not error <= (_SMOOTH_DENSITY if field == DENSITY else _SMOOTH_FIELD * scale):
            return False
    return True


@inline
def _split(panels: Panels, nodes: Nodes, whole: int, lower: int) -> None:
    """Make the panels `lower` and `lower + 1` the halves of `whole`, whose nodes are given up."""
    start, stop, higher = panels[whole, START], panels[whole, STOP], lower + 1
    panels[lower, ROW] = panels[higher, ROW] = panels[whole, ROW]
    panels[lower, START], panels[higher, STOP] = start, stop
    panels[lower, STOP] = panels[higher, START] = 0.5 * (start + stop)
    fields = nodes[whole]
    store(fields, DENSITY, log(load(fields, DENSITY)) + panels[whole, TOP])
    is_smooth = _is_smooth(fields)
    if is_smooth:
        halve(fields, nodes[lower], nodes[higher], nodes.shape[1])
    panels[lower, UNREAD] = panels[higher, UNREAD] = 0.0 if is_smooth else 1.0


@kernel
def refine(
    live: Indices,
    first: int,
    count: int,
    tolerance: float,
    panels: Panels,
    nodes: Nodes,
    out: Indices,
) -> tuple[int, int]:
    """Halve the panels of `live` whose error is more than `tolerance` of their sample's mass.

    The panels from `first` to `count` are new, and only their samples are judged; if none is, all
    are. `out` gets the panels that are live afterwards, in the order of their samples and of t.
    Returns their number, and the new count of all panels.
    """
    start = size = 0
    judges_all = first == count
    while start < live.size:
        stop, top, is_judged = start, -math.inf, judges_all
        while stop < live.size and panels[live[stop], ROW] == panels[live[start], ROW]:
            if live[stop] >= first:
                _assess(panels[live[stop]], nodes[live[stop], DENSITY])
                is_judged = True
            top = most(panels[live[stop], TOP], top)
            stop += 1
        mass = 0.0
        for k in range(start, stop if is_judged else start):
            panel = panels[live[k]]
            panel[SHARE] = math.exp(panel[TOP] - top) * (panel[STOP] - panel[START])
            mass += panel[SHARE] * panel[MASS]
        for k in range(start, stop):
            panel = panels[live[k]]
            out[size] = live[k]
            size += 1
            if not is_judged:
                continue
            panel[SHARE] /= mass if top > LOST else math.nan
            rough = panel[ERROR] * panel[SHARE] > tolerance or panel[HIDDEN] > top - 20.0
            if rough and stop - start < _MOST_PANELS and panel[STOP] - panel[START] > _NARROWEST:
                _split(panels, nodes, live[k], count)
                out[size - 1], out[size] = count, count + 1
                size, count = size + 1, count + 2
        start = stop
    return size, count
