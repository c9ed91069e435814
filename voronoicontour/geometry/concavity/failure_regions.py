"""A convex failure region in a hollow, and the weighted states that stand for probability there."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from voronoicontour.arrays import Bools, Floats, as_points, blocks
from voronoicontour.geometry.containment import convex_test
from voronoicontour.geometry.hull import orient_outward
from voronoicontour.naming import by_name
from voronoicontour.summary import Summary, range_rows

if TYPE_CHECKING:
    import shapely
    import trimesh
    from numpy.typing import ArrayLike
# States, shape (N, n), and their weights, shape (N,).
Cloud = tuple[Floats, Floats]


@dataclass(frozen=True, eq=False, repr=False)
class FailureRegion:
    """A convex set outside the contour: the points with ``normals @ x >= offsets``.

    Attributes
    ----------
    segment : ndarray, shape (k, n)
        The stretch of the contour that it rests on; in 3-D, points at which it touches.
    normals : ndarray, shape (m, n)
    offsets : ndarray, shape (m,)
    polygon : shapely.Polygon or None
        In 2-D the region, cut off well beyond the contour where it is unbounded.
    triangles : ndarray, shape (f, 3, 3), or None
        In 3-D its surface, cut off just beyond the contour's box.
    probability, error : float or None
        Per sea state, of the whole region, and its numerical error. None with no model.
    names, units : tuple of str
        Of the variables.
    """

    segment: Floats
    normals: Floats
    offsets: Floats
    polygon: shapely.Polygon | None
    triangles: Floats | None = None
    probability: float | None = None
    error: float | None = None
    names: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    # The most that a region which the search of this hollow missed may hold.
    _missed: float = float("inf")

    @property
    def shape(self) -> shapely.Polygon | trimesh.Trimesh:
        """The `polygon` in 2-D; in 3-D the `triangles`, as a watertight `trimesh.Trimesh`."""
        if self.triangles is None:
            return self.polygon
        import trimesh

        vertices, rows = np.unique(self.corners, axis=0, return_inverse=True)
        return trimesh.Trimesh(
            vertices, orient_outward(vertices, rows.reshape(-1, 3)), process=False
        )

    @property
    def __geo_interface__(self) -> dict[str, object]:
        if self.polygon is None:
            raise AttributeError("Only a 2-D region has a __geo_interface__. Use its shape.")
        return dict(self.polygon.__geo_interface__)

    @property
    def corners(self) -> Floats:
        """The corners of the part that is drawn; in 2-D in order, the first repeated."""
        import shapely

        if self.triangles is not None:
            return self.triangles.reshape(-1, 3)
        return shapely.get_coordinates(self.polygon)

    def contains(self, points: ArrayLike) -> Bools:
        """Return which points lie in the region, however far from the contour.

        Parameters
        ----------
        points : array_like, shape (N, n), or DataFrame
            A DataFrame's columns are matched by name.

        Returns
        -------
        ndarray of bool, shape (N,)
        """
        states = as_points(by_name(points, self.names), "points", self.normals.shape[1])
        centre = self.corners.mean(axis=0)
        return convex_test(-self.normals, -self.offsets, centre, np.zeros(len(centre)))(states)

    def __repr__(self) -> str:
        ranges = zip(self.names, self.segment.min(axis=0), self.segment.max(axis=0), strict=False)
        where = ", ".join(f"{name} {low:.3g} to {high:.3g}" for name, low, high in ranges)
        measured = "" if self.probability is None else f"probability {self.probability:.3g}, "
        return f"<FailureRegion: {measured}{len(self.offsets)} sides, touching at {where}>"

    def _repr_html_(self) -> str:
        rows = range_rows(self.names, self.units, self.segment)
        rows = [(f"Touches at {name}", text) for name, text in rows]
        if self.probability is not None:
            rows.insert(0, ("Probability", f"{self.probability:.4g} ± {self.error or 0:.1g}"))
        return Summary(f"Convex failure region of {len(self.offsets):,} sides", rows).html()


def mass_beyond(normals: Floats, offsets: Floats, states: Floats, weights: Floats) -> Floats:
    """Return the weight of the states beyond each plane, for each column of weights."""
    found, columns = np.empty((len(offsets), *weights.shape[1:])), np.ascontiguousarray(states.T)
    light = weights.astype(np.float32)
    for block in blocks(len(offsets), len(states)):
        found[block] = (normals[block] @ columns > offsets[block, None]) @ light
    return found


def thin(states: Floats, weights: Floats, most: int) -> Cloud:
    """Return up to `most` states: the heavy ones as they are, and an even choice of the others."""
    if not weights.sum() > 0:
        return states[:0], weights[:0]
    least = weights.sum() / most
    steps = np.floor(np.cumsum(np.minimum(weights / least, 1)) + 0.5)
    kept = np.diff(steps, prepend=0) > 0
    return states[kept], np.maximum(weights[kept], least)
