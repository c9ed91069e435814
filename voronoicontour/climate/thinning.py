"""A record cut down to what its tails need: all its outermost states, and ever fewer inside."""

import numpy as np

from voronoicontour.arrays import Floats, Ints, fractions
from voronoicontour.climate.margins import SCORES
from voronoicontour.climate.resampling import GOLDEN
from voronoicontour.geometry.directions import axis_directions, beyond_any, spread_directions
from voronoicontour.geometry.whitening import Whitening, whitening
from voronoicontour.records.directions import Pairs, from_polar, to_polar

# About this many rows stay for each doubling of rank in a direction. The noise that thinning adds
# to a return value is then under a tenth of the record's own.
_KEPT = 64
# Rows to keep of the core, for a response whose worst states lie well inside the cloud.
_CORE = 1500
_PILOT = 8_000


def thin_record(
    states: Floats, weights: Floats, margins: dict[int, Floats], pairs: Pairs
) -> tuple[Ints, Floats]:
    """Return the rows to keep, and weights with which they stand for all the rows."""
    count = len(states)
    deepest = int(np.log2(max(count / _CORE, 1)))
    if deepest < 2:
        return np.arange(count), weights
    # In normal scores, in which the extension is done, the steep edge is no hollow.
    scores = to_polar(states, pairs)
    for column, table in margins.items():
        scores[:, column] = np.interp(scores[:, column], table, SCORES).clip(-5, 5)
    for size, _ in pairs:
        scores[:, size] = np.maximum(scores[:, size] + 3, 0)
    frame = whitening(values := from_polar(scores, pairs))
    frame = Whitening(frame.centre, frame.matrix[natural_order(states)])
    shares = 0.5 ** _depths(frame.whiten(values), frame, deepest)
    rows = choose_evenly(shares)
    return rows, _rake(values, weights, rows, shares)


def natural_order(values: Floats) -> Ints:
    """Order the columns by skewness, which neither their units nor their given order affects."""
    apart = values[:: 1 + len(values) // 20_000].T.copy()
    apart = (apart - apart.mean(axis=1)[:, None]) / np.array([[np.ptp(x)] for x in values.T])
    cubes = (apart * apart * apart).mean(axis=1)
    return np.argsort(-cubes / (apart.std(axis=1) ** 3 + 1e-300), kind="stable")


def choose_evenly(shares: Floats) -> Ints:
    """Choose each row with its share as the chance."""
    # Multiples of the golden ratio take rows evenly through each storm, and at no hour of the day.
    return np.flatnonzero(fractions(len(shares), GOLDEN) < shares)


def _depths(white: Floats, frame: Whitening, deepest: int) -> Ints:
    """Return how often each row's least rank in any direction has doubled past `_KEPT`.

    They are estimates. A poor one costs rows or adds noise, but the weights leave no bias.
    """
    count, dimension = white.shape
    guides = frame.whiten_normals(axis_directions(dimension))
    if dimension > 1:
        guides = np.vstack([spread_directions(dimension, min(10 * dimension**2, 400)), guides])
    stride = max(1, count // _PILOT)
    pilot = np.sort(guides @ white[::stride].T, axis=1)[:, ::-1]
    # In many dimensions the guides are far apart, and distance catches the rows between them.
    radii = np.einsum("ij,ij->i", white, white)
    ranked = np.sort(radii)[::-1]
    depths, rows = np.full(count, deepest), np.arange(count)
    for depth in reversed(range(deepest)):
        rank = max(_KEPT, 4 * stride) << depth
        # The margin keeps rounding from splitting tied rows.
        levels = pilot[:, min(rank // stride, pilot.shape[1] - 1)] + 1e-9
        far = radii[rows] > ranked[min(rank * dimension**2, count - 1)] + 1e-9
        rows = rows[far | beyond_any(white[rows], guides, levels)]
        depths[rows] = depth
    return depths


def _rake(values: Floats, weights: Floats, rows: Ints, shares: Floats) -> Floats:
    """Scale the thinned rows' weights until each variable's own tails are the whole record's.

    Their ranks, and so their normal scores, are then the record's too.
    """
    count = len(values)
    ranks = np.geomspace(_KEPT, count / 8, int(2 * np.log2(count / 8 / _KEPT))).astype(int)
    kept, free = weights[rows] / shares[rows], shares[rows] < 1
    margins = []
    for column in values.T:
        ordered = np.sort(column)
        classes = np.searchsorted(np.unique(ordered[np.r_[ranks, -ranks]]), column)
        margins.append((classes[rows[free]], np.bincount(classes, weights * (shares < 1))))
    moving = kept[free]
    for _ in range(30):
        # All margins move at once, so that the order of the columns does not matter.
        factors = [
            np.log(totals[classes] / np.bincount(classes, moving)[classes])
            for classes, totals in margins
        ]
        moving = moving * np.exp(np.mean(factors, axis=0))
    kept[free] = moving
    return kept
