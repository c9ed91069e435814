"""The search for the worst supporting half-space, under a model or a record's tail."""

from collections.abc import Callable

import numpy as np

from voronoicontour.arrays import Bools, Floats, unit
from voronoicontour.contours.base import region
from voronoicontour.contours.contour import Contour
from voronoicontour.geometry.directions import axis_directions, even_directions, quasi_random
from voronoicontour.geometry.hull import hull_planes
from voronoicontour.geometry.surface import Surface
from voronoicontour.geometry.whitening import Whitening, whitening

# A probability and its numerical error.
ValueWithError = tuple[float, float]
Measure = Callable[[Floats], tuple[Floats, Floats]]
# For each normal, the share of its half-space's probability that counts.
Share = Callable[[Floats], Floats | Bools]


def whitening_frame(contour: Contour) -> Whitening:
    """Return coordinates in which the contour is roughly round."""
    directions = even_directions(len(contour.names), 200) / np.ptp(contour.bounds, axis=0)
    return whitening(region(contour).furthest(directions))


class PlaneSearch:
    """Supporting planes and their probabilities; each call of `worst` adds planes near its best.

    `measure` maps normals to probabilities and errors. It is tried on about `count` even
    directions, and on up to 2.5 times as many of the contour's own facets. `confirm` is a dearer
    measure, for the planes that come out worst.
    """

    def __init__(
        self,
        contour: Contour,
        frame: Whitening,
        measure: Measure,
        count: int = 1000,
        confirm: Measure | None = None,
    ) -> None:
        dimension, shape = len(contour.names), region(contour)
        facet_normals: Floats = np.empty((0, dimension))
        if isinstance(shape, Surface) and dimension <= 3:
            facet_normals = hull_planes(shape.vertices)[0]
        elif contour.cell is not None:
            facet_normals = contour.cell.directions
        even = even_directions(dimension, min(count, 360) if dimension == 2 else count)
        facet_normals = facet_normals[:: 1 + int(len(facet_normals) / (2.5 * count))]
        self.normals = np.vstack([axis_directions(dimension), even @ frame.matrix, facet_normals])
        self.values, self.errors = measure(self.normals)
        self._frame, self._measure, self._confirm = frame, measure, confirm

    def worst(self, share: Share | None = None) -> tuple[ValueWithError, Floats]:
        """Return the worst half-space and its direction, counting a share of each one's states."""
        dimension = self.normals.shape[1]
        shares = np.ones(len(self.normals)) if share is None else share(self.normals)
        # Look between the directions, ever closer around the worst so far.
        for turn, radius in enumerate(0.3 ** np.arange(4) * (0.02 if dimension == 2 else 0.08)):
            best = self._frame.whiten_normals(self.normals[np.argsort(-self.values * shares)[:6]])
            nudges = radius * quasi_random(dimension, 6 * dimension, skip=100 * turn)
            nearby = (best[:, None] + nudges).reshape(-1, dimension) @ self._frame.matrix
            values, errors = self._measure(nearby)
            self.normals = np.vstack([self.normals, nearby])
            self.values, self.errors = np.r_[self.values, values], np.r_[self.errors, errors]
            shares = np.r_[shares, np.ones(len(nearby)) if share is None else share(nearby)]
        # The largest of thousands of values is the one with the largest error, unless it is redone.
        done = np.zeros(len(shares), dtype=bool)
        while self._confirm and not done[(self.values * shares).argmax()] and done.sum() < 400:
            rows = np.argsort(np.where(done, 1, -self.values * shares))[:50]
            self.values[rows], self.errors[rows] = self._confirm(self.normals[rows])
            done[rows] = True
        row = (self.values * shares).argmax()
        found = float(self.values[row] * shares[row]), float(self.errors[row] * shares[row])
        return found, unit(self.normals[row])
